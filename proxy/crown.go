package proxy

import (
	"slices"

	"repoproxy/cache"
)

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
