package proxy

import (
	"cmp"
	"context"
	"sync"
	"time"

	"repoproxy/cache"
)

// fetch is one request to one upstream, shared by all who need its answer. It
// asks at once, but downloads the body only when claimed as the best candidate.
// singleflight cannot serve here: it delivers nothing until the end.
type fetch struct {
	key         cache.Key
	source      uint64
	started     time.Time
	lastFailure error // of the previous fetch of this key
	cancel      context.CancelFunc

	// These are guarded by fetches.mu.
	interested int
	claimed    time.Time
	answered   time.Time
	spool      *cache.Spool
	onStored   []func(*cache.Record)
	wake       chan struct{}

	// ready is closed when the body begins to stream, or else with done. spool,
	// sha1 and modified are set before that.
	ready     chan struct{}
	markReady func()
	sha1      string
	modified  time.Time

	// done is closed once the rest is set.
	done     chan struct{}
	record   cache.Record
	outcome  Outcome
	unstored bool
	document []byte // the body of a merged document that is unstored
	err      error
}

// maxRememberedFailures bounds fetches.failed.
const maxRememberedFailures = 4096

// fetches holds those that are running, and how the latest ones failed.
type fetches struct {
	mu      sync.Mutex
	running map[cache.Key]*fetch
	failed  map[cache.Key]error
}

// join returns the running fetch for a source, or starts one. The caller must leave it.
func (p *Proxy) join(s *source, likely bool) *fetch {
	all := &p.fetches
	all.mu.Lock()
	defer all.mu.Unlock()
	if f := all.running[s.key]; f != nil && f.source == s.Source() && (f.spool == nil || f.spool.Joinable()) {
		f.interested++
		return f
	}
	ctx, cancel := context.WithCancel(p.ctx)
	f := &fetch{
		key: s.key, source: s.Source(), started: time.Now(), lastFailure: all.failed[s.key], cancel: cancel, interested: 1,
		wake: make(chan struct{}, 1), ready: make(chan struct{}), done: make(chan struct{}),
	}
	f.markReady = sync.OnceFunc(func() { close(f.ready) })
	all.running[s.key] = f
	// The caller's flight is counted in p.work, so Close cannot have returned.
	asked := *s
	p.work.Go(func() {
		defer cancel()
		p.run(ctx, f, &asked, likely)
	})
	return f
}

func (all *fetches) claim(f *fetch) {
	all.change(f, func() { f.claimed = cmp.Or(f.claimed, time.Now()) })
}

// downloadBegan is when a claimed fetch turned to the body, and zero until then.
func (all *fetches) downloadBegan(f *fetch) time.Time {
	all.mu.Lock()
	defer all.mu.Unlock()
	if f.answered.IsZero() || f.answered.After(f.claimed) {
		return f.answered
	}
	return f.claimed
}

func (all *fetches) leave(f *fetch) { all.change(f, func() { f.interested-- }) }

func (all *fetches) change(f *fetch, change func()) {
	all.mu.Lock()
	defer all.mu.Unlock()
	change()
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// awaitClaim reports whether anybody wants the body. If not, nobody can join any more.
func (all *fetches) awaitClaim(f *fetch) bool {
	for ; ; <-f.wake {
		all.mu.Lock()
		f.answered = cmp.Or(f.answered, time.Now())
		claimed := !f.claimed.IsZero()
		abandoned := !claimed && f.interested == 0
		if abandoned {
			all.unregister(f)
		}
		all.mu.Unlock()
		if claimed || abandoned {
			return claimed
		}
	}
}

// whenStored has the fetch change its record once it is in the cache. One that
// has just finished misses the change, and the next request makes it.
func (all *fetches) whenStored(f *fetch, change func(*cache.Record)) {
	all.change(f, func() { f.onStored = append(f.onStored, change) })
}

// finish makes the result known. A later request finds it in the cache.
func (all *fetches) finish(f *fetch) {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.unregister(f)
	if delete(all.failed, f.key); f.err != nil {
		if len(all.failed) >= maxRememberedFailures {
			clear(all.failed)
		}
		all.failed[f.key] = f.err
	}
	close(f.done)
	f.markReady()
}

func (all *fetches) unregister(f *fetch) {
	if all.running[f.key] == f {
		delete(all.running, f.key)
	}
}

// cancelUnstarted ends the fetches that have no answer yet, which a shutdown
// has no reason to wait for.
func (all *fetches) cancelUnstarted() {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, f := range all.running {
		if f.answered.IsZero() {
			f.cancel()
		}
	}
}

// doneWith returns a channel that closes when the running fetch of key ends, or nil.
func (all *fetches) doneWith(key cache.Key) <-chan struct{} {
	all.mu.Lock()
	defer all.mu.Unlock()
	if f := all.running[key]; f != nil {
		return f.done
	}
	return nil
}

// status returns whether key is being fetched, and how that last failed.
func (all *fetches) status(key cache.Key) (running bool, failure error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	return all.running[key] != nil, all.failed[key]
}
