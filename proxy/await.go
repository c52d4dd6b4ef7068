package proxy

import (
	"errors"
	"time"

	"repoproxy/cache"
	"repoproxy/upstream"
)

// waitMode says whether to give up on a slow upstream.
type waitMode bool

const (
	impatient waitMode = false
	patient   waitMode = true
)

var errSlow = errors.New("no answer yet")

// ask starts or joins the lookup, unless the cache has a fresh answer.
func (p *Proxy) ask(s *source, likely bool) {
	if s.fetch != nil || s.fresh() {
		return
	}
	trialWait, failing := s.TrialWait()
	s.fetch = p.join(s, likely)
	switch {
	case s.known && s.fetch.lastFailure != nil:
		s.patience = p.timing.Refresh / 15 // it was waited out last time
	case s.has():
		s.patience = p.timing.Refresh
	default:
		s.patience = p.timing.Patience // an old absence may have become a false 404
	}
	if s.giveUp = s.fetch.started.Add(s.patience); failing && !s.inShared {
		s.giveUp = time.Now().Add(trialWait)
	}
}

// await has the source's body downloaded, if it has one, and waits until that is
// done, or has begun to stream, or is taking too long.
func (p *Proxy) await(s *source, mode waitMode) {
	f := s.fetch
	if f == nil {
		return
	}
	p.fetches.claim(f)
	if mode == patient && !s.known {
		<-f.ready
	} else if !closedBy(f.ready, s.giveUp) && !closedBy(f.ready, p.fetches.downloadBegan(f).Add(s.patience)) {
		s.outcome, s.err = Stale, &upstream.Failure{Upstream: s.Name(), Err: errSlow}
		s.known = s.has() || s.known && p.fetches.downloadBegan(f).IsZero()
		return
	}
	switch {
	case !isClosed(f.done):
		s.record, s.known, s.streaming, s.outcome, s.err = cache.Record{}, true, true, Miss, nil
	case f.err != nil:
		s.outcome, s.err = Stale, f.err
		s.known = s.has() || s.known && !errors.Is(f.err, upstream.ErrMismatch)
	default:
		s.learn(f.record)
		s.known, s.outcome, s.err = true, f.outcome, nil
	}
}

func (p *Proxy) leave(sources []*source) {
	for _, s := range sources {
		if s.fetch != nil {
			p.fetches.leave(s.fetch)
		}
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

func closedBy(c <-chan struct{}, deadline time.Time) bool {
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	select {
	case <-c:
		return true
	case <-timer.C:
		return isClosed(c)
	}
}
