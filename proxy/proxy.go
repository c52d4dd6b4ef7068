// Package proxy is the read path's HTTP face: URLs, headers, the memory tier and
// events. Which bytes a path is, it asks of internal/read/lookup. Start at serve.go.
package proxy

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/read/lookup"
)

// Options configure a Proxy. Store and Routing are required.
type Options struct {
	Store   *cache.Store
	Routing Routing
	// Memory bounds the tier of prepared responses, in bytes.
	Memory int64
	// Shared, if set, is looked in before any upstream is asked.
	Shared SharedCache
	// Share, if set, puts a file that can change into that cache before it is served, so
	// that all replicas give the same checksum for it. It must return when ctx ends.
	Share  func(ctx context.Context, key cache.Key)
	Timing Timing
	Logger *slog.Logger
}

// SharedCache opens what another replica has cached under a key. The record has
// Size and SHA256 among its sums, and the body is nil for an absence. The error
// wraps fs.ErrNotExist if there is nothing. It must fail fast while it is failing:
// every cold request waits for it, and any failure just leads to the upstream.
type SharedCache func(ctx context.Context, key cache.Key) (cache.Record, io.ReadCloser, error)

// Timing holds the time limits. A zero field takes the default shown.
type Timing struct {
	// Answer is when a client gets its first byte or a 503: 24s. Gradle gives up at 30.
	Answer time.Duration
	// Patience is how long a silent upstream holds up a lower one's answer: 20s.
	Patience time.Duration
	// Refresh is how long a silent upstream holds up its own expired copy: 3s.
	Refresh time.Duration
	// HeadStart is how long a silent shared cache holds up the upstreams: 500ms. Where its
	// answer could still change theirs, it is waited for as long as Refresh beyond that.
	HeadStart time.Duration
}

// Proxy serves repositories. It is safe for concurrent use.
type Proxy struct {
	store      *cache.Store
	log        *slog.Logger
	answerTime time.Duration
	reader     *lookup.Reader
	routing    atomic.Pointer[Routing]
	memory     *cache.Memory[memoryKey, *response]
	memorySize int64
	observers  []func(Event)
}

// New returns a Proxy that the caller must Close before its Store.
func New(opts Options) (*Proxy, error) {
	t, log := opts.Timing, cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))
	p := &Proxy{
		store: opts.Store, log: log, answerTime: cmp.Or(t.Answer, 24*time.Second),
		memory: cache.NewMemory[memoryKey, *response](opts.Store, opts.Memory), memorySize: opts.Memory,
		reader: lookup.New(lookup.Options{
			Store: opts.Store, Shared: opts.Shared, Share: opts.Share, Log: log,
			Patience: cmp.Or(t.Patience, 20*time.Second), Refresh: cmp.Or(t.Refresh, 3*time.Second), HeadStart: cmp.Or(t.HeadStart, 500*time.Millisecond),
		}),
	}
	if err := p.Reconfigure(opts.Routing); err != nil {
		return nil, err
	}
	return p, nil
}

// Close lets downloads finish until ctx ends, then cancels them and waits.
func (p *Proxy) Close(ctx context.Context) {
	p.reader.Close(ctx)
	for _, u := range p.Routing().Upstreams {
		u.Close()
	}
}

// MemoryUsed is the size of the prepared responses, in bytes.
func (p *Proxy) MemoryUsed() int64 { return p.memory.Size() }
