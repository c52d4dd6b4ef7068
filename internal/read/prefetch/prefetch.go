// Package prefetch fetches what a build is about to ask for.
//
// Maven walks POMs one at a time, so a cold build is nearly all waiting. For each
// client that misses the cache, a session walks the same graph a little ahead of
// it (plan.go), and spends a budget that only good guesses refill (session.go).
package prefetch

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

const (
	// maxSessions bounds memory. Further clients get no prefetch until one ends.
	maxSessions = 16
	// maxRunning bounds the guesses in flight over all sessions.
	maxRunning = 24
)

// Options configure a Prefetcher.
type Options struct {
	Proxy *proxy.Proxy
	// Allowed is asked before each round of guesses, as the cache may be unable to keep them.
	Allowed func() bool
	Logger  *slog.Logger
}

// Prefetcher watches a proxy's requests. It is safe for concurrent use.
type Prefetcher struct {
	Options
	ctx  context.Context
	stop context.CancelFunc
	work sync.WaitGroup

	mu       sync.RWMutex
	sessions map[client]*session

	running               atomic.Int64
	fetched, used, wasted atomic.Int64
}

// client tells builds apart as well as HTTP can. Builds that share one are walked together.
type client struct{ host, userAgent, repository string }

// New returns a Prefetcher whose Observe the caller must register with the proxy.
func New(opts Options) *Prefetcher {
	ctx, stop := context.WithCancel(context.Background())
	return &Prefetcher{Options: opts, ctx: ctx, stop: stop, sessions: map[client]*session{}}
}

// Close stops guessing, and waits for its goroutines.
func (p *Prefetcher) Close() {
	p.mu.Lock()
	p.stop()
	p.mu.Unlock()
	p.work.Wait()
}

// Fetched counts the guesses that cost an upstream request.
func (p *Prefetcher) Fetched() int64 { return p.fetched.Load() }

// Used counts the fetched guesses that their client then asked for.
func (p *Prefetcher) Used() int64 { return p.used.Load() }

// Wasted counts the fetched guesses that it had not asked for two minutes later.
func (p *Prefetcher) Wasted() int64 { return p.wasted.Load() }

// Observe notes a client's request. Only a POM that had to be fetched starts a
// session, so a warm cache costs a map lookup.
func (p *Prefetcher) Observe(event proxy.Event) {
	if kind := event.Path.Kind(); kind != layout.Release && kind != layout.Metadata || event.Status != http.StatusOK && event.Status != http.StatusNotFound {
		return
	}
	host := event.RemoteAddr[:max(strings.LastIndexByte(event.RemoteAddr, ':'), 0)]
	key := client{host, event.UserAgent, event.Repository}
	p.mu.RLock()
	s := p.sessions[key]
	p.mu.RUnlock()
	// warm walks the graph itself, and in parallel.
	if s == nil && !strings.HasPrefix(event.UserAgent, "repoproxy/") && event.Outcome == proxy.Miss && event.Status == http.StatusOK && strings.HasSuffix(event.Path.String(), ".pom") {
		s = p.begin(key)
	}
	if s != nil {
		s.notice(event.Path)
	}
}

func (p *Prefetcher) begin(key client) *session {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s := p.sessions[key]; s != nil || len(p.sessions) >= maxSessions || p.ctx.Err() != nil {
		return s
	}
	s := newSession(p, key)
	p.sessions[key] = s
	p.work.Go(func() {
		s.run(p.ctx)
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.sessions, key)
	})
	return s
}

// crowded reports whether clients are being turned away, so that idle sessions should make room.
func (p *Prefetcher) crowded() bool {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return len(p.sessions) >= maxSessions
}
