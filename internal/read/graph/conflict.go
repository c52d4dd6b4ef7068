package graph

import (
	"maps"
	"slices"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
)

// maxRounds bounds the search for a stable choice, which a cycle can rule out.
const maxRounds = 12

// contest is what one walk learns of the versions that compete.
type contest struct {
	// reached is where the walk led.
	reached []Stop
	// rivals has the versions that were declared on the way, nearest first.
	rivals map[pom.Key][]Stop
	// open has what was declared without a version, for a constraint to give one.
	open map[pom.Key]bool
	// constraints and platforms are Gradle's. They compete only for what is in the graph.
	constraints map[pom.Key][]Edge
	platforms   []Stop
}

func newContest() *contest {
	return &contest{rivals: map[pom.Key][]Stop{}, open: map[pom.Key]bool{}, constraints: map[pom.Key][]Edge{}}
}

// Winners returns the stops whose files a tool asks for. Which versions compete
// depends on which have won above them, so it walks until the choice is stable.
func (g *Graph) Winners(t Tool) (winners []Stop) {
	chosen := map[pom.Key]string{}
	for round := range maxRounds {
		c := g.walkChosen(t, chosen)
		next := map[pom.Key]string{}
		for key, stops := range c.rivals {
			if stops = append(stops, g.constrained(c, key)...); len(stops) == 0 {
				continue
			}
			if first := stops[0].Version; c.open[key] || slices.ContainsFunc(stops, func(s Stop) bool { return s.Version != first }) {
				next[key] = g.choose(t, stops)
			}
		}
		if maps.Equal(next, chosen) {
			return c.reached
		}
		if chosen = next; round >= maxRounds/2 {
			winners = append(winners, c.reached...) // the choice alternates, so take each
		}
	}
	return winners
}

// walkChosen walks with the chosen versions in place of the declared ones.
func (g *Graph) walkChosen(t Tool, chosen map[pom.Key]string) *contest {
	c, seen := newContest(), visits{}
	w := walk{Graph: g, tool: t, limit: 1, admit: g.Admit}
	w.visit = func(s *Stop) bool {
		key := t.Key(s.Dependency)
		switch {
		case s.Model != nil || !s.Fileless:
			if c.rivals[key] = append(c.rivals[key], *s); !t.IsGradle() && len(c.rivals[key]) > 1 {
				if _, contested := chosen[key]; s.Model == nil && !contested {
					c.reached = append(c.reached, *s) // so that the report names each dependent
				}
				return false
			}
		case t.IsGradle() && s.Version == "":
			c.open[key], c.rivals[key] = true, slices.Clip(c.rivals[key])
		default:
			c.reached = append(c.reached, *s) // without a version it competes with nothing
			return false
		}
		if v, contested := chosen[key]; contested && v != s.Version {
			instead := g.arrive(s.Edge, v)
			if len(instead) == 0 {
				return false
			}
			*s = instead[0]
		}
		c.reached = append(c.reached, *s)
		if !t.IsGradle() {
			return true
		}
		isNew := seen.enter(s, g.Managed)
		if isNew {
			c.addConstraints(t, *s)
		}
		return isNew
	}
	w.byLevel()
	return c
}

func (c *contest) addConstraints(t Tool, s Stop) {
	if s.Module == nil {
		if s.Platform {
			c.platforms = append(c.platforms, s)
		}
		return
	}
	for _, v := range t.Variants(s) {
		for _, d := range v.Constraints {
			constraint := Edge{Node: pom.Direct(dependencyIn(d), nil), From: s.String(), Strict: d.Version.Strictly != "", Rich: &d.Version}
			key := t.Key(constraint.Dependency)
			c.constraints[key] = append(c.constraints[key], constraint)
		}
	}
}

// constrained returns the versions that constraints put forward beside the declared
// ones. They are not fetched unless they win.
func (g *Graph) constrained(c *contest, key pom.Key) (stops []Stop) {
	edges := slices.Clip(c.constraints[key])
	for _, platform := range c.platforms {
		for _, fileType := range [...]string{"jar", "aar", "pom"} {
			if entry, ok := platform.Management[pom.Key{Group: key.Group, Artifact: key.Artifact, Type: fileType}]; ok {
				edges = append(edges, Edge{Node: pom.Direct(entry, nil)})
			}
		}
	}
	for _, e := range edges {
		if versions, err := g.versions(e); err == nil {
			declared := e.Version
			e.Version = versions[0]
			stops = append(stops, Stop{Edge: e, declared: declared})
		}
	}
	return stops
}

// choose returns the winning version among rivals, which are nearest first.
func (g *Graph) choose(t Tool, rivals []Stop) string {
	var ranges []version.Range
	var candidates, named, tops []string
	for _, s := range rivals {
		tops = append(tops, s.Version)
		within, isRange := rangeOf(s.declared)
		if !isRange {
			if s.Strict {
				return s.Version
			}
			named, candidates = append(named, s.Version), append(candidates, s.Version)
			continue
		}
		declared := s.Edge
		declared.Version = s.declared
		admitted, _ := g.versions(declared) // it gave s its version, so it does not fail
		ranges, candidates = append(ranges, within), append(candidates, admitted...)
	}
	candidates = slices.DeleteFunc(candidates, func(v string) bool {
		return slices.ContainsFunc(ranges, func(r version.Range) bool { return !r.Contains(v) })
	})
	if !t.IsGradle() {
		return append(candidates, tops[0])[0]
	}
	// Gradle prefers a version that was named to the top of a range.
	if len(named) > 0 {
		if highest := slices.MaxFunc(named, gradle.Compare); slices.Contains(candidates, highest) {
			return highest
		}
	}
	if len(candidates) > 0 && slices.ContainsFunc(rivals, func(s Stop) bool { return s.Strict }) {
		return slices.MaxFunc(candidates, gradle.Compare)
	}
	return slices.MaxFunc(slices.Concat(named, firstNonEmpty(candidates, tops)), gradle.Compare)
}

func firstNonEmpty(preferred, fallback []string) []string {
	if len(preferred) > 0 {
		return preferred
	}
	return fallback
}
