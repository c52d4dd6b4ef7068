package pattern

import "strings"

// Prefixes returns texts of which every covered path starts with one. Coordinates
// narrow that no further than to their group, since it covers its subgroups.
func (p Pattern) Prefixes() (prefixes []string) {
	if p.glob != "" {
		if wild := strings.IndexAny(p.glob, `*?[{\`); wild >= 0 && !strings.HasPrefix(p.glob[wild:], "**") {
			return []string{p.glob[:wild]}
		} else if wild >= 0 {
			return []string{strings.TrimSuffix(p.glob[:wild], "/")} // a/** matches a
		}
		return []string{p.glob}
	}
	literal, _, wild := strings.Cut(strings.TrimSuffix(p.group, ".*"), "*")
	if !wild {
		literal += "."
	}
	// A directory's name may have dots, as in com.acme/lib/1.0/.
	for {
		before, after, more := strings.Cut(literal, ".")
		if prefixes = append(prefixes, literal); !more {
			return prefixes
		}
		next, _, _ := strings.Cut(after, ".")
		prefixes[len(prefixes)-1], literal = before+"."+next, before+"/"+after
	}
}
