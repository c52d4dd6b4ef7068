package proxy

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/read/lookup"
	"repoproxy/internal/read/resolve"
	"repoproxy/upstream"
)

// statusClientLeft is for logs and metrics only: the client hung up first.
const statusClientLeft = 499

// Error is a request's failure as the client is told it.
type Error struct {
	Status  int
	Message string
	// RetryAfter goes with a 503.
	RetryAfter time.Duration
	// Outcome says whether a 404 came from the cache.
	Outcome Outcome
	// Offline marks the 404 for a path that an upstream might have had, if asked.
	Offline bool

	keys []cache.Key
	// direct, if set, is the status for a Request.Direct.
	direct int
	// detail may name upstreams outside the repository, so Message, which is logged and shown to others, lacks it.
	detail string
}

func (e *Error) Error() string { return e.Message }

var errDeadline = errors.New("upstreams are slow to answer; the fetch goes on, so ask again")

func notFound(why string) *Error {
	return &Error{Status: http.StatusNotFound, Message: "not found: " + why}
}

func isNotFound(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Status == http.StatusNotFound
}

// failure is the error of an answer that has no file, and otherwise nil.
func failure(a *lookup.Answer) error {
	switch a.Action {
	case resolve.Serve:
		return nil
	case resolve.Refused:
		return &Error{Status: http.StatusForbidden, Message: a.Cause.Error(), Outcome: Outcome(a.Outcome)}
	case resolve.Absent:
		e := notFound(a.Cause.Error())
		e.Outcome, e.Offline, e.keys, e.detail = Outcome(a.Outcome), a.Offline, a.Keys, a.Detail
		return e
	}
	return a.Cause
}

// to returns the error as the sender of a request is told it.
func (e *Error) to(request Request) *Error {
	told := *e
	if e.detail != "" && !request.Confined {
		told.Message = notFound(e.detail).Message
	}
	if e.direct != 0 && request.Direct {
		told.Status, told.RetryAfter = e.direct, 0
	}
	return &told
}

// AsError maps any failure to a status. Only proof of absence is a 404, since
// Maven remembers one for a day.
func AsError(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	// Maven fails at once on a wait of over 300 s, and tries only three times.
	const soonest, latest = 5 * time.Second, time.Minute
	e := &Error{Status: http.StatusServiceUnavailable, Message: err.Error(), RetryAfter: soonest, Outcome: Miss}
	if failure, ok := errors.AsType[*upstream.Failure](err); ok && failure.Corrupt {
		e.Status, e.RetryAfter = http.StatusBadGateway, 0
	} else if ok {
		e.RetryAfter = min(max(failure.RetryAfter, soonest), latest)
		if failure.Refused() {
			e.direct = http.StatusForbidden
		} else if !failure.Paused() {
			e.direct = http.StatusBadGateway
		}
	} else if errors.Is(err, context.Canceled) {
		e.Status, e.Message = statusClientLeft, "the client hung up"
	}
	return e
}

// ServeHTTP writes the error as plain text. Maven takes a 404 of type
// application/problem+json for a failed transfer.
func (e *Error) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	if e.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(e.RetryAfter.Seconds())))
	}
	switch e.Status {
	case http.StatusNotFound:
		w.Header().Set("Cache-Status", e.Outcome.cacheStatus())
	case http.StatusUnauthorized:
		// Maven and Gradle send their credentials only when challenged.
		w.Header().Set("WWW-Authenticate", `Basic realm="repoproxy"`)
	}
	// With its length declared, it is whole even while the handler goes on reading an upload.
	w.Header().Set("Content-Length", strconv.Itoa(len(e.Message)+1))
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(e.Status)
	_, _ = io.WriteString(w, e.Message+"\n") // net/http closes a connection that fails
}

func statusText(status int) string {
	if status == statusClientLeft {
		return "Abandoned"
	}
	return http.StatusText(status)
}
