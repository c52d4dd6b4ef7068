package upstream

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// defaultRest follows a 429 that names no time.
const defaultRest = 5 * time.Second

func isServerFault(status int) bool { return status >= 500 || status == http.StatusRequestTimeout }

func (e *endpoint) meansAbsent(status int) bool {
	return status == http.StatusNotFound || status == http.StatusGone || slices.Contains(e.config.MissingStatuses, status)
}

// restFor reads the pause that a 429 or a 503 asks for.
func restFor(response *http.Response) (time.Duration, bool) {
	limited := response.StatusCode == http.StatusTooManyRequests
	if !limited && response.StatusCode != http.StatusServiceUnavailable {
		return 0, false
	}
	value := strings.TrimSpace(response.Header.Get("Retry-After"))
	if seconds, err := strconv.ParseUint(value, 10, 64); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(min(seconds, uint64(maxRest.Seconds()))) * time.Second, seconds > 0
	}
	if at, err := http.ParseTime(value); err == nil {
		return time.Until(at), time.Now().Before(at)
	}
	return defaultRest, limited
}

// refusesLogin reports whether an answer may mean that the password has expired.
func (e *endpoint) refusesLogin(response *http.Response) bool {
	status := response.StatusCode
	return (status == http.StatusUnauthorized || status == http.StatusForbidden && !e.meansAbsent(status)) && sameOrigin(response.Request.URL, e.base)
}

// judge turns a status into nil or an error, and tells the breaker of the host that answered.
func (e *endpoint) judge(ctx context.Context, response *http.Response, q query) error {
	status, from := response.StatusCode, response.Request.URL
	host, answer := e.breakerOf(from), statusError(status)
	if pause, rests := restFor(response); rests {
		if status == http.StatusTooManyRequests && (host != &e.breaker || e.upstream.isAnonymous()) {
			e.upstream.restPeersAt(from, host, pause, answer)
		}
		return e.blame(host, from, host.rest(pause, answer))
	}
	if isServerFault(status) && !e.meansAbsent(status) {
		host.failed(q.path, answer)
		return e.blame(host, from, answer)
	}
	host.answered()
	e.breaker.answered()
	err := e.meaning(response, q)
	if _, refused := errors.AsType[refusedError](err); !refused {
		e.refusals.accepted(q.path, err == nil && !q.optional)
		e.upstream.login.accepted()
		return err
	}
	if q.optional {
		return err
	} else if host != &e.breaker {
		err = redirectedError{from.Host, err}
	} else if status == http.StatusUnauthorized || status == http.StatusForbidden {
		if err = e.explainRefusal(ctx, q.path, refusedError{status, answer}); !errors.As(err, new(refusedError)) {
			return err
		}
	}
	e.breaker.note(fmt.Errorf("%s: %w", q.path, err))
	return err
}

// meaning is what an answer that is no fault of the server's says of the file.
func (e *endpoint) meaning(response *http.Response, q query) error {
	status := response.StatusCode
	conditional := q.header.Get("If-None-Match") != "" || q.header.Get("If-Modified-Since") != ""
	switch {
	case status == http.StatusOK, status == http.StatusPartialContent && q.header.Get("Range") != "":
		return nil
	case status == http.StatusNotModified && conditional:
		return ErrNotModified
	case e.meansAbsent(status):
		return ErrAbsent
	}
	if referral := e.referral(response); referral != nil {
		return referral
	} else if redirectsToDirectory(response) {
		return ErrDirectory
	}
	return refusedError{status, statusError(status)}
}

func statusError(status int) error {
	return fmt.Errorf("answered %d %s", status, http.StatusText(status))
}

// refusedError is an answer that is neither the file, an absence, a fault nor a rate limit.
type refusedError struct {
	status int
	error
}
