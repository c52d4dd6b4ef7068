package pom

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

const (
	maxExpansionDepth = 64
	maxExpandedValue  = 64 << 10
)

// expander replaces the ${...} references of one lineage. A reference that is
// undefined, circular or beyond a bound stays as text.
type expander struct {
	lineage lineage
	fields  map[string]string
	// resolved makes each name cost one expansion, however often it is used.
	resolved map[string]string
	depth    int
	budget   *budget
	// cut reports that a bound left some reference as text.
	cut bool
}

func newExpander(l lineage, f Facts, b *budget) *expander {
	return &expander{lineage: l, fields: l.fields(f), resolved: make(map[string]string), budget: b}
}

func (x *expander) text(text string) string {
	if !strings.Contains(text, "${") {
		return text
	}
	var out strings.Builder
	for rest := text; ; {
		start := strings.Index(rest, "${")
		length := strings.IndexByte(rest[max(start, 0):], '}') + 1
		if start < 0 || length == 0 {
			out.WriteString(rest)
			return out.String()
		}
		value := x.resolve(rest[start : start+length])
		if out.Len()+start+len(value) > maxExpandedValue || !x.budget.spend(start+len(value)) {
			x.cut = true
			return text
		}
		out.WriteString(rest[:start])
		out.WriteString(value)
		rest = rest[start+length:]
	}
}

func (x *expander) resolve(reference string) string {
	if value, ok := x.resolved[reference]; ok {
		return value
	}
	if x.depth == maxExpansionDepth {
		x.cut = true
		return reference
	}
	// A circular reference finds this, and stops.
	x.resolved[reference] = reference
	x.depth++
	if definition, ok := x.definition(reference); ok {
		x.resolved[reference] = x.text(definition)
	}
	x.depth--
	return x.resolved[reference]
}

// definition looks in Maven's order: a field named with its prefix, a property,
// a field named without. It passes over a definition that refers to itself.
func (x *expander) definition(reference string) (string, bool) {
	name := reference[len("${") : len(reference)-len("}")]
	usable := func(value string) bool { return !strings.Contains(value, reference) }
	for _, prefix := range [...]string{"project.", "pom."} {
		if field, ok := strings.CutPrefix(name, prefix); ok && x.fields[field] != "" && usable(x.fields[field]) {
			return x.fields[field], true
		}
	}
	if value, ok := x.lineage.property(name); ok && usable(value) {
		return value, true
	}
	value := x.fields[name]
	return value, value != "" && usable(value)
}

func (x *expander) all(texts ...*string) {
	for _, text := range texts {
		*text = x.text(*text)
	}
}

func (x *expander) id(id ID) ID {
	return ID{x.text(id.Group), x.text(id.Artifact), x.text(id.Version)}
}

func (x *expander) dependency(d declared) Dependency {
	return Dependency{
		ID:         x.id(d.ID),
		Type:       cmp.Or(x.text(d.Type), "jar"),
		Classifier: x.text(d.Classifier),
		Scope:      x.text(d.Scope),
		SystemPath: x.text(d.SystemPath),
		Optional:   isTrue(x.text(d.optional)),
		Exclusions: mapList(d.Exclusions, func(e Exclusion) Exclusion { return Exclusion{x.text(e.Group), x.text(e.Artifact)} }),
	}
}

func (x *expander) repository(r Repository) Repository {
	x.all(&r.ID, &r.Name, &r.URL, &r.Layout)
	return r
}

// values expands a copy of a map, in sorted order so that cycles and bounds
// cut at the same place each time.
func (x *expander) values(values map[string]string) map[string]string {
	expanded := maps.Clone(values)
	var names []string
	for name, value := range values {
		if strings.Contains(value, "${") {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	for _, name := range names {
		expanded[name] = x.text(values[name])
	}
	return expanded
}

// mapList returns a new list of converted items, or nil if there are none.
func mapList[From, To any](items []From, convert func(From) To) []To {
	converted := slices.Grow([]To(nil), len(items))
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}
