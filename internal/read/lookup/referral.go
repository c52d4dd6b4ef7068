package lookup

import (
	"errors"
	"slices"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/policy"
	"repoproxy/internal/read/resolve"
	"repoproxy/internal/read/source"
	"repoproxy/upstream"
)

// An upstream that redirects to the same file at another upstream lacks it, and its
// absence names the other. If that is no member of the repository, it joins this one
// resolution in the place of the first, with its own cache, health and rules.

// notReferred excludes a source to which no other redirects any more.
const notReferred = "no member of the repository redirects to it"

// followReferrals brings the sources up to date with what is known now.
func (r *resolution) followReferrals() {
	refers := func(s resolve.Source) bool { return s.Record.RefersTo != "" }
	if !r.hasReferred() && !slices.ContainsFunc(r.in.Sources, refers) {
		return
	}
	reached := map[int]bool{}
	for start := 0; start < len(r.parts) && !r.parts[start].referred; start++ {
		trail := []int{start}
		for next := r.follow(start); next >= 0; next = r.follow(next) {
			if slices.Contains(trail, next) {
				r.distrust(next, errors.New("redirects to an upstream that redirects back"))
				break
			}
			trail, reached[next] = append(trail, next), true
		}
	}
	for i := range r.parts {
		if s := &r.in.Sources[i]; r.parts[i].referred && !reached[i] && !s.Excluded.Refuses() {
			s.Excluded = policy.Verdict{Rule: notReferred}
		}
	}
}

func (r *resolution) hasReferred() bool { return len(r.parts) > 0 && r.parts[len(r.parts)-1].referred }

// follow returns the source to which one redirects, which it adds if need be, or -1.
func (r *resolution) follow(from int) int {
	name, path := r.in.Sources[from].Record.RefersTo, r.parts[from].query.Path
	target := r.members[name]
	if name == "" || r.in.Sources[from].Excluded.Refuses() {
		return -1
	} else if target == nil {
		r.forgetReferral(from)
		return -1
	}
	i := slices.IndexFunc(r.parts, func(p part) bool { return p.member == target && p.query.Path == path })
	if i < 0 {
		if !r.Has(name) {
			r.View = &View{r.Routes, r.Name, append(slices.Clip(r.Upstreams), target.Upstream)}
		}
		r.addSource(target, path, r.parts[from].check, r.skip)
		i = len(r.parts) - 1
		r.parts[i].referred, r.in.Sources[i].Follows = true, r.in.Sources[from].Name
	}
	if s := &r.in.Sources[i]; s.Excluded.Rule == notReferred {
		s.Excluded = policy.Verdict{}
	}
	return i
}

// checkReferral fails while the upstream that another has begun to redirect to cannot say
// whether it has the file. The other's copy is then the last good one.
func (rs *Routes) checkReferral(target string, path layout.Path) error {
	if view := rs.Views[target]; view != nil {
		r := view.begin(path, nil)
		r.anyAge = true
		if d := r.settle(resolve.Merged); d.Action == resolve.Unavailable { // which pins nothing
			return d.Cause
		}
	}
	return nil
}

// forgetReferral has an upstream asked again, since the one that it named is gone.
func (r *resolution) forgetReferral(i int) {
	s := &r.in.Sources[i]
	if s.Record.RefersTo = ""; r.config.Offline || s.Reply == resolve.Direct {
		s.State = resolve.Unasked
		return
	}
	s.State, s.Expires = resolve.Unknown, source.Expired()
	r.distrust(i, errors.New("redirects to an upstream that a reload has removed"))
}

// distrust makes a failure of an absence, unless the source is about to be asked anyway.
func (r *resolution) distrust(i int, cause error) {
	if s := &r.in.Sources[i]; s.Reply == resolve.Fetched || s.Reply == resolve.None && s.Fresh(r.in.Now) {
		s.State, s.Reply, s.Err = resolve.Unknown, resolve.Failed, &upstream.Failure{Upstream: s.Name, Err: cause}
	}
}

// recallReferred is recall for the sources that have joined since, and reports whether there were any.
func (r *resolution) recallReferred() (found bool) {
	for i := r.recalls.covered; i < len(r.parts) && r.parts[i].referred; i++ {
		if s, p := r.in.Sources[i], r.parts[i]; !s.Excluded.Refuses() && s.Reply == resolve.None {
			r.learn(i, p.files.Recall(r.reader.ctx, p.query, source.Knowledge{Knowledge: s.Knowledge, Open: p.open}))
			found = true
		}
	}
	r.recalls.covered = len(r.parts)
	return found
}
