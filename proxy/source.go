package proxy

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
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
