package warm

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
	reached []stop
	// rivals has the versions that were declared on the way, nearest first.
	rivals map[pom.Key][]stop
	// open has what was declared without a version, for a constraint to give one.
	open map[pom.Key]bool
	// constraints and platforms are Gradle's. They compete only for what is in the graph.
	constraints map[pom.Key][]edge
	platforms   []stop
}

// winners returns the stops whose files a tool asks for. Which versions compete
// depends on which have won above them, so it walks until the choice is stable.
func (g *graph) winners(t tool) (winners []stop) {
	chosen := map[pom.Key]string{}
	for round := range maxRounds {
		c := g.walkChosen(t, chosen)
		next := map[pom.Key]string{}
		for key, stops := range c.rivals {
			if stops = append(stops, g.constrained(c, key)...); len(stops) == 0 {
				continue
			}
			if first := stops[0].Version; c.open[key] || slices.ContainsFunc(stops, func(s stop) bool { return s.Version != first }) {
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
func (g *graph) walkChosen(t tool, chosen map[pom.Key]string) *contest {
	c := &contest{rivals: map[pom.Key][]stop{}, open: map[pom.Key]bool{}, constraints: map[pom.Key][]edge{}}
	seen := visits{}
	g.walk(t, 1, func(s *stop) bool {
		key := t.key(s.Dependency)
		switch {
		case s.model != nil || !s.fileless:
			if c.rivals[key] = append(c.rivals[key], *s); !t.isGradle() && len(c.rivals[key]) > 1 {
				if _, contested := chosen[key]; s.model == nil && !contested {
					c.reached = append(c.reached, *s) // so that the report names each dependent
				}
				return false
			}
		case t.isGradle() && s.Version == "":
			c.open[key], c.rivals[key] = true, slices.Clip(c.rivals[key])
		default:
			c.reached = append(c.reached, *s) // without a version it competes with nothing
			return false
		}
		if v, contested := chosen[key]; contested && v != s.Version {
			instead := g.arrive(s.edge, v)
			if len(instead) == 0 {
				return false
			}
			*s = instead[0]
		}
		c.reached = append(c.reached, *s)
		if !t.isGradle() {
			return true
		}
		isNew := seen.enter(s, g.managed)
		if isNew {
			c.addConstraints(t, *s)
		}
		return isNew
	})
	return c
}

func (c *contest) addConstraints(t tool, s stop) {
	if s.module == nil {
		if s.platform {
			c.platforms = append(c.platforms, s)
		}
		return
	}
	for _, v := range t.variants(s) {
		for _, d := range v.Constraints {
			constraint := edge{Node: pom.Direct(dependencyIn(d), nil), from: s.String(), strict: d.Version.Strictly != "", rich: &d.Version}
			key := t.key(constraint.Dependency)
			c.constraints[key] = append(c.constraints[key], constraint)
		}
	}
}

// constrained returns the versions that constraints put forward beside the declared
// ones. They are not fetched unless they win.
func (g *graph) constrained(c *contest, key pom.Key) (stops []stop) {
	edges := slices.Clip(c.constraints[key])
	for _, platform := range c.platforms {
		for _, fileType := range [...]string{"jar", "aar", "pom"} {
			if entry, ok := platform.management[pom.Key{Group: key.Group, Artifact: key.Artifact, Type: fileType}]; ok {
				edges = append(edges, edge{Node: pom.Direct(entry, nil)})
			}
		}
	}
	for _, e := range edges {
		if versions, err := g.versions(e); err == nil {
			declared := e.Version
			e.Version = versions[0]
			stops = append(stops, stop{edge: e, declared: declared})
		}
	}
	return stops
}

// choose returns the winning version among rivals, which are nearest first.
func (g *graph) choose(t tool, rivals []stop) string {
	var ranges []version.Range
	var candidates, named, tops []string
	for _, s := range rivals {
		tops = append(tops, s.Version)
		within, isRange := rangeOf(s.declared)
		if !isRange {
			if s.strict {
				return s.Version
			}
			named, candidates = append(named, s.Version), append(candidates, s.Version)
			continue
		}
		declared := s.edge
		declared.Version = s.declared
		admitted, _ := g.versions(declared) // it gave s its version, so it does not fail
		ranges, candidates = append(ranges, within), append(candidates, admitted...)
	}
	candidates = slices.DeleteFunc(candidates, func(v string) bool {
		return slices.ContainsFunc(ranges, func(r version.Range) bool { return !r.Contains(v) })
	})
	if !t.isGradle() {
		return append(candidates, tops[0])[0]
	}
	// Gradle prefers a version that was named to the top of a range.
	if len(named) > 0 {
		if highest := slices.MaxFunc(named, gradle.Compare); slices.Contains(candidates, highest) {
			return highest
		}
	}
	if len(candidates) > 0 && slices.ContainsFunc(rivals, func(s stop) bool { return s.strict }) {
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
