// Package proxy is the read path: it finds which upstream has a file, fetches it
// once however many clients ask, merges metadata, and answers over HTTP.
//
// Start at resolve.go, which holds the decisions; the other files carry them out.
package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"repoproxy/cache"
)

// Options configure a Proxy. Store and Routing are required.
type Options struct {
	Store   *cache.Store
	Routing Routing
	// Memory bounds the tier of prepared responses, in bytes.
	Memory int64
	// Shared, if set, is looked in before any upstream is asked.
	Shared SharedCache
	Timing Timing
	Logger *slog.Logger
}

// Timing holds the time limits. A zero field takes the default shown.
type Timing struct {
	// Answer is when a client gets its first byte or a 503: 24s. Gradle gives up at 30.
	Answer time.Duration
	// Patience is how long a silent upstream holds up a lower one's answer: 20s.
	Patience time.Duration
	// Refresh is how long a silent upstream holds up its own expired copy: 3s.
	Refresh time.Duration
}

// Proxy serves repositories. It is safe for concurrent use.
type Proxy struct {
	store      *cache.Store
	log        *slog.Logger
	timing     Timing
	routes     atomic.Pointer[routes]
	memory     *cache.Memory[memoryKey, *response]
	memorySize int64
	served     cache.Table[bool]      // by upstream and group
	stamps     cache.Table[stamp]     // by repository and path
	seen       cache.Table[time.Time] // by upstream and version, where no date is published
	flights    singleflight.Group
	epoch      atomic.Uint64 // keeps a request from joining a flight older than a Forget
	shared     SharedCache
	fetches    fetches
	observers  []func(Event)

	// ctx and work own everything that outlives a request.
	ctx     context.Context
	cancel  context.CancelFunc
	workMu  sync.Mutex
	work    sync.WaitGroup
	closing bool
}

var errClosed = errors.New("the server is shutting down")

// New returns a Proxy that the caller must Close before its Store.
func New(opts Options) (*Proxy, error) {
	const day = 24 * time.Hour
	t := opts.Timing
	p := &Proxy{
		store:  opts.Store,
		shared: opts.Shared,
		log:    cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)),
		timing: Timing{
			Answer: cmp.Or(t.Answer, 24*time.Second), Patience: cmp.Or(t.Patience, 20*time.Second), Refresh: cmp.Or(t.Refresh, 3*time.Second),
		},
		memory:     cache.NewMemory[memoryKey, *response](opts.Store, opts.Memory),
		memorySize: opts.Memory,
		served:     cache.NewTable[bool](opts.Store, "served", 365*day),
		stamps:     cache.NewTable[stamp](opts.Store, "stamps", 90*day),
		seen:       cache.NewTable[time.Time](opts.Store, "seen", 0),
		fetches:    fetches{running: map[cache.Key]*fetch{}, failed: map[cache.Key]error{}},
	}
	if err := p.Reconfigure(opts.Routing); err != nil {
		return nil, err
	}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	return p, nil
}

// Close lets downloads finish until ctx ends, then cancels them and waits.
func (p *Proxy) Close(ctx context.Context) {
	p.workMu.Lock()
	p.closing = true
	p.workMu.Unlock()
	p.fetches.cancelUnstarted()
	defer context.AfterFunc(ctx, p.cancel)()
	p.work.Wait()
	p.cancel()
	for _, u := range p.routes.Load().Upstreams {
		u.Close()
	}
}

// enter admits work that Close must wait for. Call p.work.Done if it succeeds.
func (p *Proxy) enter() bool {
	p.workMu.Lock()
	defer p.workMu.Unlock()
	if !p.closing {
		p.work.Add(1)
	}
	return !p.closing
}

// recoverInto turns a panic into an error. Outside net/http's goroutines, one
// upstream's odd document would otherwise end the process.
func (p *Proxy) recoverInto(err *error) {
	if cause := recover(); cause != nil {
		p.log.Error("panic", "cause", cause, "stack", string(debug.Stack()))
		*err = fmt.Errorf("internal error: %v", cause)
	}
}

// MemoryUsed is the size of the prepared responses, in bytes.
func (p *Proxy) MemoryUsed() int64 { return p.memory.Size() }
