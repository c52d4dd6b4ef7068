package graph

import (
	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/pom"
)

// Skim is Read for a tool that settles conflicts as it goes, level by level, and so
// reads less. Maven's breadth-first collector reads a loser's POM but nothing below it.
// Gradle and Coursier read only the highest version that they have met so far.
func (g *Graph) Skim(t Tool, visit func(*Stop) bool) {
	seen, taken, c := visits{}, map[pom.Key]string{}, newContest()
	w := walk{Graph: g, tool: t, limit: t.rangeLimit(), admit: g.Admit}
	if t.IsGradle() {
		w.admit = func(e *Edge) bool {
			key := t.Key(e.Dependency)
			if !e.Strict && !gradle.IsDynamic(e.Version) {
				e.Version = higher(e.Version, taken[key])
				for _, constraint := range g.constrained(c, key) {
					e.Version = higher(e.Version, constraint.Version)
				}
			}
			admitted := g.Admit == nil || g.Admit(e)
			if admitted && !gradle.IsDynamic(e.Version) {
				taken[key] = e.Version
			}
			return admitted
		}
	}
	w.visit = func(s *Stop) bool {
		key := t.Key(s.Dependency)
		if _, met := taken[key]; !met && !s.Tentative {
			taken[key] = s.Version
		}
		if !visit(s) || taken[key] != s.Version || !seen.enter(s, g.Managed) {
			return false
		}
		if t.IsGradle() {
			c.addConstraints(t, *s)
		}
		return true
	}
	w.byLevel()
}

func higher(a, b string) string {
	if a == "" || b != "" && gradle.Compare(b, a) > 0 {
		return b
	}
	return a
}
