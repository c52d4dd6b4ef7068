package lookup

import (
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/resolve"
	"repoproxy/upstream"
)

// pages returns what the directory pages link to of the upstreams that have no metadata
// for it, which is how sbt finds a plugin's versions. a has the sources of that metadata,
// and gets what the pages rest on. Central takes many pages for scraping, so none is
// fetched that no build needs: a listed version's, or one near the root.
func (v *View) pages(l layout.Layout, dir layout.Path, a *Answer) (names []string, _ error) {
	path, err := dir.Child(layout.Listing)
	if err != nil || l.Translates() || len(dir.Segments()) < 2 {
		return nil, nil
	} else if isVersionDir(strings.TrimPrefix(dir.String(), dir.Parent().String())) && listsVersions(l) && v.isListedVersion(dir) {
		return nil, nil
	}
	r := v.begin(path, func(u *upstream.Upstream) string {
		mayHaveList := func(s resolve.Source) bool {
			return s.Name == u.Name() && !s.Excluded.Refuses() && s.State != resolve.Missing && s.State != resolve.Unasked
		}
		if u.Hosted() || u.Layout().Translates() || slices.ContainsFunc(a.Sources, mayHaveList) {
			return "it is listed without its page"
		}
		return ""
	})
	d := r.settle(resolve.Merged)
	switch d.Action {
	case resolve.Refused:
		return nil, nil
	case resolve.Unavailable:
		return nil, d.Cause
	}
	if a.Keys = slices.Concat(a.Keys, r.answer(d).Keys); d.Action == resolve.Serve && d.Outcome > a.Outcome {
		a.Outcome, a.Cause = d.Outcome, d.Cause
	}
	for i, s := range r.in.Sources {
		if s.State != resolve.Present || s.Excluded.Refuses() {
			continue
		}
		text, err := r.answer(resolve.Decision{Action: resolve.Serve, Winner: i}).Read(v.reader.ctx)
		if err != nil {
			return names, err
		}
		for name := range strings.SplitSeq(string(text), "\n") {
			if name != "" && r.offersEntry(s.Name, dir, name) {
				names = append(names, name)
			}
		}
		if !slices.Contains(a.Upstreams, s.Name) {
			a.Upstreams = append(a.Upstreams, s.Name)
		}
	}
	return names, nil
}
