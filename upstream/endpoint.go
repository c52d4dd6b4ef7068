package upstream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hashicorp/go-retryablehttp"

	"repoproxy/internal/maven/layout"
)

const retries = 2

// endpoint is one address of an upstream: its URL or a mirror.
type endpoint struct {
	base      *url.URL   // ends in a slash
	addresses []*url.URL // base, and its other spellings
	upstream  *Upstream
	config    *Config
	client    *retryablehttp.Client
	closeIdle func()
	breaker   breaker
	refusals  refusals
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

// discard reads a short error page, which keeps the connection for the next request.
func (r *reply) discard() {
	timer := time.AfterFunc(100*time.Millisecond, func() { r.cancel(nil) })
	_, _ = io.CopyN(io.Discard, r.Body, 16<<10)
	timer.Stop()
	r.close()
}

func newEndpoint(address string, u *Upstream) (*endpoint, error) {
	config := &u.config
	base, err := url.Parse(strings.TrimRight(address, "/") + "/")
	if err != nil || base.User != nil || base.RawQuery != "" {
		return nil, errors.New("the URL must be valid, with no query and no credentials")
	}
	transport, closeIdle, err := newTransport(base, u)
	if err != nil {
		return nil, err
	}
	e := &endpoint{base: base, addresses: addressesOf(base), upstream: u, config: config, closeIdle: closeIdle}
	e.breaker = breaker{interval: config.Timing.Trial, log: u.log, health: Health{URL: strings.TrimSuffix(base.String(), "/")}}
	e.client = &retryablehttp.Client{
		HTTPClient:     &http.Client{Transport: transport, CheckRedirect: e.checkRedirect},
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

// get asks for a path. S3 and its like read "+" as a space while a few servers
// do not decode "%2B", so a path with a plus is tried both ways.
func (e *endpoint) get(ctx context.Context, q query) (*reply, error) {
	escaped := layout.Escape(q.path)
	if encoded := escapePlus(escaped); encoded != escaped {
		if reply, err := e.send(ctx, encoded, q); !lacks(err) {
			return reply, err
		}
	}
	return e.send(ctx, escaped, q)
}

func escapePlus(escaped string) string { return strings.ReplaceAll(escaped, "+", "%2B") }

// send asks once more if the password was refused and there is a new one.
func (e *endpoint) send(ctx context.Context, escaped string, q query) (*reply, error) {
	login := &e.upstream.login
	if err := login.prepare(ctx); err != nil {
		e.breaker.note(err)
		return nil, err
	}
	sent := login.password()
	r, err := e.exchange(ctx, escaped, q)
	if err == nil && e.refusesLogin(r.Response) {
		if changed, renewErr := login.renew(ctx, sent); renewErr != nil {
			r.discard()
			e.breaker.answered()
			e.breaker.note(renewErr)
			return nil, fmt.Errorf("answered %d, and %w", r.StatusCode, renewErr)
		} else if changed {
			r.discard()
			e.breaker.answered()
			r, err = e.exchange(ctx, escaped, q)
		}
	}
	if err != nil {
		return nil, err
	}
	if err := e.judge(ctx, r.Response, q); err != nil {
		r.discard()
		return nil, err
	}
	return r, nil
}

// exchange returns the answer to one request, whatever its status.
func (e *endpoint) exchange(parent context.Context, escaped string, q query) (*reply, error) {
	trial, err := e.breaker.admit(parent, !q.hasFallback)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(parent)
	response, err := e.awaitHeaders(ctx, cancel, escaped, q, trial)
	if err == nil {
		return &reply{response, e, cancel}, nil
	}
	if cancel(nil); parent.Err() != nil {
		return nil, withoutURL(err)
	}
	return nil, e.failed(q.path, err)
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
		limit = max(limit, e.config.Patience)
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
	return nil, err
}

// failed counts a request that got no answer against the host that it had reached.
func (e *endpoint) failed(path string, err error) error {
	host, reached := &e.breaker, e.base
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		if target, badURL := url.Parse(wrapped.URL); badURL == nil && target.Host != "" {
			reached = target
		}
	}
	err = withoutURL(err)
	_, isAnswer := errors.AsType[permanentError](err)
	if _, notSent := errors.AsType[*restingError](err); notSent {
		e.breaker.answered()
		return err
	} else if !isAnswer {
		host, path = e.breakerOf(reached), ""
	}
	host.failed(path, err)
	return e.blame(host, reached, err)
}

// blame names the host that an error is from, unless that is the endpoint's own.
func (e *endpoint) blame(host *breaker, reached *url.URL, err error) error {
	if host != &e.breaker {
		err = redirectedError{reached.Host, err}
		e.breaker.answered()
		e.breaker.note(err)
	}
	return err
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
