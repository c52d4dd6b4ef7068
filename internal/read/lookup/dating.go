package lookup

import (
	"errors"
	"regexp"
	"slices"
	"sort"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/read/resolve"
	"repoproxy/upstream"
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
	filter *versionFilter
	member *member
	// listed is the date of the list, and versions are sorted as text.
	listed   time.Time
	versions []string

	dated, young map[string]bool
	// undated is set once the upstream has turned out to give no dates.
	undated bool
	err     error
}

// date adds those of a share's versions that are young to f.young.
func (f *versionFilter) date(share Share, versions []string) {
	slices.Sort(versions)
	d := &dating{
		filter: f, member: f.members[share.Key.Upstream], listed: share.Record.Modified, versions: slices.Compact(versions),
		dated: map[string]bool{}, young: map[string]bool{},
	}
	for _, name := range d.versions {
		if pom, _ := f.pom(name); f.isCached(name) {
			if k := f.known(d.member, pom); k.State == resolve.Present {
				d.settle(name, k.Knowledge)
			}
		}
	}
	if !f.config.Offline {
		d.search(share.Document)
	}
	for _, name := range d.versions {
		// Offline, what is not cached cannot be dated, nor served. An import is exempt.
		if d.young[name] || f.config.Offline && !d.dated[name] && !share.Record.Imported && d.isYoungOrUnasked(name) {
			f.young[name] = true
		}
	}
	if d.err != nil && f.decision.Outcome < resolve.Stale {
		f.decision.Outcome, f.decision.Cause = resolve.Stale, d.err
	}
}

func (d *dating) isYoungOrUnasked(name string) bool {
	pom, _ := d.filter.pom(name)
	k := d.filter.known(d.member, pom)
	if k.State == resolve.Present {
		d.settle(name, k.Knowledge)
	}
	return k.State != resolve.Present || d.young[name]
}

func (d *dating) search(document []byte) {
	ascending := slices.Clone(d.versions)
	version.Sort(ascending)
	d.fromEnd(ascending)
	if !d.listed.IsZero() && time.Since(d.listed) > d.member.MinAge() && len(d.young) == 0 {
		return // nothing has been published lately
	}
	// Many upstreams list in order of publication, and name the last as the latest.
	var listed []string
	for _, match := range versionElement.FindAllSubmatch(document, -1) {
		name := string(match[1])
		if _, ok := slices.BinarySearch(d.versions, name); ok && strings.HasPrefix(string(match[0]), "<version>") {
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
}

// isYoung dates a version. One that cannot be dated counts as old, since an outage
// must not shrink a list; its files are checked when they come.
func (d *dating) isYoung(name string) bool {
	if d.dated[name] || d.err != nil {
		return d.young[name]
	}
	pom, _ := d.filter.pom(name)
	r := d.filter.Views[d.member.Name()].begin(pom, nil)
	if r.anyAge = true; d.filter.mayAsk {
		r.settle(resolve.Merged) // which pins nothing
	}
	if s := r.in.Sources[0]; s.State != resolve.Unknown {
		d.settle(name, s.Knowledge)
	} else if d.err = s.Err; d.err == nil {
		d.err = &upstream.Failure{Upstream: s.Name, Err: errors.New("was not asked")}
	}
	return d.young[name]
}

func (d *dating) settle(name string, k resolve.Knowledge) {
	reader, upstream := d.filter.reader, d.member.Name()
	pom, _ := d.filter.pom(name)
	switch {
	case k.Record.Imported:
		d.note(name, time.Time{})
	case k.State != resolve.Present: // it has no POM, but is no younger than the list that names it
		d.note(name, resolve.Earliest(d.listed, reader.firstSeen(upstream, pom)[0]))
	default:
		if k.Record.Modified.IsZero() && !d.undated {
			d.dateAllByFirstSight()
		}
		d.note(name, reader.published(upstream, pom, k.Record))
	}
}

func (d *dating) dateAllByFirstSight() {
	d.undated = true
	names := slices.DeleteFunc(slices.Clone(d.versions), func(name string) bool { return d.dated[name] })
	paths := make([]layout.Path, len(names))
	for i, name := range names {
		paths[i], _ = d.filter.pom(name)
	}
	for i, seen := range d.filter.reader.firstSeen(d.member.Name(), paths...) {
		d.note(names[i], seen)
	}
}

func (d *dating) note(name string, published time.Time) {
	d.dated[name] = true
	delete(d.young, name)
	pom, _ := d.filter.pom(name)
	if verdict := d.filter.rules.For(pom).Age(d.member.Name(), published, time.Now()); verdict.Refuses() {
		d.young[name], d.filter.decision.Expires = true, resolve.Earliest(d.filter.decision.Expires, verdict.Until)
	}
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
		if !d.dated[name] && d.err == nil {
			d.young[name] = true
		}
	}
}
