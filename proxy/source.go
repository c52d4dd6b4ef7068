package proxy

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/layout"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// source is one upstream's part in resolving one path.
type source struct {
	*upstream.Upstream
	path      layout.Path
	key       cache.Key
	immutable bool
	format    *merge.Format // set for a document that is merged
	// vouches is set if the upstream owns the path or has served its group.
	vouches bool

	// record is the best knowledge so far, if known. It expires at expires, or
	// never if that is zero.
	record  cache.Record
	known   bool
	expires time.Time
	routes  *routes
	// unasked is set offline, where what is not cached has to pass for absent.
	unasked bool
	// inShared is set if the shared cache has a body that could not be adopted at
	// once, and offered then describes it.
	sharedAsked, inShared bool
	offered               cache.Record

	// fetch is the lookup, once asked. Its answer is waited for until giveUp, and
	// its body for patience.
	fetch    *fetch
	giveUp   time.Time
	patience time.Duration
	// outcome and err are what came of waiting. With err set, record is stale.
	outcome   Outcome
	err       error
	streaming bool
}

// waitMode says whether to give up on a slow upstream.
type waitMode bool

const (
	impatient waitMode = false
	patient   waitMode = true
)

var errSlow = errors.New("no answer yet")

// sources returns the view's upstreams that may serve path, with what is cached of each.
func (p *Proxy) sources(v *view, path layout.Path) []*source {
	var sources []*source
	for _, u := range v.members {
		if v.refusal(u, path) == "" {
			sources = append(sources, p.source(v.routes, u, path))
		}
	}
	for i, s := range sources {
		if s.Replicated() && s.immutable && s.record.Absent && slices.ContainsFunc(sources[i+1:], (*source).has) {
			// Asking the bucket on every hit of a public file would cost too much.
			s.expires = s.record.Checked.Add(v.NotFoundTTL)
		}
	}
	if settled(sources) == nil {
		p.adoptShared(sources...)
	}
	if len(sources) > 1 && settled(sources) == nil {
		project, inProject := path.Project()
		for _, s := range sources {
			if _, s.vouches = s.Owns(path); !s.vouches && inProject {
				s.vouches, _ = p.served.Get(servedKey(s.Name(), project.Group))
			}
		}
	}
	return sources
}

func servedKey(upstream, group string) string { return upstream + "/" + group }

func (p *Proxy) source(r *routes, u *upstream.Upstream, path layout.Path) *source {
	s := &source{Upstream: u, path: path, key: cache.Key{Upstream: u.Name(), Path: path.String()}, routes: r, outcome: Hit}
	if format, merged := r.Format(path); merged {
		s.format = &format
	}
	s.immutable = u.Immutable(path) && s.format == nil
	if record, ok := p.store.Get(s.key); ok {
		if s.learn(record); record.Absent {
			p.store.Touch(s.key) // a build needs its absences too, once upstreams are gone
		}
	}
	if !s.known && r.Offline && !u.Hosted() {
		s.record, s.known, s.unasked = cache.Record{Absent: true}, true, true
	}
	return s
}

func (s *source) learn(record cache.Record) {
	s.record, s.known = record, true
	switch {
	case s.Replicated() && (record.Absent || !s.immutable):
		s.expires = time.Unix(0, 0) // another replica may take a deploy at any moment
	case !s.Hosted() && (!record.Absent && s.immutable || s.routes.Offline):
		s.expires = time.Time{}
	case record.Source != s.Source() || record.Checked.After(time.Now()):
		// What another address said was absent proves nothing, even in an outage.
		s.expires, s.known = time.Unix(0, 0), !record.Absent
	case record.Absent:
		s.expires = record.Checked.Add(s.routes.NotFoundTTL)
	default:
		s.expires = record.Checked.Add(s.routes.MetadataTTL)
	}
}

func (s *source) has() bool     { return s.known && !s.record.Absent }
func (s *source) fresh() bool   { return s.known && (s.expires.IsZero() || time.Now().Before(s.expires)) }
func (s *source) stoodIn() bool { return s.has() && s.record.Provisional }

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

// keysOf lists the records that the sources' knowledge comes from.
func keysOf(sources ...*source) (keys []cache.Key) {
	for _, s := range sources {
		if s.known && !s.unasked {
			keys = append(keys, s.key)
		}
	}
	return keys
}

// outranks reports whether the source's release stands although higher comes first.
// A hosted upstream is never outranked for good, since teams deploy patched copies.
func (s *source) outranks(higher *source) bool {
	if higher.Hosted() {
		return higher.fresh() && !higher.has()
	}
	return slices.Contains(s.record.Outranks, higher.Name())
}

// answer serves the source's file as it stands, in place of the higher ones'.
func (s *source) answer(higher []*source) answer {
	a := answer{upstreams: []string{s.Name()}, outcome: s.outcome, cause: s.err, key: s.key, record: s.record, expires: s.expires}
	for _, other := range higher {
		if other.Hosted() {
			a.expires = earliest(a.expires, other.expires)
		}
	}
	a.keys = append(keysOf(slices.DeleteFunc(slices.Clone(higher), (*source).has)...), s.key)
	if f := s.fetch; f != nil && s.err == nil && (s.streaming || f.unstored) {
		a.download = f
	}
	return a
}

// crown makes the winner's answer, and records whom a release outranks, and
// whether the file stood in for a failing upstream.
func (p *Proxy) crown(winner *source, higher []*source) answer {
	a := winner.answer(higher)
	var outranked []string
	for _, s := range higher {
		if s.err != nil {
			a.outcome, a.cause = Provisional, s.err
		} else if !s.unasked && !s.Hosted() {
			outranked = append(outranked, s.Name())
			a.outcome = max(a.outcome, min(s.outcome, Revalidated))
		}
		if !winner.immutable {
			a.expires = earliest(a.expires, s.expires)
		}
	}
	if len(higher) == 0 {
		return a
	}
	// Adding to the list could settle another group on this file, after that group
	// has served one from an upstream that is on it.
	hasItNow := func(name string) bool {
		record, ok := p.store.Get(cache.Key{Upstream: name, Path: winner.key.Path})
		return ok && !record.Absent
	}
	if !winner.immutable || slices.ContainsFunc(a.record.Outranks, hasItNow) {
		outranked = nil
	}
	rank := func(r *cache.Record) {
		r.Outranks = slices.Compact(slices.Sorted(slices.Values(slices.Concat(r.Outranks, outranked))))
		r.Provisional = a.outcome == Provisional
	}
	ranked := a.record
	if rank(&ranked); a.download != nil {
		p.fetches.whenStored(a.download, rank)
	} else if ranked.Provisional != a.record.Provisional || len(ranked.Outranks) != len(a.record.Outranks) {
		p.logStoreError(p.store.Update(a.key, a.record, rank))
	}
	return a
}

// logStoreError reports a write that the answer does not depend on. The store
// reports a full disk itself, once.
func (p *Proxy) logStoreError(err error) {
	if err != nil && !errors.Is(err, cache.ErrNoSpace) {
		p.log.Error("could not write to the cache", "error", err)
	}
}

// noSource explains a path that no upstream may be asked for.
func (v *view) noSource(path layout.Path) error {
	message := "no upstream may serve it"
	for _, u := range v.members {
		message += fmt.Sprintf("; %s (%s)", u.Name(), v.refusal(u, path))
	}
	return notFound(message)
}

// earliest treats the zero time as never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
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
