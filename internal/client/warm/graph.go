package warm

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/read/pick"
)

const (
	// maxStops bounds one walk. The largest real builds have a few thousand.
	maxStops         = 100_000
	maxRangeVersions = 200
	maxRelocations   = 8
	// maxVisits bounds how often one version is entered with different exclusions.
	maxVisits = 32
)

// graph is the dependencies of one project or plugin.
type graph struct {
	*repository
	// name says whose graph it is, in reports.
	name    string
	roots   []edge
	managed pom.Management
	// modules are built, not fetched.
	modules map[pom.ID]*library
}

// edge is a dependency as declared, whose version may be a range.
type edge struct {
	pom.Node
	from string
	// tentative marks what a build may never ask for, so that it may be absent.
	tentative bool
}

// stop is where an edge leads: one version, after any relocation.
type stop struct {
	edge
	*library
	// declared is the version as the edge had it.
	declared string
}

// versions returns the versions that an edge admits, highest first.
func (g *graph) versions(e edge) ([]string, error) {
	switch {
	case strings.Contains(e.String(), "${"):
		return nil, errors.New("no POM defines the property in it")
	case e.Group == "" || e.Artifact == "" || e.Version == "":
		return nil, errors.New("its group, artifact or version is neither declared nor managed")
	}
	versions, err := pick.Versions(g.ctx, g.readMetadata, e.Coordinates())
	if len(versions) > maxRangeVersions {
		g.note(fmt.Sprintf("%s admits %d versions; only the POMs of the highest %d were fetched", e.ID, len(versions), maxRangeVersions))
		versions = versions[:maxRangeVersions]
	}
	return versions, err
}

// follow returns the stops of an edge's highest versions, at most limit of them.
func (g *graph) follow(e edge, limit int) []stop {
	versions, err := g.versions(e)
	if err != nil {
		return []stop{{e, &library{faults: []*fault{{e.String(), err}}, fileless: true}, e.Version}}
	}
	if len(versions) == 1 || limit == 1 {
		return g.arrive(e, versions[0])
	}
	stops := make([][]stop, min(len(versions), limit))
	inParallel(versions[:len(stops)], func(i int, v string) {
		candidate := e
		candidate.tentative = e.tentative || i > 0
		stops[i] = g.arrive(candidate, v)
	})
	return slices.Concat(stops...)
}

// arrive returns the stop for one version of an edge, or none if that has moved
// to a project that is excluded.
func (g *graph) arrive(e edge, v string) []stop {
	declared := e.Version
	e.Version = v
	for range maxRelocations {
		l := g.modules[e.ID]
		if l == nil {
			l = g.library(e.ID)
		}
		if l.model == nil || l.model.Relocation == nil || *l.model.Relocation == e.ID {
			return []stop{{e, l, declared}}
		}
		var included bool
		if e.Node, included = e.Relocated(*l.model.Relocation); !included {
			return nil
		}
		declared = e.Version
	}
	return []stop{{e, &library{faults: []*fault{{e.String(), errors.New("its relocations form a cycle")}}, fileless: true}, declared}}
}

// walk goes breadth first, in order of declaration. It resolves the edges of a
// level in parallel, and goes below the stops for which visit returns true.
func (g *graph) walk(resolve func(edge) []stop, visit func(*stop) bool) {
	left := maxStops
	for level := g.roots; len(level) > 0 && g.ctx.Err() == nil; {
		stops := make([][]stop, len(level))
		inParallel(level, func(i int, e edge) { stops[i] = resolve(e) })
		level = nil
		for _, s := range slices.Concat(stops...) {
			if left--; left < len(level) {
				g.require(&fault{g.name, fmt.Errorf("its graph has more than %d edges", maxStops)}, g.name)
				return
			}
			if !visit(&s) || s.model == nil || g.NoTransitive {
				continue
			}
			from := s.String()
			for child := range s.Children(s.model) {
				level = append(level, edge{child, from, s.tentative})
			}
		}
	}
}

// readPOMs fetches the POM of every version in the graph, as Maven does before
// it settles conflicts.
func (g *graph) readPOMs() {
	seen := visits{}
	g.walk(func(e edge) []stop { return g.follow(e, maxRangeVersions) }, func(s *stop) bool {
		g.reportFaults(*s)
		return seen.enter(s, g.managed)
	})
}

func (g *graph) reportFaults(s stop) {
	for _, f := range s.faults {
		// What only may be needed is worth a problem only if another try could get it.
		if _, retriable := errors.AsType[transient](f.err); retriable || !s.tentative {
			g.require(f, s.from)
		}
	}
}

// visits are the ways in which a walk has entered each version.
type visits map[pom.ID][]pom.Node

// enter reports whether anything new can lie below s. Exclusions can combine in
// exponentially many ways, so the last visit is made without any.
func (v visits) enter(s *stop, managed pom.Management) bool {
	earlier := v[s.ID]
	if slices.ContainsFunc(earlier, func(n pom.Node) bool { return n.Covers(s.Node) }) {
		return false
	}
	if len(earlier) >= maxVisits {
		s.Exclusions = nil
		s.Node, s.tentative = pom.Direct(s.Dependency, managed), true
	}
	v[s.ID] = append(earlier, s.Node)
	return true
}

// ranged returns the range that a stop was declared with, if it was.
func (s stop) ranged() (version.Range, bool) {
	if !version.IsRange(s.declared) {
		return version.Range{}, false
	}
	within, err := version.ParseRange(s.declared)
	return within, err == nil
}
