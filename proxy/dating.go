package proxy

import (
	"regexp"
	"sort"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
)

const (
	// oneByOne is how many young versions in a row are dated singly, before
	// dating goes on by halving.
	oneByOne = 6
	// olderLines is how many release lines below the newest, major and minor each,
	// are checked for a young patch release.
	olderLines = 3
)

var versionElement = regexp.MustCompile(`<(?:version|latest|release)>\s*([^<\s]+)`)

// dating finds the young versions in one upstream's list, with a number of requests
// that grows with the logarithm of how many there are. It dates a version by its POM.
//
// New versions are nearly always at the end of a list, so it works from there. A
// young one that it misses stays listed until a client asks for it, and is
// refused then.
type dating struct {
	p     *Proxy
	view  *view
	share *source
	poms  map[string]layout.Path

	dates map[string]time.Time
	young map[string]bool
	// matures is when the next young version is allowed.
	matures time.Time
	// undated is set once the upstream has turned out to give no dates.
	undated bool
	err     error
}

// youngVersions dates the versions of poms, which document lists.
func (p *Proxy) youngVersions(v *view, share *source, poms map[string]layout.Path, document []byte) *dating {
	d := &dating{p: p, view: v, share: share, poms: poms, dates: map[string]time.Time{}, young: map[string]bool{}}
	var ascending []string
	for name, pom := range poms {
		ascending = append(ascending, name)
		if s := p.source(v.routes, share.Upstream, pom); s.has() {
			d.settle(name, s)
		} else if v.Offline {
			d.young[name] = true // it cannot be dated, nor served
		}
	}
	if v.Offline {
		return d
	}
	version.Sort(ascending)
	d.fromEnd(ascending)
	if listed := share.record.Modified; !listed.IsZero() && time.Since(listed) > share.MinAge() && len(d.young) == 0 {
		return d // nothing has been published lately
	}
	// Many upstreams list in order of publication, and name the last as the latest.
	var listed []string
	for _, match := range versionElement.FindAllSubmatch(document, -1) {
		name := string(match[1])
		if _, ok := poms[name]; ok && strings.HasPrefix(string(match[0]), "<version>") {
			listed = append(listed, name)
		} else if ok {
			d.isYoung(name)
		}
	}
	d.fromEnd(listed)
	for segments := 1; segments <= 2; segments++ {
		for _, line := range newestLines(ascending, segments) {
			d.fromEnd(line)
		}
	}
	return d
}

// newestLines splits versions by their first segments, and returns the last few parts.
func newestLines(ascending []string, segments int) (lines [][]string) {
	line := func(name string) string {
		parts := strings.SplitN(name, ".", segments+1)
		return strings.Join(parts[:min(segments, len(parts)-1)], ".")
	}
	for end := len(ascending); end > 0 && len(lines) <= olderLines; {
		start := end - 1
		for start > 0 && line(ascending[start-1]) == line(ascending[end-1]) {
			start--
		}
		lines, end = append(lines, ascending[start:end]), start
	}
	return lines
}

// fromEnd marks the run of young versions at the end of a sequence.
func (d *dating) fromEnd(names []string) {
	young, old := len(names), -1 // names[young:] are young, and names[old] is not
	for step := 1; young > 0 && old < 0; {
		if probe := max(young-step, 0); d.isYoung(names[probe]) {
			young = probe
		} else {
			old = probe
		}
		if len(names)-young >= oneByOne {
			step *= 2
		}
	}
	between := names[old+1 : young]
	first := old + 1 + sort.Search(len(between), func(i int) bool { return d.isYoung(between[i]) })
	for _, name := range names[first:] {
		if _, dated := d.dates[name]; !dated && d.err == nil {
			d.young[name] = true
		}
	}
}

// isYoung dates a version. One that cannot be dated counts as old, since an outage
// must not shrink a list; its files are checked when they come.
func (d *dating) isYoung(name string) bool {
	if _, dated := d.dates[name]; dated || d.err != nil {
		return d.young[name]
	}
	s := d.p.source(d.view.routes, d.share.Upstream, d.poms[name])
	if d.p.consult([]*source{s}); !s.known {
		d.err = s.err
		return false
	}
	d.settle(name, s)
	return d.young[name]
}

func (d *dating) settle(name string, s *source) {
	if s.streaming {
		s.record.Modified = s.fetch.modified
	}
	switch {
	case s.record.Imported:
		d.note(name, time.Time{})
	case s.has() && !s.record.Modified.IsZero():
		d.note(name, d.p.published(s.Name(), s.path, s.record))
	case !s.has(): // it has no POM, but is no younger than the list that names it
		d.note(name, earliest(d.share.record.Modified, d.p.firstSeen(s.Name(), s.path)[0]))
	default:
		if !d.undated {
			d.dateAllByFirstSight()
		}
		d.note(name, d.p.published(s.Name(), s.path, s.record))
	}
}

func (d *dating) dateAllByFirstSight() {
	d.undated = true
	var names []string
	var paths []layout.Path
	for name, pom := range d.poms {
		if _, dated := d.dates[name]; !dated {
			names, paths = append(names, name), append(paths, pom)
		}
	}
	for i, seen := range d.p.firstSeen(d.share.Name(), paths...) {
		d.note(names[i], seen)
	}
}

func (d *dating) note(name string, published time.Time) {
	d.dates[name] = published
	delete(d.young, name)
	if allowed := published.Add(d.share.MinAge()); time.Now().Before(allowed) {
		d.young[name], d.matures = true, earliest(d.matures, allowed)
	}
}
