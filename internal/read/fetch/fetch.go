// Package fetch transfers files from their sources into the cache. A transfer is
// shared by all who need it, and belongs to the server: a client that hangs up
// cancels nothing.
package fetch

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"repoproxy/cache"
)

// Fetch is one request to one source. It asks at once, but downloads the body only
// when claimed as the best candidate. singleflight cannot serve here: it delivers
// nothing until the end.
type Fetch struct {
	Started time.Time
	// LastFailure is that of the previous fetch of the same file.
	LastFailure error

	all     *Fetcher
	request Request
	cancel  context.CancelFunc

	// These are guarded by all.mu.
	interested        int
	claimed, answered time.Time
	onStored          []func(cache.Record)
	stored            bool
	wake              chan struct{}

	// ready is closed when the body begins to stream, or else with done. The next
	// three may be read from then on. SHA1 and Modified are what the source announced.
	ready     chan struct{}
	markReady func()
	Spool     *cache.Spool
	SHA1      string
	Modified  time.Time

	done   chan struct{}
	result Result
}

// Result is how a Fetch ended.
type Result struct {
	Record cache.Record
	// Confirmed is set if the cached copy was current.
	Confirmed bool
	// Unstored is set if only the Spool has the body, or for a merged document, Document.
	Unstored bool
	Document []byte
	Err      error
}

// maxRememberedFailures bounds Fetcher.failed.
const maxRememberedFailures = 4096

// Fetcher holds the running fetches. It is safe for concurrent use.
type Fetcher struct {
	ctx    context.Context
	store  *cache.Store
	log    *slog.Logger
	memory *Memory
	work   sync.WaitGroup

	mu      sync.Mutex
	running map[cache.Key]*Fetch
	failed  map[cache.Key]error
}

// New returns a Fetcher whose fetches end with ctx. The caller must Wait for them.
func New(ctx context.Context, store *cache.Store, memory *Memory, log *slog.Logger) *Fetcher {
	return &Fetcher{ctx: ctx, store: store, memory: memory, log: log, running: map[cache.Key]*Fetch{}, failed: map[cache.Key]error{}}
}

// Join returns the running fetch of a file, or starts one. The caller must Leave it.
func (all *Fetcher) Join(request Request, get Get) *Fetch {
	all.mu.Lock()
	defer all.mu.Unlock()
	if f := all.running[request.Key]; f != nil && f.serves(request) {
		f.interested++
		return f
	} else if f != nil && f.interested == 0 && f.answered.IsZero() && request.Offer != nil {
		f.cancel() // once it is replaced, CancelUnanswered cannot find it
	}
	ctx, cancel := context.WithCancel(all.ctx)
	f := &Fetch{
		Started: time.Now(), LastFailure: all.failed[request.Key], all: all, request: request, cancel: cancel, interested: 1,
		wake: make(chan struct{}, 1), ready: make(chan struct{}), done: make(chan struct{}),
	}
	f.markReady = sync.OnceFunc(func() { close(f.ready) })
	all.running[request.Key] = f
	all.work.Go(func() {
		defer cancel()
		f.run(ctx, get)
	})
	return f
}

// serves is false if the shared cache offers a file that the fetch has not begun to download.
func (f *Fetch) serves(r Request) bool {
	outrun := r.Offer != nil && !r.OfferExpired && f.request.Offer == nil && (f.answered.IsZero() || f.claimed.IsZero())
	return !outrun && f.request.Source == r.Source && (f.Spool == nil || f.Spool.Joinable())
}

// Running returns the fetch of a file, or nil.
func (all *Fetcher) Running(key cache.Key) *Fetch {
	all.mu.Lock()
	defer all.mu.Unlock()
	return all.running[key]
}

// CancelUnanswered ends the fetches that have no answer yet, which a shutdown has
// no reason to wait for.
func (all *Fetcher) CancelUnanswered() {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, f := range all.running {
		if f.answered.IsZero() {
			f.cancel()
		}
	}
}

// Wait returns when all fetches have ended. Nobody may Join meanwhile.
func (all *Fetcher) Wait() { all.work.Wait() }

// Claim has the body downloaded, if there is one.
func (f *Fetch) Claim() { f.change(func() { f.claimed = cmp.Or(f.claimed, time.Now()) }) }

// Leave ends the caller's interest. A body that nobody has claimed is then dropped.
func (f *Fetch) Leave() { f.change(func() { f.interested-- }) }

// Ready is closed when the body begins to stream, or else with Done.
func (f *Fetch) Ready() <-chan struct{} { return f.ready }

// Done is closed when there is a Result.
func (f *Fetch) Done() <-chan struct{} { return f.done }

// Result reports false until the fetch is done.
func (f *Fetch) Result() (Result, bool) {
	if !isClosed(f.done) {
		return Result{}, false
	}
	return f.result, true
}

// DownloadBegan is when a claimed fetch turned to the body. It is zero until the
// source has said that it has the file.
func (f *Fetch) DownloadBegan() time.Time {
	f.all.mu.Lock()
	defer f.all.mu.Unlock()
	if f.answered.IsZero() || f.answered.After(f.claimed) {
		return f.answered
	}
	return f.claimed
}

// WhenStored calls fn once a streaming file is in the cache, which may be at once.
func (f *Fetch) WhenStored(fn func(cache.Record)) {
	var stored bool
	f.change(func() { stored, f.onStored = f.stored, append(f.onStored, fn) })
	if stored {
		fn(f.result.Record)
	}
}

func (f *Fetch) change(change func()) {
	f.all.mu.Lock()
	defer f.all.mu.Unlock()
	change()
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// awaitClaim reports whether anybody wants the body. If not, nobody can join any more.
func (f *Fetch) awaitClaim() bool {
	for ; ; <-f.wake {
		f.all.mu.Lock()
		f.answered = cmp.Or(f.answered, time.Now())
		claimed := !f.claimed.IsZero()
		abandoned := !claimed && f.interested == 0
		if abandoned {
			f.unregister()
		}
		f.all.mu.Unlock()
		if claimed || abandoned {
			return claimed
		}
	}
}

// finish makes the result known. A later request finds it in the cache.
func (f *Fetch) finish() {
	all := f.all
	all.mu.Lock()
	defer all.mu.Unlock()
	f.unregister()
	if delete(all.failed, f.request.Key); f.result.Err != nil {
		if len(all.failed) >= maxRememberedFailures {
			clear(all.failed)
		}
		all.failed[f.request.Key] = f.result.Err
	}
	close(f.done)
	f.markReady()
}

func (f *Fetch) unregister() {
	if f.all.running[f.request.Key] == f {
		delete(f.all.running, f.request.Key)
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
