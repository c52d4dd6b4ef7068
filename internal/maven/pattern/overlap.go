package pattern

import "strings"

// Overlaps reports whether some path may be covered by both patterns. Where wildcards
// leave that open, it may.
func (p Pattern) Overlaps(other Pattern) bool {
	literal := func(p Pattern) bool { return p.glob == "" && !strings.Contains(p.artifact, "*") }
	if literal(p) && literal(other) && p.artifact != other.artifact {
		return false
	}
	a, b := p.root(), other.root()
	return strings.HasPrefix(a, b) || strings.HasPrefix(b, a)
}

// root is what the paths that it covers start with, in Maven's layout.
func (p Pattern) root() string {
	prefixes := p.Prefixes()
	return prefixes[len(prefixes)-1]
}
