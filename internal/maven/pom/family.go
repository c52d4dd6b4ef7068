package pom

import (
	"maps"
	"slices"
	"strings"
)

// maxReadings bounds the values that one text can have under different profiles. Beyond it, the text stays as it is.
const maxReadings = 64

// Family is an Outline with every POM that may be its parent, as a range or a snapshot's builds give several.
type Family struct {
	// Mentions has each reading of what the POM names, and of what it inherits where its own
	// values change that. The rest is in the Parents'. A property that nothing defines stays as text.
	Mentions []Mention
	Parents  []*Family

	outline *Outline
	// version is the one under which the POM is stored, which a build may have given it from outside.
	version string
	// using has the unexpanded Mentions by the properties that they have looked up, and under "" by any field.
	using map[string][]Mention
}

// Family completes the outline of a POM that is stored under version. parents is called for each reading of its parent.
func (o *Outline) Family(version string, parents func(ID) []*Family) *Family {
	f := &Family{outline: o, version: version, using: map[string][]Mention{}}
	if o.parent != (ID{}) {
		f.add(Mention{o.parent, Inherited})
		clear(f.using) // a child has a parent of its own
		for _, m := range f.Mentions {
			f.Parents = append(f.Parents, parents(m.ID)...)
		}
	}
	seen := map[Mention]bool{}
	add := func(mentions []Mention) {
		for _, m := range mentions {
			if !seen[m] {
				seen[m] = true
				f.add(m)
			}
		}
	}
	add(o.mentions)
	for _, ancestor := range f.Lineage()[1:] {
		add(ancestor.using[""])
		for _, name := range slices.Sorted(maps.Keys(o.properties)) {
			add(ancestor.using[name])
		}
	}
	return f
}

// Lineage is f and all its ancestors, each once.
func (f *Family) Lineage() []*Family {
	all := []*Family{f}
	for i := 0; i < len(all); i++ {
		for _, parent := range all[i].Parents {
			if !slices.Contains(all, parent) {
				all = append(all, parent)
			}
		}
	}
	return all
}

func (f *Family) add(m Mention) {
	if !strings.Contains(m.Group, "${") && !strings.Contains(m.Artifact, "${") && !strings.Contains(m.Version, "${") {
		f.Mentions = append(f.Mentions, m)
		return
	}
	r := reader{Family: f, known: map[string][]string{}}
	groups, artifacts, versions := r.readings(m.Group), r.readings(m.Artifact), r.readings(m.Version)
	if len(groups)*len(artifacts)*len(versions) > 4*maxReadings {
		groups, artifacts, versions = []string{m.Group}, []string{m.Artifact}, []string{m.Version}
	}
	for _, group := range groups {
		for _, artifact := range artifacts {
			for _, version := range versions {
				f.Mentions = append(f.Mentions, Mention{ID{group, artifact, version}, m.Role})
			}
		}
	}
	for name := range r.known {
		f.using[name] = append(f.using[name], m)
	}
}

// reader expands the texts of one mention.
type reader struct {
	*Family
	// known has the readings of each property that was looked up.
	known map[string][]string
	depth int
}

func (r *reader) readings(text string) []string {
	all := r.expand(text)
	if text != r.outline.id.Version || !strings.Contains(text, "${") {
		return all
	}
	// As ${revision}, which the build sets.
	return append(slices.DeleteFunc(all, func(v string) bool { return strings.Contains(v, "${") || v == r.version }), r.version)
}

func (r *reader) expand(text string) []string {
	all := []string{""}
	for rest := text; rest != ""; {
		before, reference, _ := strings.Cut(rest, "${")
		name, after, closed := strings.Cut(reference, "}")
		values := []string{""}
		if closed {
			values = r.property(name)
		} else {
			before = rest
		}
		var longer []string
		for _, start := range all {
			for _, value := range values {
				longer = append(longer, start+before+value)
			}
		}
		if all, rest = longer, after; len(all) > maxReadings || slices.ContainsFunc(all, func(s string) bool { return len(s) > 1024 }) {
			return []string{text}
		}
	}
	return all
}

func (r *reader) property(name string) (values []string) {
	if known := r.known[name]; known != nil {
		return known
	}
	r.known[name] = []string{"${" + name + "}"} // a circular reference finds this, and stops
	if r.depth++; r.depth <= maxExpansionDepth {
		for _, definition := range r.definitions(name) {
			values = append(values, r.readings(definition)...)
		}
	}
	if r.depth--; len(values) > 0 {
		r.known[name] = slices.Compact(slices.Sorted(slices.Values(values)))
	}
	return r.known[name]
}

// definitions has the nearest that holds in any case, and those of the profiles on the way to it.
func (r *reader) definitions(name string) (all []string) {
	own, parent := r.outline.id, r.outline.parent
	field := strings.TrimPrefix(strings.TrimPrefix(name, "project."), "pom.")
	if i := slices.Index([]string{"groupId", "artifactId", "version", "parent.groupId", "parent.artifactId", "parent.version"}, field); i >= 0 {
		r.known[""] = nil
		if value := [...]string{own.Group, own.Artifact, own.Version, parent.Group, parent.Artifact, parent.Version}[i]; value != "" {
			all = append(all, value)
		}
	}
	for open := []*Family{r.Family}; len(open) > 0 && len(all) <= maxReadings; {
		var above []*Family
		for _, f := range open {
			for _, value := range f.outline.properties[name] {
				if !slices.Contains(all, value) {
					all = append(all, value)
				}
			}
			for _, parent := range f.Parents {
				if !f.outline.defined[name] && !slices.Contains(above, parent) {
					above = append(above, parent)
				}
			}
		}
		open = above
	}
	if len(all) > maxReadings {
		return nil
	}
	return all
}
