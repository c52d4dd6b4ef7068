package policy

import (
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// guard is a pattern that protects, as those of deny, owns and exclude do. It must
// hold under every name by which an upstream would give the same file, or learn of
// the same project. Patterns that permit hold only as they are spelt.
type guard struct {
	pattern.Pattern
	folded   pattern.Pattern
	upstream string
}

func guards(upstream string, patterns []pattern.Pattern) (all []guard) {
	for _, p := range patterns {
		all = append(all, guard{p, p.Folded(), upstream})
	}
	return all
}

// names are the paths that a path may stand for, as they are spelt and folded.
type names struct{ spelt, folded []layout.Path }

func namesOf(path layout.Path, layouts []layout.Layout) *names {
	path, _ = path.Subject()
	n := &names{spelt: append(enclosing(path), path)}
	for _, l := range layouts {
		n.spelt = append(n.spelt, l.Aliases(path)...)
	}
	for _, name := range n.spelt {
		n.folded = append(n.folded, name.Folded())
	}
	return n
}

// enclosing lists the directories that a path without coordinates may be, or lie
// deep within: itself with a slash, and those above it that are named like a version.
func enclosing(path layout.Path) (dirs []layout.Path) {
	if _, named := path.Coordinates(); named {
		return nil
	}
	if dir, err := layout.Parse(path.String() + "/"); err == nil && path.Kind() == layout.Loose {
		dirs = append(dirs, dir)
	}
	for dir := path.Parent(); dir.String() != ""; dir = dir.Parent() {
		if name := strings.TrimPrefix(dir.String(), dir.Parent().String()); name[0] >= '0' && name[0] <= '9' {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

func (n *names) coveredAsSpelt(g *guard) bool { return slices.ContainsFunc(n.spelt, g.Covers) }

// first returns a guard that covers the path, as it is spelt if there is one, or nil.
func (c *Check) first(all []guard) *guard {
	if len(all) > 0 && c.names == nil {
		c.names = namesOf(c.path, c.policy.layouts)
	}
	for i := range all {
		if c.names.coveredAsSpelt(&all[i]) {
			return &all[i]
		}
	}
	for i := range all {
		if slices.ContainsFunc(c.names.folded, all[i].folded.Covers) {
			return &all[i]
		}
	}
	return nil
}
