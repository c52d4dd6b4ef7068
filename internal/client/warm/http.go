package warm

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"repoproxy/internal/read/pick"
)

const (
	retries = 3
	// maxDocument bounds a POM or metadata file that is read into memory.
	maxDocument = 32 << 20
	// The server does not prefetch for an agent whose name starts so.
	userAgent = "repoproxy/warm"
)

// transient is the error of an attempt that is worth repeating.
type transient struct{ error }

func (t transient) Unwrap() error { return t.error }

// errRefused matches the error for a file that a rule or the token's rights withhold.
var errRefused = errors.New("the server answered 403 Forbidden")

// serverError is the error of a request, and not of the document that it brought.
type serverError struct{ error }

func (s serverError) Unwrap() error { return s.error }

// download reads a URL to its end, and returns the body if keep is set. If it is
// patient it retries, and ends the run if no other request could fare better.
func (r *run) download(address string, keep, patient bool) ([]byte, error) {
	select {
	case r.slots <- struct{}{}:
		defer func() { <-r.slots }()
	case <-r.ctx.Done():
		return nil, r.ctx.Err()
	}
	for retry := 0; ; retry++ {
		body, err := r.attempt(address, keep)
		if _, again := errors.AsType[transient](err); !again || !patient {
			return body, err
		}
		if retry == retries {
			if failed, unanswered := errors.AsType[*url.Error](err); unanswered {
				r.abort(fmt.Errorf("no answer from %s (%w); is repoproxy running there? Name it with --server", r.Server, failed.Err))
			}
			return nil, err
		}
		select {
		case <-time.After(r.RetryWait << retry):
		case <-r.ctx.Done():
			return nil, r.ctx.Err()
		}
	}
}

func (r *run) attempt(address string, keep bool) (body []byte, err error) {
	request, err := http.NewRequestWithContext(r.ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", userAgent)
	if r.Token != "" {
		request.Header.Set("Authorization", "Bearer "+r.Token)
	}
	response, err := r.HTTP.Do(request)
	if err != nil {
		return nil, transient{err}
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, r.refusal(response)
	}
	if caveat := Caveat(response.Header); caveat != "" {
		r.note(caveat + "; warm again once it can be reached")
	}
	if keep {
		if body, err = io.ReadAll(io.LimitReader(response.Body, maxDocument)); err != nil {
			return nil, brokeOff(err)
		}
	}
	rest, err := io.Copy(io.Discard, response.Body)
	if err != nil {
		return nil, brokeOff(err)
	}
	r.fetched(int64(len(body)) + rest)
	if keep && rest > 0 {
		return nil, fmt.Errorf("it is larger than %d MiB", maxDocument>>20)
	}
	return body, nil
}

// PartialList is the Caveat of merged metadata.
const PartialList = "an upstream is failing, so a list of versions lacks its share, and it may have a higher one"

// Caveat says why an answer may be another once all upstreams can be asked, if it may.
func Caveat(answer http.Header) string {
	switch _, detail, _ := strings.Cut(answer.Get("Cache-Status"), "detail="); {
	case strings.HasPrefix(detail, "partial"):
		return PartialList
	case strings.HasPrefix(detail, "provisional"):
		return "an upstream could not be asked, so a file came from a lower upstream, and its own may differ"
	}
	return ""
}

func brokeOff(err error) error { return transient{fmt.Errorf("the download broke off: %w", err)} }

func (r *run) refusal(response *http.Response) error {
	text, _ := io.ReadAll(io.LimitReader(response.Body, 2<<10)) // the status is enough without it
	said := strings.TrimSpace(string(text))
	if !strings.HasPrefix(response.Header.Get("Content-Type"), "text/plain") {
		said = ""
	}
	err := errors.New(strings.TrimSuffix("the server answered "+response.Status+": "+said, ": "))
	switch response.StatusCode {
	case http.StatusNotFound:
		if said == "" {
			return pick.ErrAbsent
		}
		return pick.Absent(said)
	case http.StatusForbidden:
		if said == "" {
			return errRefused
		}
		return fmt.Errorf("%w: %s", errRefused, said)
	case http.StatusServiceUnavailable:
		return transient{err}
	case http.StatusUnauthorized:
		r.abort(fmt.Errorf("%w; give --token, or --data with the server's data directory, or run repoproxy login", err))
	}
	return err
}
