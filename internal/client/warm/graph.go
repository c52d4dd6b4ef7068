package warm

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/read/pick"
)

const (
	// maxStops and stopsPerRoot bound one walk. The largest real builds have a few thousand.
	maxStops         = 100_000
	stopsPerRoot     = 100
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
	// settled marks the result of a resolution that passed.
	settled bool
	// together has, for a graph that is one entry of a catalog, what each tool picks from all of them.
	together map[tool]map[pom.ID]bool
}

// edge is a dependency as declared, whose version may be a range.
type edge struct {
	pom.Node
	from string
	// tentative marks what a build may never ask for, so that it may be absent.
	tentative bool
	// fileOptional says so of the version's files, but not of its POM or dependencies.
	fileOptional bool
	// onlyFor names the tool that follows the edge, if the input's own may not.
	onlyFor string
	// outranked marks a version that loses in a build that uses the whole catalog.
	outranked bool

	// strict marks Gradle's "strictly", and platform a BOM that is used for its constraints.
	strict, platform bool
	// rich, if set, is Gradle's whole version, of which the Node has only the selector.
	rich *gradle.Constraint
	// hasModule is set where a module file is known to exist, whatever the POM says.
	hasModule bool
}

// stop is where an edge leads: one version, after any relocation.
type stop struct {
	edge
	*library
	// declared is the version as the edge had it.
	declared string
	// module is what Gradle reads in place of the POM, if there is a readable one.
	module      *gradle.Module
	moduleFault *fault
}

// deadEnd is the stop of an edge that leads to no version.
func deadEnd(e edge, why error) []stop {
	what := strings.TrimSuffix(e.String(), ":")
	return []stop{{edge: e, library: &library{faults: []*fault{{what, why}}, fileless: true}, declared: e.Version}}
}

// versions returns the versions that an edge admits, highest first.
func (g *graph) versions(e edge) ([]string, error) {
	switch {
	case strings.Contains(e.String(), "${"):
		return nil, errUndefinedProperty
	case e.Group == "" || e.Artifact == "":
		return nil, errors.New("its group or artifact is not declared")
	case e.Version == "":
		return nil, errors.New("it is declared without a version, and no BOM or dependencyManagement gives one")
	}
	e.Version = inMavenNotation(e.Version)
	versions, err := pick.Versions(g.ctx, g.readMetadata, e.Coordinates())
	if err != nil {
		return nil, err
	}
	versions, err = withoutRejected(e, versions)
	if len(versions) > maxRangeVersions {
		g.note(fmt.Sprintf("%s admits %d versions; only the POMs of the highest %d were fetched", e.ID, len(versions), maxRangeVersions))
		versions = versions[:maxRangeVersions]
	}
	return versions, err
}

// follow returns the stops of an edge's highest versions, at most limit of them.
func (g *graph) follow(e edge, limit int) []stop {
	g.consultRange(e)
	versions, err := g.versions(e)
	if err != nil {
		return deadEnd(e, err)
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
			s := stop{edge: e, library: l, declared: declared}
			s.module, s.moduleFault = g.moduleOf(s)
			return []stop{s}
		}
		var included bool
		if e.Node, included = e.Relocated(*l.model.Relocation); !included {
			return nil
		}
		declared = e.Version
	}
	return deadEnd(e, errors.New("its relocations form a cycle"))
}

// walk goes breadth first, in order of declaration, to at most limit versions of each
// edge. It follows the edges of a level in parallel, and goes below the stops for
// which visit returns true.
func (g *graph) walk(t tool, limit int, visit func(*stop) bool) {
	bound := maxStops + stopsPerRoot*len(g.roots)
	left := bound
	for level := g.roots; len(level) > 0 && g.ctx.Err() == nil; {
		stops := make([][]stop, len(level))
		inParallel(level, func(i int, e edge) { stops[i] = g.follow(e, limit) })
		level = nil
		for _, s := range slices.Concat(stops...) {
			if left--; left < len(level) {
				g.require(&fault{g.name, fmt.Errorf("its graph has more than %d edges", bound)}, g.name)
				return
			}
			if visit(&s) && !g.NoTransitive {
				level = append(level, t.children(s)...)
			}
		}
	}
}

// readPOMs fetches the POM of every version in the graph, as the tools do before they
// settle conflicts, and returns where that led. Maven reads all that a range admits.
func (g *graph) readPOMs(t tool, onBehalf bool) (reached []stop) {
	limit, seen := maxRangeVersions, visits{}
	if t.isGradle() {
		limit = 1
	}
	g.walk(t, limit, func(s *stop) bool {
		reached = append(reached, *s)
		// Maven only warns of a POM that is absent, and Gradle need not read a loser's at
		// all. What a winner lacks is reported with its files.
		weighed := *s
		weighed.tentative = s.tentative || onBehalf || t.isGradle() || s.model == nil && !s.fileless && s.faults[0].absent()
		g.reportFaults(t, weighed)
		return seen.enter(s, g.managed)
	})
	return reached
}

// reportFaults reports why a tool cannot read a stop's metadata.
func (g *graph) reportFaults(t tool, s stop) {
	if t.isGradle() && s.module != nil {
		s.tentative, s.onlyFor = true, "" // it has no use for the POM
	}
	for _, f := range s.faults {
		g.missed(s.edge, f)
	}
	if !t.isGradle() || s.moduleFault.absent() { // Gradle then makes do with the POM
		s.tentative, s.onlyFor = true, ""
	}
	g.missed(s.edge, s.moduleFault)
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

// rangeOf returns the range that a version stands for, in either tool's notation, if it is one.
func rangeOf(declared string) (version.Range, bool) {
	declared = inMavenNotation(declared)
	if !version.IsRange(declared) {
		return version.Range{}, false
	}
	within, err := version.ParseRange(declared)
	return within, err == nil
}
