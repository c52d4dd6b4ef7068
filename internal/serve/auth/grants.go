package auth

import (
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// Right is something that a user may do.
type Right string

// The rights. Admin includes the others.
const (
	Read   Right = "read"
	Deploy Right = "deploy"
	Admin  Right = "admin"
)

func (r Right) verb() string {
	if r == Admin {
		return "administer"
	}
	return string(r)
}

// Grant gives rights.
type Grant struct {
	Rights []Right
	// Repositories limits the rights to these upstreams and groups' members. Empty means all.
	Repositories []string
	// Patterns limit what may be deployed. Empty means anything.
	Patterns []pattern.Pattern
	// From says whose it is, as in "group developers".
	From string
}

func (g Grant) has(right Right) bool {
	return slices.Contains(g.Rights, right) || slices.Contains(g.Rights, Admin)
}

func (g Grant) covers(path layout.Path) bool {
	return len(g.Patterns) == 0 || slices.ContainsFunc(g.Patterns, func(p pattern.Pattern) bool { return p.CoversUpload(path) })
}

// String gives the grant as the configuration has it.
func (g Grant) String() string {
	var rights, patterns []string
	for _, right := range g.Rights {
		rights = append(rights, string(right))
	}
	for _, p := range g.Patterns {
		patterns = append(patterns, p.String())
	}
	text := "{can: [" + strings.Join(rights, ", ") + "]"
	if len(g.Repositories) > 0 {
		text += ", repositories: [" + strings.Join(g.Repositories, ", ") + "]"
	}
	if len(patterns) > 0 {
		text += ", patterns: [" + strings.Join(patterns, ", ") + "]"
	}
	return text + "}"
}

// reach is where some grants, taken together, give a right.
type reach struct {
	somewhere, everywhere bool
	// within holds the repositories whose every upstream is covered.
	within map[string]bool
}

func reachOf(grants []Grant, right Right, members map[string][]string) reach {
	var r reach
	covered := map[string]bool{}
	for _, g := range grants {
		if !g.has(right) {
			continue
		} else if len(g.Repositories) == 0 {
			return reach{somewhere: true, everywhere: true}
		}
		r.somewhere = true
		for _, name := range g.Repositories {
			for _, member := range members[name] {
				covered[member] = true
			}
		}
	}
	if r.somewhere {
		r.within = map[string]bool{}
		for name, upstreams := range members {
			r.within[name] = !slices.ContainsFunc(upstreams, func(member string) bool { return !covered[member] })
		}
	}
	return r
}

func (r reach) includes(repository string) bool { return r.everywhere || r.within[repository] }

// onlyReading cuts grants down to the right to read.
func onlyReading(grants []Grant) (reading []Grant) {
	for _, g := range grants {
		if g.has(Read) {
			reading = append(reading, Grant{Rights: []Right{Read}, Repositories: g.Repositories, From: g.From})
		}
	}
	return reading
}
