package catalog

import (
	"context"
	"errors"
	"fmt"
	"time"

	"repoproxy/cache"
)

const (
	// While clients are being served, the worker rests this many times as long as it worked.
	restFactor = 40
	// stint is how long it works between rests.
	stint = 2 * time.Millisecond
	// fullDiskRest is how long it waits for room.
	fullDiskRest = 2 * time.Second
)

// worker is the state of the catalog's goroutine.
type worker struct {
	*Catalog
	ctx    context.Context
	worked time.Duration
	poms   pomCache
	// resting says until when each failing hosted repository is left alone, and
	// surveyed when each was last listed.
	resting, surveyed map[string]time.Time
	// outage is set if the version in hand needed a file that could not be read.
	outage error
}

func (c *Catalog) work(ctx context.Context) {
	defer close(c.done)
	w := &worker{Catalog: c, ctx: ctx, resting: map[string]time.Time{}, surveyed: map[string]time.Time{}}
	for ctx.Err() == nil {
		if c.isMarked && !c.Behind() {
			w.sleep(time.Hour, c.wake)
			continue
		}
		c.unmark()
		err := w.drain()
		c.mu.Lock()
		rescan, redo := c.rescan && err == nil, c.redo
		if rescan {
			c.rescan, c.redo, c.passing = false, false, true
			if c.survey = max(c.survey, byFiles); redo {
				c.survey = byPOMs
			}
		}
		c.mu.Unlock()
		if rescan {
			err = w.passOver(redo)
		}
		if err == nil {
			err = w.followHosted()
		}
		c.mu.Lock()
		if c.working, c.passing, c.stalled = false, false, err != nil; err != nil && rescan {
			c.rescan, c.redo = true, c.redo || redo
		}
		idle, nextLook := len(c.pending) == 0 && !c.rescan, c.nextLook()
		if idle {
			c.pending = map[ID][]string{} // an emptied map keeps its size
		}
		c.mu.Unlock()
		if c.report(err); err != nil {
			w.sleep(fullDiskRest, nil)
		} else if idle {
			w.poms = pomCache{} // an idle server holds none
			w.sleep(nextLook, c.wake)
		}
	}
}

func (w *worker) sleep(d time.Duration, until <-chan struct{}) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-until:
	case <-w.ctx.Done():
	}
}

// drain updates the queued versions. Those that fail go back into the queue at
// the end, so that removals are still followed on a full disk.
func (w *worker) drain() (err error) {
	failed := map[ID][]string{}
	for w.ctx.Err() == nil {
		id, names, ok := w.take()
		if !ok {
			break
		}
		if failure := w.paced(id, names, false); failure != nil {
			failed[id], err = append(failed[id], names...), failure
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for id, names := range failed {
		w.pending[id] = append(w.pending[id], names...)
	}
	return err
}

func (w *worker) take() (ID, []string, bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for id, names := range w.pending {
		delete(w.pending, id)
		w.working = true
		return id, names, true
	}
	return ID{}, nil, false
}

// paced updates one version. Its error means that the work must wait: a version
// that cannot be written for any other reason is logged and left.
func (w *worker) paced(id ID, requested []string, redo bool) (err error) {
	if w.worked >= stint {
		if w.busy.Swap(false) && w.settling.Load() == 0 {
			w.sleep(min(restFactor*w.worked, time.Second), w.hurry)
		}
		w.worked = 0
	}
	if err := w.ctx.Err(); err != nil {
		return err
	}
	started := time.Now()
	defer func() {
		w.worked += time.Since(started)
		if cause := recover(); cause != nil { // a stranger's POM must not end the process
			err = fmt.Errorf("panic: %v", cause)
		}
		if w.outage != nil {
			w.postpone(id, requested)
			err = nil
		} else if err != nil && !errors.Is(err, cache.ErrNoSpace) {
			w.report(fmt.Errorf("%s: %w", id, err))
			err = nil
		}
	}()
	w.outage = nil
	return w.update(id, requested, redo)
}

// passOver updates every version that the cache or the catalog has, but for the hosted ones.
func (w *worker) passOver(redo bool) (err error) {
	done := map[ID]bool{} // of the current directory, whose upstreams' files interleave
	dir := ""
	walkErr := w.store.Files("", func(key cache.Key, _ cache.Record) bool {
		id, _, ok := locate(key)
		if ok && id.Dir() != dir {
			dir = id.Dir()
			clear(done)
		}
		if ok && !done[id] && !w.isHosted(id.Repository) {
			done[id] = true
			err = errors.Join(w.drain(), w.paced(id, nil, redo))
		}
		return err == nil
	})
	if err != nil || walkErr != nil {
		return errors.Join(err, walkErr)
	}
	walkErr = w.texts.Scan("", func(key, _ string) bool {
		if id, _ := idOf(key); !w.isHosted(id.Repository) {
			err = w.paced(id, nil, false)
		}
		return err == nil
	})
	return errors.Join(err, walkErr)
}
