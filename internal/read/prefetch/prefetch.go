// Package prefetch fetches what a server's clients are about to ask for.
//
// Maven walks POMs one at a time, so a cold build is nearly all waiting. Each client
// that builds and misses the cache gets a predict.Session, within the server's limits.
package prefetch

import (
	"context"
	"io/fs"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/predict"
	"repoproxy/proxy"
)

const (
	// maxSessions bounds memory. Further clients get no prefetch until one ends.
	maxSessions = 16
	// maxRunning bounds the guesses in flight over all sessions.
	maxRunning = 32
	// maxFiles and maxBytes end a session that has grown large; the next miss starts another.
	maxFiles = 4096
	maxBytes = 24 << 20

	// idleLimit outlasts the compiling between a build's downloads.
	idleLimit    = 5 * time.Minute
	crowdedLimit = 10 * time.Second
)

// Options configure a Prefetcher.
type Options struct {
	Proxy *proxy.Proxy
	// Allowed is asked before each guess, as the cache may be unable to keep them.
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
	sessions map[client]*predict.Session
	counters predict.Counters
}

// client tells builds apart as well as HTTP can. Builds that share one are walked together.
type client struct{ host, userAgent, repository string }

// New returns a Prefetcher whose Observe the caller must register with the proxy.
func New(opts Options) *Prefetcher {
	ctx, stop := context.WithCancel(context.Background())
	return &Prefetcher{Options: opts, ctx: ctx, stop: stop, sessions: map[client]*predict.Session{}}
}

// Close stops guessing, and waits for its goroutines.
func (p *Prefetcher) Close() {
	p.mu.Lock()
	p.stop()
	p.mu.Unlock()
	p.work.Wait()
}

// Fetched counts the guesses that cost an upstream request.
func (p *Prefetcher) Fetched() int64 { return p.counters.Fetched.Load() }

// Used counts the fetched guesses that their client then asked for.
func (p *Prefetcher) Used() int64 { return p.counters.Used.Load() }

// Wasted counts the fetched guesses that it had not asked for two minutes later.
func (p *Prefetcher) Wasted() int64 { return p.counters.Wasted.Load() }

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
	if s == nil && event.Outcome == proxy.Miss && event.Status == http.StatusOK && strings.HasSuffix(event.Path.String(), ".pom") {
		s = p.begin(key)
	}
	if s != nil {
		s.Notice(predict.Ask{Path: event.Path, Found: event.Status == http.StatusOK, Took: event.Duration})
	}
}

func (p *Prefetcher) begin(key client) *predict.Session {
	kind, builds := clientOf(key.userAgent)
	if !builds {
		return nil
	}
	places := maxSessions
	if kind.Unproven {
		places /= 2 // the rest are kept for known build tools
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if s := p.sessions[key]; s != nil || len(p.sessions) >= places || p.ctx.Err() != nil {
		return s
	}
	options := predict.Options{
		Client: kind, MaxFiles: maxFiles, MaxBytes: maxBytes, Counters: &p.counters,
		Load:    func(ctx context.Context, r predict.Request) predict.Result { return p.load(ctx, key.repository, r) },
		Room:    func(path layout.Path) int { return p.room(proxy.Request{Repository: key.repository, Path: path}) },
		Expired: func(idle time.Duration) bool { return idle > idleLimit || idle > crowdedLimit && p.crowded(places) },
	}
	if strings.HasPrefix(key.userAgent, "Gradle") {
		options.Environment = &pom.Environment{Gradle: true}
	}
	s := predict.New(options)
	p.sessions[key] = s
	p.work.Go(func() {
		s.Run(p.ctx)
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.sessions, key)
	})
	return s
}

// crowded reports whether clients are being turned away, so that idle sessions should make room.
func (p *Prefetcher) crowded(places int) bool {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return len(p.sessions) >= places
}

func (p *Prefetcher) room(request proxy.Request) int {
	if !p.Allowed() {
		return 0
	}
	return min(maxRunning, p.Proxy.Spare(request))
}

func (p *Prefetcher) load(ctx context.Context, repository string, r predict.Request) (result predict.Result) {
	request := proxy.Request{Repository: repository, Path: r.Path}
	var got proxy.File
	if r.Read {
		result.Body, got, result.Err = p.Proxy.Read(ctx, request)
	} else {
		got, result.Err = p.Proxy.Fetch(ctx, request)
	}
	status := http.StatusOK
	if result.Err != nil {
		failure := proxy.AsError(result.Err)
		if status, got.Outcome = failure.Status, failure.Outcome; status == http.StatusNotFound {
			result.Err = fs.ErrNotExist
		}
	}
	if result.Upstream = got.Outcome != proxy.Hit; result.Upstream {
		p.Logger.Debug("prefetch", "status", status, "path", r.Path.String())
	}
	return result
}
