// Package transfer copies hosted repositories from an old server or a folder into a running
// server, and compares the two. It keeps no state: each run asks both sides what they have.
package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/serve/api"
)

// Source is an old server, or a folder. Its methods are those of oldserver.Server.
type Source interface {
	Files(ctx context.Context, repository string, visit func(oldserver.File) error) error
	Describe(ctx context.Context, repository string, f oldserver.File) (oldserver.File, error)
	Download(ctx context.Context, repository string, path layout.Path, consume func(io.Reader) error) error
	Ping(ctx context.Context) error
}

// Options configure Copy and Check.
type Options struct {
	Source Source
	Target *api.Client
	// Repositories are all that the Source has, and Chosen those to work on, or none for every hosted one.
	Repositories []oldserver.Repository
	Chosen       []Pair
	// Skip leaves files out.
	Skip []pattern.Pattern
	// Parallel is how many files are on their way at once.
	Parallel int
	// MaxFindings bounds each list of the Report, unless it is zero. Its counts stay exact.
	MaxFindings int
	// RetryWait is the first pause after the Target has failed. Each later one is twice as long.
	RetryWait time.Duration
	// Progress is called often, by one goroutine at a time.
	Progress func(Progress)
}

// Progress is how far the work on one repository has come. Total is zero while it is being listed.
type Progress struct {
	Repository  string
	Done, Total int
	Bytes       int64
}

// run is one Copy or Check.
type run struct {
	Options
	report *reporter
	// abort ends the run, where no other file could fare better.
	abort context.CancelCauseFunc
	slots chan struct{}
}

// job is the work on one repository.
type job struct {
	*run
	Pair
	ctx    context.Context
	giveUp context.CancelCauseFunc
	counts *Counts
	files  *listing
	// failures counts the downloads since the last one that the old server answered.
	failures atomic.Int32
}

// start works on each repository in turn, and then calls last. After an error the Report has what was done.
func start(ctx context.Context, options Options, work func(*job) error, last func(context.Context, *run, plan)) (Report, error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	r := &run{Options: options, report: &reporter{limit: options.MaxFindings, progress: options.Progress}, abort: abort, slots: make(chan struct{}, options.Parallel)}
	p, err := r.plan(ctx)
	if err != nil {
		return r.report.finish(), err
	}
	for _, pair := range p.pairs {
		if err := r.workOn(ctx, pair, work); ctx.Err() != nil {
			return r.report.finish(), context.Cause(ctx)
		} else if err != nil {
			r.report.problem(Finding{Kind: Unread, Repository: pair.From, Detail: err.Error()})
		}
	}
	if last != nil {
		last(ctx, r, p)
	}
	return r.report.finish(), context.Cause(ctx)
}

func (r *run) workOn(ctx context.Context, pair Pair, work func(*job) error) (err error) {
	j := &job{run: r, Pair: pair, counts: r.report.begin(pair)}
	j.ctx, j.giveUp = context.WithCancelCause(ctx)
	defer j.giveUp(nil)
	// A wrong token should not show only after a long listing.
	if _, err := j.compare(nil, false); err != nil {
		return err
	}
	if j.files, err = newListing(); err != nil {
		return err
	}
	defer j.files.close()
	if err := j.list(); err != nil {
		return fmt.Errorf("its files could not all be listed, so none was looked at: %w", err)
	}
	if j.counts.Files == 0 {
		j.note(Empty, "", "it has no files, or none that this login may see")
	}
	if err = work(j); j.ctx.Err() != nil {
		return context.Cause(j.ctx)
	}
	return err
}

// eachBatch works on some batches at once, so that one which waits for a slow file holds up no other.
func (j *job) eachBatch(work func([]*directory) error) error {
	var group errgroup.Group
	group.SetLimit(min(j.Parallel, maxBatches))
	for names := range j.files.batches() {
		if j.ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			dirs, err := j.files.load(names)
			if err == nil {
				err = work(dirs)
			}
			if err != nil {
				j.giveUp(err)
			}
			return err
		})
	}
	return group.Wait()
}

// each runs a step for every item, as slots come free, and waits for them.
func each[T any](j *job, items []T, step func(T)) {
	var group errgroup.Group
	for _, item := range items {
		if j.ctx.Err() == nil {
			j.slots <- struct{}{}
			group.Go(func() error { defer func() { <-j.slots }(); step(item); return nil })
		}
	}
	_ = group.Wait() // the steps report for themselves
}

// problem and note drop what only follows from the end of the work.
func (j *job) problem(kind Kind, path, format string, args ...any) {
	if j.ctx.Err() == nil {
		j.report.problem(Finding{kind, j.From, path, fmt.Sprintf(format, args...)})
	}
}

func (j *job) note(kind Kind, path, format string, args ...any) {
	if j.ctx.Err() == nil {
		j.report.note(Finding{kind, j.From, path, fmt.Sprintf(format, args...)})
	}
}

// maxFailures in a row mean that a repository is offline, and not that some of its files are lost.
const maxFailures = 200

// fromSource passes on the outcome of a request to the old server, and ends the work if that is gone.
func (j *job) fromSource(err error) error {
	if !oldserver.IsOutage(err) && oldserver.StatusOf(err) != http.StatusUnauthorized {
		j.failures.Store(0)
	} else if gone := j.Source.Ping(j.ctx); gone != nil && j.ctx.Err() == nil {
		j.abort(gone)
	} else if j.failures.Add(1) >= maxFailures {
		j.giveUp(fmt.Errorf("%d files in a row failed, so the rest was left: %w", maxFailures, err))
	}
	return err
}

const targetAttempts = 5

// final keeps toTarget from repeating a request, as for a failure of the old server's in the middle of it.
type final struct{ error }

func (e final) Unwrap() error { return e.error }

// toTarget repeats a request that the new server has failed, and ends the run if that is gone, full or closed to the token.
func (r *run) toTarget(ctx context.Context, send func() error) error {
	for attempt := 1; ; attempt++ {
		err := send()
		status := api.StatusOf(err)
		if _, isFinal := errors.AsType[final](err); err == nil || isFinal || ctx.Err() != nil {
			return err
		}
		switch {
		case status == http.StatusUnauthorized, status == http.StatusInsufficientStorage:
			r.abort(err)
			return err
		case status != 0 && status != http.StatusTooManyRequests && status < 500:
			return err
		case attempt == targetAttempts:
			if _, gone := api.Call[api.Status](ctx, r.Target, http.MethodGet, "status", nil); gone != nil && ctx.Err() == nil {
				r.abort(gone)
			}
			return err
		}
		select {
		case <-time.After(r.RetryWait << (attempt - 1)):
		case <-ctx.Done():
		}
	}
}
