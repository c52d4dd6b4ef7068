package oldserver

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	// With one request in twenty failing, eight attempts lose one file in 25 billion.
	attempts = 8
	// patience is how long the server may be silent, before an answer or within one.
	patience = 5 * time.Minute
	// longestPause is the longest Retry-After that is waited for.
	longestPause = 5 * time.Minute
	maxJSON      = 64 << 20
)

var (
	errNoAnswer   = errors.New("no answer")
	errRedirected = errors.New("redirects to another server")
	errNotJSON    = errors.New("the answer is not the JSON that was expected")
	errSilent     = fmt.Errorf("nothing came for %v", patience)
)

// refusal is an answer other than 200.
type refusal struct {
	status  int
	message string
	pause   time.Duration
}

func (r refusal) Error() string { return r.message }

// Is makes a 404 an fs.ErrNotExist.
func (r refusal) Is(target error) bool {
	return target == fs.ErrNotExist && r.status == http.StatusNotFound
}

// StatusOf returns the status of the answer that an error stands for, or 0 if there was none.
func StatusOf(err error) int {
	refused, _ := errors.AsType[refusal](err)
	return refused.status
}

// transient is the error of an attempt that is worth repeating.
type transient struct{ error }

func (t transient) Unwrap() error { return t.error }

// IsOutage reports whether an error is one that outlasted every retry.
func IsOutage(err error) bool {
	_, is := errors.AsType[transient](err)
	return is
}

type request struct {
	// path follows the server's URL. It is escaped, and may have a query.
	path string
	// search, if set, is POSTed.
	search string
	// isFile lets the server redirect to another, such as its blob storage.
	isFile bool
}

type isFileKey struct{}

func (s *Server) newClient() *http.Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.DisableCompression = true // a .gz that is served with a Content-Encoding must stay as it is
	transport.MaxIdleConns, transport.MaxIdleConnsPerHost = 0, 256
	return &http.Client{Transport: transport, CheckRedirect: s.checkRedirect}
}

// checkRedirect keeps the login to the origin, where net/http would also give it to other
// ports and to subdomains. A listing is not followed elsewhere: without the login it could be silently short.
func (s *Server) checkRedirect(next *http.Request, via []*http.Request) error {
	next.Header.Del("Authorization")
	switch isFile, _ := next.Context().Value(isFileKey{}).(bool); {
	case len(via) >= 10:
		return refusal{status: next.Response.StatusCode, message: "the old server redirects in a circle"}
	case originOf(next.URL) == originOf(s.origin):
		s.authorize(next)
	case !isFile:
		return fmt.Errorf("%s %w, %s://%s; if that is the old server, give that URL", s.origin, errRedirected, next.URL.Scheme, next.URL.Host)
	}
	return nil
}

func originOf(u *url.URL) string {
	return u.Scheme + "://" + strings.ToLower(u.Hostname()) + ":" + cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
}

func (s *Server) authorize(r *http.Request) {
	if s.authorization != "" {
		r.Header.Set("Authorization", s.authorization)
	}
}

// GetJSON decodes the answer to a GET of URL + path, which is escaped and may have a query.
// StatusOf tells the server's refusals apart.
func (s *Server) GetJSON(ctx context.Context, path string, into any) error {
	return s.decode(ctx, request{path: path}, into)
}

func (s *Server) decode(ctx context.Context, r request, into any) error {
	return s.do(ctx, r, func(body io.Reader) error {
		text, err := io.ReadAll(io.LimitReader(body, maxJSON))
		if err != nil {
			return err
		}
		if err = json.Unmarshal(text, into); err == nil {
			return nil
		}
		path, _, _ := strings.Cut(r.path, "?")
		err = fmt.Errorf("%s%s: %w", s.URL, path, errNotJSON)
		if text = bytes.TrimSpace(text); !json.Valid(text) && (len(text) == 0 || text[0] == '{' || text[0] == '[') {
			return transient{err} // it was cut short
		}
		return err
	})
}

// do hands the body of a 200 to consume, and does so anew if that fails with an error of the body's.
func (s *Server) do(ctx context.Context, r request, consume func(io.Reader) error) error {
	for attempt := 1; ; attempt++ {
		err := s.attempt(ctx, r, consume)
		refused, _ := errors.AsType[refusal](err)
		if err != nil && ctx.Err() != nil {
			return context.Cause(ctx)
		} else if !IsOutage(err) || attempt == attempts {
			return err
		} else if refused.pause > longestPause {
			return fmt.Errorf("%w, and asks for a pause of %v", err, refused.pause.Round(time.Second))
		}
		wait := s.options.RetryWait << (attempt - 1)
		select {
		case <-time.After(max(wait/2+rand.N(wait), refused.pause)):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (s *Server) attempt(ctx context.Context, r request, consume func(io.Reader) error) error {
	ctx, cancel := context.WithCancelCause(context.WithValue(ctx, isFileKey{}, r.isFile))
	defer cancel(nil)
	silence := time.AfterFunc(patience, func() { cancel(errSilent) })
	defer silence.Stop()
	method, body := http.MethodGet, io.Reader(nil)
	if r.search != "" {
		method, body = http.MethodPost, strings.NewReader(r.search)
	}
	out, err := http.NewRequestWithContext(ctx, method, s.URL+r.path, body)
	if err != nil {
		return err
	}
	out.Header.Set("User-Agent", cmp.Or(s.options.UserAgent, "repoproxy"))
	if body != nil {
		out.Header.Set("Content-Type", "text/plain")
	}
	s.authorize(out)
	response, err := s.client.Do(out)
	if err != nil {
		return unanswered(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return s.refusalOf(response)
	}
	return consume(watchedBody{response.Body, silence})
}

// unanswered names only the host, since a redirect's query may be a signature.
func unanswered(err error) error {
	failed, ok := errors.AsType[*url.Error](err)
	if !ok {
		return err
	} else if errors.Is(err, errRedirected) || StatusOf(err) != 0 {
		return failed.Err
	}
	host := "the old server"
	if address, err := url.Parse(failed.URL); err == nil {
		host = address.Host
	}
	err = fmt.Errorf("%w from %s: %w", errNoAnswer, host, failed.Err)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return fmt.Errorf("%w; add its authority to the system's, or on Linux name it in SSL_CERT_FILE", err)
	} else if errors.Is(err, http.ErrSchemeMismatch) {
		return err
	}
	return transient{err}
}

func (s *Server) refusalOf(response *http.Response) error {
	asked, status := response.Request.URL, response.StatusCode
	r := refusal{status: status, message: fmt.Sprintf("%s://%s%s answered %d %s", asked.Scheme, asked.Host, asked.EscapedPath(), status, http.StatusText(status))}
	var said struct{ Errors []struct{ Message string } } // Artifactory's
	if json.NewDecoder(io.LimitReader(response.Body, 16<<10)).Decode(&said) == nil && len(said.Errors) > 0 && status == http.StatusBadRequest {
		r.message += fmt.Sprintf(" (%.200s)", strings.TrimSpace(said.Errors[0].Message))
	}
	switch {
	case status == http.StatusRequestTimeout, status == http.StatusTooManyRequests, status >= 500 && status != http.StatusNotImplemented:
		after := response.Header.Get("Retry-After")
		if seconds, err := strconv.ParseInt(after, 10, 32); err == nil {
			r.pause = time.Duration(seconds) * time.Second
		} else if at, err := http.ParseTime(after); err == nil {
			r.pause = time.Until(at)
		}
		return transient{r}
	case status != http.StatusUnauthorized && status != http.StatusForbidden, originOf(asked) != originOf(s.origin):
	case s.Anonymous():
		r.message += "; to log in, " + LoginHint
	case status == http.StatusUnauthorized:
		r.message += "; it refuses the login in " + UserVariable + " and " + PasswordVariable + ", or " + TokenVariable
	default:
		r.message += "; the login in " + UserVariable + " or " + TokenVariable + " lacks the right"
	}
	return r
}

// watchedBody marks its errors as worth another attempt, and puts off the timer while bytes come.
type watchedBody struct {
	io.Reader
	silence *time.Timer
}

func (b watchedBody) Read(p []byte) (int, error) {
	b.silence.Reset(patience)
	n, err := b.Reader.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // a reader's end is never wrapped
		err = transient{fmt.Errorf("the old server's answer broke off: %w", err)}
	}
	return n, err
}
