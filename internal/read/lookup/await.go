package lookup

import (
	"cmp"
	"errors"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/upstream"
)

// wait is a resolution's interest in a fetch. Its answer is waited for until giveUp,
// and its body for patience.
type wait struct {
	fetch    *fetch.Fetch
	giveUp   time.Time
	patience time.Duration
	// inFetch is set if the body is not in the cache: it streams, or cannot be stored.
	inFetch bool
}

// ask starts or joins a source's fetch.
func (r *resolution) ask(i int, likely bool) {
	s, p, opts := &r.in.Sources[i], &r.parts[i], r.reader.opts
	if p.fetch != nil {
		return
	}
	request := fetch.Request{File: p.query.File, Seen: s.Record.Checked, Likely: likely, Immutable: s.Immutable, Volatile: s.Volatile, Unverified: p.check.Unverified()}
	if s.Offered {
		request.Offer, request.OfferExpired, request.Seen = new(s.Record), !s.Fresh(r.in.Now), time.Time{}
	} else if s.State == resolve.Present {
		routes, path := r.Routes, p.query.Path
		request.Cached, request.CheckReferral = new(s.Record), func(target string) error { return routes.checkReferral(target, path) }
	}
	trialWait, failing := p.TrialWait()
	p.fetch = r.reader.fetcher.Join(request, p.files.Get)
	switch {
	case s.State != resolve.Unknown && !s.Offered && !s.Volatile && p.fetch.LastFailure != nil:
		p.patience = opts.Refresh / 15 // it was waited out last time
	case request.Cached != nil:
		p.patience = opts.Refresh
	default:
		p.patience = cmp.Or(p.Patience(), opts.Patience) // an old absence may have become a false 404
	}
	if p.giveUp = p.fetch.Started.Add(p.patience); failing && !s.Offered {
		p.giveUp = time.Now().Add(trialWait)
	}
}

// awaitAll has the sources' bodies downloaded, and waits until each is done, or has
// begun to stream, or unless patient is taking too long. A late answer of the shared
// cache ends the wait, for a new decision.
func (r *resolution) awaitAll(sources []int, patient bool) {
	for _, i := range sources {
		r.parts[i].fetch.Claim()
	}
	for _, i := range sources {
		p := &r.parts[i]
		until := p.giveUp
		if patient {
			until = time.Now().Add(r.reader.opts.recallLimit())
		}
		if r.takeRecall(p.fetch.Ready(), until) {
			return
		} else if patient {
			<-p.fetch.Ready()
		}
		r.noteReply(i, closedBy(p.fetch.Ready(), p.giveUp) || closedBy(p.fetch.Ready(), p.fetch.DownloadBegan().Add(p.patience)))
	}
}

func (r *resolution) noteReply(i int, ready bool) {
	s, p := &r.in.Sources[i], &r.parts[i]
	result, done := p.fetch.Result()
	switch {
	case !ready:
		r.noteFailure(i, resolve.Slow, &upstream.Failure{Upstream: s.Name, Err: errors.New("no answer yet")})
	case errors.Is(result.Err, cache.ErrGone): // another copy was stored meanwhile
		p.fetch.Leave()
		p.wait = wait{}
		r.learn(i, r.known(p.member, p.query.Path))
	case result.Err != nil:
		r.noteFailure(i, resolve.Failed, result.Err)
	default:
		if offer := s.Record; s.Offered && !done { // it has no record until it is whole, and must not lose its wins meanwhile
			result.Record.Repositories, result.Record.Outranks, result.Record.Imported = offer.Repositories, offer.Outranks, offer.Imported
		}
		s.State, s.Record, s.Reply, s.Err, s.Offered = resolve.Present, result.Record, resolve.Fetched, nil, false
		if p.inFetch = !done || result.Unstored; !done {
			s.Record.Modified = p.fetch.Modified
		} else if result.Confirmed {
			s.Reply = resolve.Confirmed
		} else if result.Record.Absent {
			s.State = resolve.Missing
		}
	}
}

// noteFailure keeps a stale copy. It keeps a stale absence unless the source has
// begun to send the file, rather than a page in its place.
func (r *resolution) noteFailure(i int, reply resolve.Reply, err error) {
	s := &r.in.Sources[i]
	began := !r.parts[i].fetch.DownloadBegan().IsZero() && !errors.Is(err, upstream.ErrPlaceholder)
	if s.Offered || s.State != resolve.Present && began {
		s.State, s.Offered = resolve.Unknown, false
	}
	s.Reply, s.Err = reply, err
}

func (r *resolution) leave() {
	if r.recalls.stop != nil {
		r.recalls.stop()
	}
	for _, p := range r.parts {
		if p.fetch != nil {
			p.fetch.Leave()
		}
	}
}

func closedBy(c <-chan struct{}, deadline time.Time) bool {
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	select {
	case <-c:
	case <-timer.C:
	}
	select {
	case <-c:
		return true
	default:
		return false
	}
}
