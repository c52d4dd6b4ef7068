// Package lookup carries out resolutions: it gathers the policy's verdicts and the
// sources' knowledge, has package resolve decide, and asks whom that names. Whatever
// needs to know which bytes a path is, asks a View. Start at lookup.go.
package lookup

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/upstream"
)

// Options configure a Reader. Only Shared and Share may be left out.
type Options struct {
	Store *cache.Store
	// Shared and Share are as in proxy.Options, and the times are as in proxy.Timing.
	Shared                       func(context.Context, cache.Key) (cache.Record, io.ReadCloser, error)
	Share                        func(context.Context, cache.Key)
	Patience, Refresh, HeadStart time.Duration
	Log                          *slog.Logger
}

// recallLimit is how long a lookup in the shared cache may take.
func (o Options) recallLimit() time.Duration { return o.HeadStart + o.Refresh }

// Reader holds what outlives a reload. It is safe for concurrent use.
type Reader struct {
	opts    Options
	store   *cache.Store
	routes  atomic.Pointer[Routes]
	fetcher *fetch.Fetcher
	memory  *fetch.Memory
	pace    pace
	flights singleflight.Group
	epoch   atomic.Uint64 // keeps a request from joining a flight older than a Forget

	served cache.Table[bool]      // by upstream and group
	stamps cache.Table[stamp]     // by repository and path
	seen   cache.Table[time.Time] // by upstream and version, where no date is published
	marks  cache.Table[marks]     // by upstream and path, of files that have no record
	// marking orders the changes to marks.
	marking sync.Mutex

	// ctx and work own everything that outlives a request.
	ctx     context.Context
	cancel  context.CancelFunc
	workMu  sync.Mutex
	work    sync.WaitGroup
	closing bool
}

// New returns a Reader that the caller must Configure, and Close before its Store.
func New(opts Options) *Reader {
	const day = 24 * time.Hour
	r := &Reader{
		opts: opts, store: opts.Store, memory: fetch.NewMemory(), pace: pace{usual: opts.HeadStart},
		served: cache.NewTable[bool](opts.Store, "served", 365*day),
		stamps: cache.NewTable[stamp](opts.Store, "stamps", 90*day),
		seen:   cache.NewTable[time.Time](opts.Store, "seen", 0),
		marks:  cache.NewTable[marks](opts.Store, "marks", 0),
	}
	r.ctx, r.cancel = context.WithCancel(context.Background())
	r.fetcher = fetch.New(r.ctx, r.store, r.memory, opts.Log)
	return r
}

// Close lets downloads finish until ctx ends, then cancels them and waits.
func (r *Reader) Close(ctx context.Context) {
	r.workMu.Lock()
	r.closing = true
	r.workMu.Unlock()
	r.fetcher.CancelUnanswered()
	defer context.AfterFunc(ctx, r.cancel)()
	r.work.Wait()
	r.fetcher.Wait()
	r.cancel()
}

// enter admits work that Close must wait for. Call r.work.Done if it succeeds.
func (r *Reader) enter() bool {
	r.workMu.Lock()
	defer r.workMu.Unlock()
	if !r.closing {
		r.work.Add(1)
	}
	return !r.closing
}

// Forget drops what is remembered under keys, for a source that has just changed
// them. A request that starts after it returns sees the change.
func (r *Reader) Forget(keys ...cache.Key) error {
	routes := r.Routes()
	err := r.forget(routes, keys)
	r.epoch.Add(1)
	// A file that replaces another upstream's is read at once. Were its source to fail
	// before the first request, nothing would say that the other copy must not stand in.
	for _, key := range keys {
		if path, badPath := layout.Parse(key.Path); badPath == nil && routes.hasRival(key.Upstream, path) {
			routes.Views[key.Upstream].Lookup(r.ctx, Request{Path: path})
		}
	}
	return err
}

// hasRival reports whether a hosted upstream's file has a namesake in the cache.
func (rs *Routes) hasRival(name string, path layout.Path) bool {
	if _, merged := rs.config.Format(path); merged || rs.members[name] == nil || !rs.members[name].Hosted() {
		return false
	}
	return slices.ContainsFunc(rs.config.Upstreams, func(u *upstream.Upstream) bool {
		record, ok := rs.reader.store.Get(cache.Key{Upstream: u.Name(), Path: path.String()})
		return ok && !record.Absent && u.Name() != name
	})
}

func (r *Reader) forget(routes *Routes, keys []cache.Key) error {
	var gone cache.Batch
	for _, key := range keys {
		// A fetch that began before the change could store the old answer after it.
		if f := r.fetcher.Running(key); f != nil {
			<-f.Done()
		}
		r.store.Changed(key.Path)
		if _, marked := r.marks.Get(marksKey(key)); marked && routes.members[key.Upstream] != nil {
			if path, err := layout.Parse(key.Path); err == nil && routes.known(routes.members[key.Upstream], path).State == resolve.Missing {
				r.marks.DeleteIn(&gone, marksKey(key))
			}
		}
	}
	_, err := r.store.Remove(keys...)
	if err = errors.Join(err, r.store.Apply(&gone)); errors.Is(err, cache.ErrNoSpace) {
		return nil // then the index is not being written, and expiry has to do it
	}
	return err
}

func (r *Reader) logWrite(err error) { fetch.LogWrite(r.opts.Log, err) }

// IsFetching reports whether a file is being asked for or transferred.
func (r *Reader) IsFetching(key cache.Key) bool { return r.fetcher.Running(key) != nil }
