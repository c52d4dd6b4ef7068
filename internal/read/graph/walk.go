package graph

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"repoproxy/internal/maven/pom"
)

const (
	// maxStops and stopsPerRoot bound one walk. The largest real builds have a few thousand.
	maxStops       = 100_000
	stopsPerRoot   = 100
	maxRelocations = 8
	// maxVisits bounds how often one version is entered with different exclusions.
	maxVisits = 32
)

// Read visits every version in the graph, as Maven's depth-first collector reads them
// before it settles conflicts, and in its order unless the graph has Each. It goes
// below a stop if visit returns true and anything new can lie there.
func (g *Graph) Read(t Tool, visit func(*Stop) bool) {
	seen := visits{}
	w := walk{Graph: g, tool: t, limit: t.rangeLimit(), admit: g.Admit}
	w.visit = func(s *Stop) bool { return visit(s) && seen.enter(s, g.Managed) }
	if g.Each != nil {
		w.byLevel()
		return
	}
	w.left = w.bound()
	w.inDepth(g.Roots)
}

// Follow returns the stops of an edge's highest versions, at most limit of them.
func (g *Graph) Follow(e Edge, limit int) []Stop {
	g.consultRange(e)
	versions, err := g.versions(e)
	if err != nil {
		return deadEnd(e, err)
	}
	if len(versions) == 1 || limit == 1 {
		return g.arrive(e, versions[0])
	}
	return g.followRange(e, versions[:min(len(versions), limit)])
}

func (g *Graph) followRange(e Edge, versions []string) []Stop {
	stops := make([][]Stop, len(versions))
	g.each(len(versions), func(i int) {
		candidate := e
		candidate.Tentative = e.Tentative || i > 0
		stops[i] = g.arrive(candidate, versions[i])
	})
	return slices.Concat(stops...)
}

// arrive returns the stop for one version of an edge, or none if that has moved
// to a project that is excluded.
func (g *Graph) arrive(e Edge, v string) []Stop {
	declared := e.Version
	e.Version = v
	for range maxRelocations {
		l := g.Modules[e.ID]
		if l == nil {
			l = g.Source.Library(e)
		}
		if l.Model == nil || l.Model.Relocation == nil || *l.Model.Relocation == e.ID {
			s := Stop{Edge: e, Library: l, declared: declared}
			s.Module, s.ModuleFault = g.Source.Module(s)
			return []Stop{s}
		}
		var included bool
		if e.Node, included = e.Relocated(*l.Model.Relocation); !included {
			return nil
		}
		declared = e.Version
	}
	return deadEnd(e, errors.New("its relocations form a cycle"))
}

// deadEnd is the stop of an edge that leads to no version.
func deadEnd(e Edge, why error) []Stop {
	what := strings.TrimSuffix(e.String(), ":")
	return []Stop{{Edge: e, Library: &Library{Faults: []*Fault{{what, why}}, Fileless: true}, declared: e.Version}}
}

func (g *Graph) each(n int, do func(int)) {
	if g.Each != nil {
		g.Each(n, do)
		return
	}
	for i := range n {
		do(i)
	}
}

// walk is one pass, in order of declaration, to at most limit versions of each edge.
// It goes below the stops for which visit returns true.
type walk struct {
	*Graph
	tool  Tool
	limit int
	admit func(*Edge) bool
	visit func(*Stop) bool
	// left counts down the stops that the walk may still make.
	left int
}

func (w *walk) bound() int { return maxStops + stopsPerRoot*len(w.Roots) }

func (w *walk) ended() bool { return w.left < 0 || w.Context != nil && w.Context.Err() != nil }

// step visits a stop, with so many edges waiting, and returns the edges below it.
func (w *walk) step(s *Stop, waiting int) []Edge {
	if w.left--; w.left < waiting {
		if w.left = -1; w.Fail != nil {
			w.Fail(&Fault{w.Name, fmt.Errorf("its graph has more than %d edges", w.bound())})
		}
		return nil
	}
	if !w.visit(s) || w.Shallow {
		return nil
	}
	return w.tool.Children(*s)
}

func (w *walk) byLevel() {
	w.left = w.bound()
	for level := slices.Clone(w.Roots); len(level) > 0 && !w.ended(); {
		admitted := level[:0]
		for i := range level {
			if w.admit == nil || w.admit(&level[i]) {
				admitted = append(admitted, level[i])
			}
		}
		stops := make([][]Stop, len(admitted))
		w.each(len(admitted), func(i int) { stops[i] = w.Follow(admitted[i], w.limit) })
		level = level[:0]
		for _, versions := range stops {
			for i := range versions {
				if level = append(level, w.step(&versions[i], len(level))...); w.left < 0 {
					return
				}
			}
		}
	}
}

func (w *walk) inDepth(edges []Edge) {
	for _, e := range edges {
		if w.ended() {
			return
		} else if w.admit != nil && !w.admit(&e) {
			continue
		}
		// Maven takes a range's versions in ascending order.
		stops := w.Follow(e, w.limit)
		for i := len(stops) - 1; i >= 0 && w.left >= 0; i-- {
			w.inDepth(w.step(&stops[i], 0))
		}
	}
}

// visits are the ways in which a walk has entered each version.
type visits map[pom.ID][]pom.Node

// enter reports whether anything new can lie below s. Exclusions can combine in
// exponentially many ways, so the last visit is made without any.
func (v visits) enter(s *Stop, managed pom.Management) bool {
	earlier := v[s.ID]
	if slices.ContainsFunc(earlier, func(n pom.Node) bool { return n.Covers(s.Node) }) {
		return false
	}
	if len(earlier) >= maxVisits {
		s.Exclusions = nil
		s.Node, s.Tentative = pom.Direct(s.Dependency, managed), true
	}
	v[s.ID] = append(earlier, s.Node)
	return true
}
