package lookup

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/internal/read/source"
)

// This file has a resolution consult the cache that replicas share. That gets a head
// start on the upstreams. If it is late they are asked too, and it is waited for only
// where it could still change the answer.

// pace says how long the shared cache's head start is.
type pace struct {
	usual time.Duration
	// misses counts the head starts in a row that ran out, the last at missed.
	misses atomic.Int64
	missed atomic.Pointer[time.Time]
}

// headStart is a tenth of the usual while the shared cache keeps being late, since a
// build asks for hundreds of files in turn. Now and then it gets the whole again.
func (p *pace) headStart() time.Duration {
	if p.misses.Load() >= 3 && time.Since(*p.missed.Load()) < 10*p.usual {
		return p.usual / 10
	}
	return p.usual
}

func (p *pace) note(headStart time.Duration, inTime bool) {
	if inTime {
		p.misses.Store(0)
	} else if headStart == p.usual {
		p.missed.Store(new(time.Now()))
		p.misses.Add(1)
	}
}

// recalls are a resolution's lookups in the shared cache.
type recalls struct {
	results chan recalled
	pending int
	// covered is how many of the sources have been looked up.
	covered int
	// stop ends them, and waits.
	stop func()
}

type recalled struct {
	source int
	source.Knowledge
	// isNews is false if the shared cache had nothing to add.
	isNews bool
}

// recall adds the knowledge that a pinned release can do without.
func (r *resolution) recall(by func(resolve.Input) resolve.Decision) {
	var lookups sync.WaitGroup
	ctx, cancel := context.WithCancel(r.reader.ctx)
	r.recalls = recalls{results: make(chan recalled, len(r.parts)), covered: len(r.parts), stop: func() { cancel(); lookups.Wait() }}
	for i := range r.parts {
		s, p := &r.in.Sources[i], &r.parts[i]
		if s.Excluded.Refuses() {
			continue
		}
		_, owns := p.check.Owns(s.Name)
		s.Trusted = s.Trusted || owns || len(r.parts) > 1 && r.reader.hasServedGroup(s.Name, p.query.Path)
		k, fresh := source.Knowledge{Knowledge: s.Knowledge, Open: p.open}, s.Fresh(r.in.Now)
		switch {
		case s.Reply != resolve.None, !fresh && r.reader.IsFetching(p.query.Key):
		case s.Shared && (!fresh || s.State == resolve.Unasked || s.Contested):
			p.recalling = true
			r.recalls.pending++
			lookups.Go(func() {
				now := k
				defer func() { r.recalls.results <- recalled{i, now, !now.Record.Checked.Equal(k.Record.Checked)} }()
				defer fetch.Recover(r.reader.opts.Log, new(error))
				now = p.files.Recall(ctx, p.query, k)
			})
		case !fresh || s.State != resolve.Present:
			r.learn(i, p.files.Recall(ctx, p.query, k))
		}
	}
	if r.recalls.pending == 0 {
		return
	}
	// A hosted repository that comes first is as far away as the shared cache, and is needed anyway.
	if d := r.decide(by); d.Action == resolve.Ask && !r.in.Sources[d.Await[0]].Shared {
		r.ask(d.Await[0], d.Await[0] == d.Likely)
	}
	headStart := r.reader.pace.headStart()
	for end := time.Now().Add(headStart); r.takeRecall(nil, end); {
	}
	r.reader.pace.note(headStart, r.recalls.pending == 0)
}

// takeRecall waits for a pending lookup, unless ready is closed or the deadline passes first.
func (r *resolution) takeRecall(ready <-chan struct{}, deadline time.Time) bool {
	if r.recalls.pending == 0 {
		return false
	}
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	select {
	case k := <-r.recalls.results:
		r.noteRecall(k)
		return true
	case <-ready:
	case <-timer.C:
	}
	return false
}

// noteRecall lets an upstream's own answer stand, unless that denies a release that was once there.
func (r *resolution) noteRecall(k recalled) {
	s, p := &r.in.Sources[k.source], &r.parts[k.source]
	p.recalling = false
	r.recalls.pending--
	if p.fetch != nil {
		answered := s.Reply == resolve.Fetched || s.Reply == resolve.Confirmed
		if !k.isNews || answered && (s.State == resolve.Present || k.State != resolve.Present || !k.Immutable) {
			return
		}
		p.fetch.Leave()
		p.wait = wait{}
	}
	r.learn(k.source, k.Knowledge)
}

// awaitRecall waits for a pending lookup if that could overturn a final decision, and
// reports whether it did.
func (r *resolution) awaitRecall(d resolve.Decision) bool {
	if r.recalls.pending == 0 {
		return false
	}
	isSound := d.Action == resolve.Serve && d.Outcome < resolve.Stale
	for i := 0; isSound && i < len(r.parts); i++ {
		s, p := &r.in.Sources[i], &r.parts[i]
		switch {
		case !p.recalling:
		case s.State == resolve.Unasked:
			isSound = false
		case d.Winner >= 0 && i > d.Winner && s.Immutable && !r.in.Sources[d.Winner].Overrides:
			// Other replicas may have settled on a lower upstream's release before the
			// winner had one, unless that upstream lacks it.
			if r.ask(i, false); r.takeRecall(p.fetch.Done(), time.Now().Add(r.reader.opts.recallLimit())) {
				return true
			}
			result, _ := p.fetch.Result()
			isSound = result.Record.Absent
		}
	}
	if !isSound {
		r.noteRecall(<-r.recalls.results)
	}
	return !isSound
}

// share has the other replicas see what has just been fetched before the client does,
// since its next request, for the checksum, may go to one of them.
func (r *resolution) share() {
	reader := r.reader
	if reader.opts.Share == nil || reader.pace.headStart() < reader.pace.usual {
		return
	}
	ctx, cancel := context.WithTimeout(reader.ctx, reader.pace.usual)
	defer cancel()
	var uploads sync.WaitGroup
	defer uploads.Wait()
	for i, s := range r.in.Sources {
		if p := r.parts[i]; s.Shared && s.Reply == resolve.Fetched && s.State == resolve.Present && !s.Immutable && !p.inFetch && s.Record.Size <= fetch.SmallFile {
			uploads.Go(func() { reader.opts.Share(ctx, p.query.Key) })
		}
	}
}

// isContested reports whether another replica may change the answer at any moment. A
// large document costs too much to be merged for every request.
func (r *resolution) isContested() bool {
	return slices.ContainsFunc(r.in.Sources, func(s resolve.Source) bool { return s.Contested }) &&
		!slices.ContainsFunc(r.in.Sources, func(s resolve.Source) bool { return s.Shared && s.Record.Size > fetch.SmallFile })
}
