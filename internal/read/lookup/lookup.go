package lookup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/policy"
	"repoproxy/internal/read/resolve"
	"repoproxy/internal/read/source"
	"repoproxy/upstream"
)

// Request asks for one path, as Maven 2 names it.
type Request struct {
	Path layout.Path
	// ByUpstream asks for repo-metadata.json keyed by upstream.
	ByUpstream bool
	// Layout shapes a listing, and says whether a raw upstream's own checksums are wanted.
	Layout layout.Layout
}

// Lookup returns the answer to a request, which the caller must not change. Clients
// that ask at the same time share one resolution, which ctx does not cancel.
func (v *View) Lookup(ctx context.Context, request Request) *Answer {
	r, path := v.reader, request.Path
	flight := r.flights.DoChan(fmt.Sprintf("%d %p %t %s %d %s", r.epoch.Load(), v, request.ByUpstream, request.Layout, path.Kind(), path), func() (_ any, err error) {
		if !r.enter() {
			return nil, errors.New("the server is shutting down")
		}
		defer r.work.Done()
		defer fetch.Recover(r.opts.Log, &err)
		return untilSound(func() *Answer {
			version := r.store.Version(path.String())
			a := *v.answer(request)
			a.Version = version
			return &a
		}), nil
	})
	select {
	case result := <-flight:
		if result.Err != nil {
			return unavailable(result.Err)
		}
		return result.Val.(*Answer)
	case <-ctx.Done():
		return unavailable(context.Cause(ctx))
	}
}

func (v *View) answer(request Request) *Answer {
	path := request.Path
	if path.IsListing() { // no rule has filtered it
		return new(Answer).failing(resolve.Absent, errors.New("the name is the server's own"))
	} else if format, merged := v.config.Format(path); merged {
		return v.merged(request, format)
	} else if signed, ok := path.Signed(); ok {
		return v.signature(path, signed)
	}
	switch path.Kind() {
	case layout.Checksum:
		return v.checksum(request)
	case layout.Directory:
		return v.listing(request.Layout, path)
	}
	return v.begin(path, nil).file()
}

// resolution is the state of working out one answer.
type resolution struct {
	*View
	in resolve.Input
	// parts has an entry for each of in.Sources.
	parts   []part
	recalls recalls
	// skip gives a reason to leave out an upstream that the policy allows. It may be nil.
	skip func(*upstream.Upstream) string
	// anyAge lifts min_age.
	anyAge bool
}

// part is the way to one source's knowledge.
type part struct {
	*member
	check *policy.Check
	query source.Query
	open  opener
	// recalling is set while the shared cache has yet to answer.
	recalling bool
	// referred is set if the source takes part only while another redirects to it.
	referred bool
	wait
}

// begin gathers what is known of a path without asking.
func (v *View) begin(path layout.Path, skip func(*upstream.Upstream) string) *resolution {
	r := &resolution{View: v, in: resolve.Input{Repository: v.Name}, skip: skip}
	r.add(path, skip)
	return r
}

func (r *resolution) add(path layout.Path, skip func(*upstream.Upstream) string) {
	check := r.Policy.For(path)
	if len(r.parts) == 0 {
		r.in.Denied = check.Client()
	}
	r.parts, r.in.Sources = slices.Grow(r.parts, len(r.Upstreams)), slices.Grow(r.in.Sources, len(r.Upstreams))
	for _, u := range r.Upstreams {
		r.addSource(r.members[u.Name()], path, check, skip)
	}
}

func (r *resolution) addSource(m *member, path layout.Path, check *policy.Check, skip func(*upstream.Upstream) string) {
	s := resolve.Source{Name: m.Name(), Excluded: check.Source(m.Name())}
	if strings.HasPrefix(path.String(), ".meta/") && len(r.Upstreams) > 1 {
		s.Excluded.Rule = "one member's list of prefixes would hide the other members from Maven"
	} else if !s.Excluded.Refuses() && skip != nil {
		s.Excluded.Rule = skip(m.Upstream)
	}
	r.parts, r.in.Sources = append(r.parts, part{member: m, check: check, query: r.query(m, path)}), append(r.in.Sources, s)
	if i := len(r.parts) - 1; !s.Excluded.Refuses() {
		if r.learn(i, r.known(m, path)); r.in.Sources[i].Record.Absent {
			r.reader.store.Touch(r.parts[i].query.Key) // a build needs its absences too, once upstreams are gone
		}
	}
}

func (r *resolution) learn(i int, k source.Knowledge) {
	s := &r.in.Sources[i]
	s.Knowledge, s.Trusted, r.parts[i].open = k.Knowledge, s.Trusted || k.HasGroup, k.Open
}

// decide has one of package resolve's functions look at what is known now.
func (r *resolution) decide(by func(resolve.Input) resolve.Decision) resolve.Decision {
	r.in.Now = time.Now()
	r.followReferrals()
	for i := range r.in.Sources {
		s, p := &r.in.Sources[i], &r.parts[i]
		if s.Young = (policy.Verdict{}); s.State == resolve.Present && !r.anyAge {
			s.Young = r.age(p.check, p.member, p.query.Path, s.Record)
		}
	}
	return by(r.in)
}

// settle asks the sources that the decisions name, until one is final.
func (r *resolution) settle(by func(resolve.Input) resolve.Decision) resolve.Decision {
	defer r.leave()
	for recalled := r.in.Denied.Refuses(); ; {
		d := r.decide(by)
		if !recalled && !d.Pinned {
			r.recall(by)
			recalled = true
			continue
		} else if !d.Pinned && r.recallReferred() {
			continue
		} else if d.Action != resolve.Ask {
			if r.awaitRecall(d) {
				continue
			}
			r.share()
			return d
		}
		for _, i := range d.Start {
			r.ask(i, i == d.Likely)
		}
		r.awaitAll(d.Await, d.Patient)
	}
}

// file resolves a path that one source serves, and notes in its record that it has won.
func (r *resolution) file() *Answer {
	d := r.settle(resolve.File)
	a := r.answer(d)
	if d.Action != resolve.Serve {
		return a
	}
	for _, i := range d.Displaced {
		r.reader.logWrite(r.Mark(r.parts[i].query.Key, r.in.Sources[i].Record, func(record *cache.Record) {
			record.Repositories = slices.DeleteFunc(slices.Clone(record.Repositories), func(name string) bool { return name == r.Name })
		}))
	}
	record, p := a.Record, r.parts[d.Winner]
	if !r.in.Sources[d.Winner].Immutable {
		r.reader.stampFile(r.Name+"/"+p.query.Path.String(), a)
	}
	changed := d.Mark(r.Name, &record)
	note := func(stored cache.Record) {
		if changed {
			r.reader.logWrite(r.Mark(p.query.Key, stored, func(record *cache.Record) { d.Mark(r.Name, record) }))
		}
		if project, ok := p.query.Path.Project(); ok {
			r.reader.noteServedGroup(p.Name(), project.Group)
		}
	}
	if a.Download != nil {
		a.Download.WhenStored(note)
	} else if changed || d.Outcome != resolve.Hit {
		note(a.Record)
	}
	return a
}
