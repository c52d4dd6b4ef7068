package warm

import (
	"maps"
	"slices"

	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
)

// maxRounds bounds the search for a stable choice, which a cycle can rule out.
const maxRounds = 12

// tool is a build tool's way of settling conflicts between versions.
type tool int

const (
	// maven takes the nearest version that all ranges admit.
	maven tool = iota
	// gradle takes the highest, and one that was named over the top of a range.
	gradle
)

// key is what the tool allows one version of.
func (t tool) key(s stop) pom.Key {
	if t == gradle {
		return pom.Key{Group: s.Group, Artifact: s.Artifact}
	}
	return s.Key()
}

// winners returns the stops whose files a tool asks for. Which versions compete
// depends on which have won above them, so it walks until the choice is stable.
func (g *graph) winners(t tool) (winners []stop) {
	chosen := map[pom.Key]string{}
	for round := range maxRounds {
		reached, rivals := g.walkChosen(t, chosen)
		next := make(map[pom.Key]string, len(rivals))
		for key, stops := range rivals {
			if first := stops[0].Version; slices.ContainsFunc(stops, func(s stop) bool { return s.Version != first }) {
				next[key] = g.choose(t, stops)
			}
		}
		if maps.Equal(next, chosen) {
			return reached
		}
		if chosen = next; round >= maxRounds/2 {
			winners = append(winners, reached...) // the choice alternates, so take each
		}
	}
	return winners
}

// walkChosen walks with the chosen versions in place of the declared ones. It
// returns where that led, and the versions declared on the way, nearest first.
func (g *graph) walkChosen(t tool, chosen map[pom.Key]string) (reached []stop, rivals map[pom.Key][]stop) {
	rivals = map[pom.Key][]stop{}
	seen := visits{}
	g.walk(func(e edge) []stop { return g.follow(e, 1) }, func(s *stop) bool {
		key := t.key(*s)
		if s.model == nil && s.fileless {
			reached = append(reached, *s) // without a version it competes with nothing
			return false
		}
		if rivals[key] = append(rivals[key], *s); t == maven && len(rivals[key]) > 1 {
			return false
		}
		if v, contested := chosen[key]; contested && v != s.Version {
			instead := g.arrive(s.edge, v)
			if len(instead) == 0 {
				return false
			}
			*s = instead[0]
		}
		reached = append(reached, *s)
		return t == maven || seen.enter(s, g.managed)
	})
	return reached, rivals
}

// choose returns the winning version among rivals, which are nearest first.
func (g *graph) choose(t tool, rivals []stop) string {
	var ranges []version.Range
	var candidates, named, tops []string
	for _, s := range rivals {
		tops = append(tops, s.Version)
		within, isRange := s.ranged()
		if !isRange {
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
	if t == maven {
		return append(candidates, tops[0])[0]
	}
	if len(named) > 0 {
		if highest := slices.MaxFunc(named, version.Compare); slices.Contains(candidates, highest) {
			return highest
		}
	}
	return slices.MaxFunc(slices.Concat(named, firstNonEmpty(candidates, tops)), version.Compare)
}

func firstNonEmpty(preferred, fallback []string) []string {
	if len(preferred) > 0 {
		return preferred
	}
	return fallback
}
