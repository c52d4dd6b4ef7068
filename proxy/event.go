package proxy

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/lookup"
	"repoproxy/internal/read/resolve"
)

// Request asks for one path.
type Request struct {
	// Repository is a group or an upstream. Empty means every upstream.
	Repository string
	Path       layout.Path
	// ByUpstream asks for repo-metadata.json keyed by upstream.
	ByUpstream bool
	// Layout, if set, is the name or pattern of the layout that Path is in. An Event has the
	// Maven 2 path that it was found to mean instead.
	Layout string
	// Tag changes nothing in the answer. It is for observers to record it under.
	Tag string
	// Confined is set for a client who may not learn of upstreams outside the Repository.
	Confined bool
	// Direct is set where the proxy stands in for the one upstream that the client meant to ask.
	// Its refusal is then a 403 and its outage a 502, on which a build goes to its next repository.
	Direct bool
}

func (r Request) lookup() lookup.Request {
	return lookup.Request{Path: r.Path, ByUpstream: r.ByUpstream, Layout: r.layout()}
}

// Outcome says how an answer came about. Greater is further from a plain hit.
type Outcome uint8

const (
	// Hit needed no upstream.
	Hit = Outcome(resolve.Hit)
	// Revalidated was cached, and upstreams confirmed it.
	Revalidated = Outcome(resolve.Revalidated)
	// Miss was fetched.
	Miss = Outcome(resolve.Miss)
	// Stale is an expired copy, served because its upstream fails.
	Stale = Outcome(resolve.Stale)
	// Provisional comes from a lower upstream while a higher one fails, or offline was never asked.
	Provisional = Outcome(resolve.Provisional)
	// Partial is merged without the share of an upstream that fails.
	Partial = Outcome(resolve.Partial)
)

func (o Outcome) String() string {
	return [...]string{"hit", "revalidated", "miss", "stale", "provisional", "partial"}[o]
}

func (o Outcome) degraded() bool { return o >= Stale }

// cacheStatus is the value of the RFC 9211 header.
func (o Outcome) cacheStatus() string {
	return [...]string{
		"repoproxy; hit",
		"repoproxy; fwd=stale; fwd-status=304",
		"repoproxy; fwd=uri-miss",
		"repoproxy; hit; detail=stale",
		"repoproxy; fwd=uri-miss; detail=provisional",
		"repoproxy; fwd=uri-miss; detail=partial",
	}[o]
}

// Event reports a request that has been answered.
type Event struct {
	Request
	RemoteAddr, UserAgent string
	// Status is 200 for any answer with a file, whether whole, in part or as a 304.
	Status  int
	Outcome Outcome
	// Upstreams gave the answer. Observers must not change the slice.
	Upstreams []string
	// Keys are the cached files and absences that it rests on, likewise.
	Keys []cache.Key
	// Shares has what each of them gave to a merged document, as the rules left it, and
	// nil for an absence, likewise. It is left out if they are large.
	Shares map[cache.Key][]byte
	// Bytes is how much of the body was sent.
	Bytes    int64
	Duration time.Duration
	// Err says why the request failed, or why its outcome is degraded.
	Err error

	hadCredentials bool
}

// Observe has fn called after each request, on that request's goroutine, so it
// must be quick. Call Observe before the first request.
func (p *Proxy) Observe(fn func(Event)) { p.observers = append(p.observers, fn) }

// noteServed puts an answer into its event, and puts off the eviction of all that it was made from.
func (p *Proxy) noteServed(event *Event, a *lookup.Answer) {
	for _, key := range a.Keys {
		p.store.Touch(key)
	}
	event.Status, event.Outcome, event.Err = http.StatusOK, Outcome(a.Outcome), a.Cause
	event.Upstreams, event.Keys, event.Shares = a.Upstreams, a.Keys, a.Shares
}

// report tells the observers, and logs a request that went upstream or failed.
func (p *Proxy) report(event Event) {
	for _, observe := range p.observers {
		observe(event)
	}
	level := slog.LevelInfo
	switch {
	case event.Status >= http.StatusInternalServerError || event.Outcome.degraded():
		level = slog.LevelWarn
	case event.Status == http.StatusUnauthorized && !event.hadCredentials:
		level = slog.LevelDebug // a client's first request always gets one
	case event.Outcome == Hit && event.Status == http.StatusOK:
		return
	}
	attrs := []slog.Attr{slog.Int("status", event.Status), slog.String("path", event.Path.String())}
	if event.Repository != "" {
		attrs = append(attrs, slog.String("repository", event.Repository))
	}
	if len(event.Upstreams) > 0 {
		attrs = append(attrs, slog.String("upstream", strings.Join(event.Upstreams, ",")), slog.Int64("bytes", event.Bytes))
	}
	attrs = append(attrs, slog.Duration("took", event.Duration.Round(100*time.Microsecond)))
	if event.Err != nil {
		attrs = append(attrs, slog.String("cause", event.Err.Error()))
	}
	message := event.Outcome.String()
	if event.Status != http.StatusOK {
		message = strings.ToLower(statusText(event.Status))
	}
	p.log.LogAttrs(context.Background(), level, message, attrs...)
}
