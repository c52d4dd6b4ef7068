package upstream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-retryablehttp"

	"repoproxy/internal/maven/layout"
)

const (
	retries = 2
	// defaultRest follows a 429 that names no time.
	defaultRest = 5 * time.Second
)

// endpoint is one address of an upstream: its URL or a mirror.
type endpoint struct {
	base      *url.URL // ends in a slash
	config    *Config
	client    *retryablehttp.Client
	closeIdle func()
	breaker   breaker
}

// query is one GET below an endpoint's base.
type query struct {
	path        string
	header      http.Header
	hasFallback bool
	// optional is set where a refusal is no fault, as for a checksum file.
	optional bool
}

// reply is a 200 or a 206 whose body is still to be read.
type reply struct {
	*http.Response
	endpoint *endpoint
	cancel   context.CancelCauseFunc
}

func (r *reply) close() {
	_ = r.Body.Close()
	r.cancel(nil)
}

func newEndpoint(address string, config *Config, log *slog.Logger) (*endpoint, error) {
	base, err := url.Parse(strings.TrimRight(address, "/") + "/")
	if err != nil || base.User != nil || base.RawQuery != "" {
		return nil, errors.New("the URL must be valid, with no query and no credentials")
	}
	transport, closeIdle, err := newTransport(base, config)
	if err != nil {
		return nil, err
	}
	e := &endpoint{base: base, config: config, closeIdle: closeIdle}
	e.breaker = breaker{interval: config.Timing.Trial, log: log, health: Health{URL: strings.TrimSuffix(base.String(), "/")}}
	e.client = &retryablehttp.Client{
		HTTPClient:     &http.Client{Transport: transport, CheckRedirect: checkRedirect},
		RetryMax:       retries,
		CheckRetry:     e.shouldRetry,
		Backoff:        jitteredBackoff,
		ErrorHandler:   retryablehttp.PassthroughErrorHandler,
		RequestLogHook: func(retryablehttp.Logger, *http.Request, int) { e.breaker.sent() },
	}
	return e, nil
}

func jitteredBackoff(_, _ time.Duration, attempt int, _ *http.Response) time.Duration {
	step := 40 * time.Millisecond << attempt
	return step + rand.N(step)
}

func (e *endpoint) shouldRetry(ctx context.Context, response *http.Response, err error) (bool, error) {
	if ctx.Err() != nil || e.breaker.snapshot().State != Up {
		return false, nil
	}
	if err != nil {
		if _, permanent := errors.AsType[permanentError](err); permanent {
			return false, nil
		}
		// The library knows the certificate and protocol errors that retrying repeats.
		retry, _ := retryablehttp.DefaultRetryPolicy(ctx, nil, err)
		return retry, nil
	}
	_, rests := restFor(response)
	return !rests && isServerFault(response.StatusCode) && !e.meansAbsent(response.StatusCode), nil
}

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

// get asks for a path. S3 and its like read "+" as a space while a few servers
// do not decode "%2B", so a path with a plus is tried both ways.
func (e *endpoint) get(ctx context.Context, q query) (*reply, error) {
	escaped := layout.Escape(q.path)
	if encoded := strings.ReplaceAll(escaped, "+", "%2B"); encoded != escaped {
		if reply, err := e.send(ctx, encoded, q); !errors.Is(err, ErrAbsent) {
			return reply, err
		}
	}
	return e.send(ctx, escaped, q)
}

func (e *endpoint) send(parent context.Context, escaped string, q query) (*reply, error) {
	trial, err := e.breaker.admit(parent, !q.hasFallback)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(parent)
	response, err := e.awaitHeaders(ctx, cancel, escaped, q, trial)
	if err != nil {
		cancel(nil)
		if parent.Err() == nil {
			e.breaker.failed(pathIfAnswered(q.path, err), err)
		}
		return nil, err
	}
	r := &reply{response, e, cancel}
	if err := e.judge(response, q); err != nil {
		// Reading a short error page keeps the connection for the next request.
		timer := time.AfterFunc(100*time.Millisecond, func() { cancel(nil) })
		_, _ = io.CopyN(io.Discard, response.Body, 16<<10)
		timer.Stop()
		r.close()
		return nil, err
	}
	return r, nil
}

func pathIfAnswered(path string, err error) string {
	if _, refused := errors.AsType[permanentError](err); refused {
		return path
	}
	return ""
}

// awaitHeaders sends the request, and gives up sooner where a mirror can take over.
func (e *endpoint) awaitHeaders(ctx context.Context, cancel context.CancelCauseFunc, escaped string, q query, trial bool) (*http.Response, error) {
	request, err := retryablehttp.NewRequestWithContext(ctx, http.MethodGet, e.base.String()+escaped, nil)
	if err != nil {
		return nil, err
	}
	if q.header != nil {
		request.Header = q.header.Clone()
	}
	timing, sent := e.config.Timing, time.Now()
	limit := timing.Headers
	if q.hasFallback {
		if limit = timing.Stall / 2; trial {
			limit = timing.Trial / 2
		}
	}
	silent := func() error { return fmt.Errorf("no answer in %s", time.Since(sent).Round(100*time.Millisecond)) }
	stall := time.AfterFunc(timing.Stall, func() { e.breaker.stalled(sent, silent()) })
	defer stall.Stop()
	giveUp := time.AfterFunc(limit, func() {
		e.breaker.stalled(sent, silent())
		cancel(silent())
	})
	defer giveUp.Stop()

	response, err := e.client.Do(request)
	if err == nil {
		e.breaker.timed(time.Since(sent))
		return response, nil
	}
	if response != nil {
		_ = response.Body.Close()
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return nil, withoutURL(err)
}

// withoutURL drops the address from a client's error: after a redirect it may be signed.
func withoutURL(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	if strings.Contains(err.Error(), "Location header") {
		return permanentError{errors.New("redirected to a malformed URL")}
	}
	return err
}

// judge turns a status into nil or an error, and tells the breaker.
func (e *endpoint) judge(response *http.Response, q query) error {
	status := response.StatusCode
	answer := fmt.Errorf("answered %d %s", status, http.StatusText(status))
	if pause, rests := restFor(response); rests {
		return e.breaker.rest(pause, answer)
	}
	if isServerFault(status) && !e.meansAbsent(status) {
		e.breaker.failed(q.path, answer)
		return answer
	}
	e.breaker.answered()
	conditional := q.header.Get("If-None-Match") != "" || q.header.Get("If-Modified-Since") != ""
	switch {
	case status == http.StatusOK, status == http.StatusPartialContent && q.header.Get("Range") != "":
		return nil
	case status == http.StatusNotModified && conditional:
		return ErrNotModified
	case e.meansAbsent(status):
		return ErrAbsent
	case redirectsToDirectory(response):
		return ErrDirectory
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		answer = refusedError{status, fmt.Errorf("%w; check its credentials, or set missing_statuses: [%d] if that is how it reports an absent file", answer, status)}
	case status >= 400:
		answer = refusedError{status, answer}
	}
	if !q.optional {
		e.breaker.note(fmt.Errorf("%s: %w", q.path, answer))
	}
	return answer
}

// refusedError is a 4xx that is neither an absence nor a rate limit.
type refusedError struct {
	status int
	error
}
