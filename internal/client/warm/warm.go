// Package warm fills a server's cache with what builds will ask for, as an
// ordinary client of that server.
package warm

import (
	"context"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/internal/client/warm/input"
)

// Parallel is the most requests that a run has in flight.
const Parallel = 16

// Options say where to ask, and for how much.
type Options struct {
	// Server is the base URL, without a trailing slash.
	Server, Token string
	HTTP          *http.Client
	// Repository applies to whatever does not name its own. Both may be empty.
	Tag, Repository string
	// Standalone names the upstreams that /maven2 leaves out, in order, and Portal the one
	// that is the Gradle Plugin Portal, if any. Neither is used with a Repository.
	Standalone []string
	Portal     string

	Sources, NoTransitive bool
	// RetryWait is the pause before the first retry. Each later one doubles it.
	RetryWait time.Duration
	// Progress, if set, gets the number of files fetched. Calls do not overlap.
	Progress func(files int)
}

// run is the state of one call of Run.
type run struct {
	Options
	// ctx is a field because pom.Builder's callback takes none.
	ctx          context.Context
	abort        context.CancelCauseFunc
	slots        chan struct{}
	endpoints    memo[string, *endpoint]
	repositories *memo[route, *repository]
	// sought has the groups to look for in the standalone upstreams. It changes only between passes.
	sought map[string]bool
	ledger
}

// Run fetches all that the input needs. What it cannot get is in the Report. It
// fails only if ctx ends, or the server cannot be reached or refuses the token.
func Run(ctx context.Context, in *Input, options Options) (Report, error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	r := &run{Options: options, ctx: ctx, abort: abort, slots: make(chan struct{}, Parallel), sought: map[string]bool{}}
	r.progress = options.Progress
	for {
		r.pass(in)
		if ctx.Err() != nil {
			return Report{}, context.Cause(ctx)
		} else if !r.settleLacks() {
			return r.finish(), nil
		}
	}
}

// pass resolves the whole input. A later one repeats no request, but gets further
// where more is sought.
func (r *run) pass(in *Input) {
	r.repositories = &memo[route, *repository]{}
	r.restart()
	var jobs []job
	for _, contents := range in.contents {
		jobs = append(jobs, r.plan(contents)...)
	}
	inParallel(jobs, func(_ int, j job) {
		if r.ctx.Err() == nil {
			j.warm(r)
		}
	})
}

// repository returns the server as a build without options sees it on a route.
func (r *run) repository(via route) *repository {
	return r.repositories.get(via, func() *repository { return newRepository(r, via, input.ThisMachine()) })
}

// inParallel returns once do has returned for every item.
func inParallel[T any](items []T, do func(int, T)) {
	var next atomic.Int64
	work := func() {
		for i := int(next.Add(1) - 1); i < len(items); i = int(next.Add(1) - 1) {
			do(i, items[i])
		}
	}
	var helpers sync.WaitGroup
	for range min(len(items), Parallel) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
}

// memo computes each key's value once, while others that want it wait.
type memo[K comparable, V any] struct {
	mu     sync.Mutex
	values map[K]func() V
}

func (m *memo[K, V]) get(key K, compute func() V) V {
	m.mu.Lock()
	value, ok := m.values[key]
	if !ok {
		if m.values == nil {
			m.values = map[K]func() V{}
		}
		value = sync.OnceValue(compute)
		m.values[key] = value
	}
	m.mu.Unlock()
	return value()
}
