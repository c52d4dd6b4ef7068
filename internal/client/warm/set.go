package warm

import (
	"fmt"
	"slices"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// setJob is a report, a lock file or an SBOM, whose conflicts are already settled.
type setJob struct {
	name               string
	tool               input.Tool
	plugins            bool
	members, consulted []input.Artifact
}

// setJobs returns one job for each tool, since a CI log can have the reports of both,
// and one for Gradle's plugins.
func setJobs(c *input.Contents) (jobs []job) {
	for _, j := range []setJob{{tool: input.AnyTool}, {tool: input.Maven}, {tool: input.Gradle}, {tool: input.Gradle, plugins: true}} {
		only := func(all []input.Artifact) []input.Artifact {
			return slices.DeleteFunc(slices.Clone(all), func(a input.Artifact) bool { return a.Tool != j.tool || a.GradlePlugin != j.plugins })
		}
		if j.name, j.members, j.consulted = c.Name, only(c.Resolved), only(c.Consulted); len(j.members)+len(j.consulted) > 0 {
			jobs = append(jobs, j)
		}
	}
	return jobs
}

func (j setJob) warm(r *run) {
	g := &graph{repository: r.repository(r.routeOf(j.tool, j.plugins)), name: j.name, settled: true}
	// The tools read the POMs of versions that lose, but the build may exclude any.
	for _, a := range slices.Concat(j.members, j.consulted) {
		root := edgeTo(a)
		root.tentative = true
		g.roots = append(g.roots, root)
	}
	var selected map[pom.Key][]pom.Dependency
	if j.tool == input.Gradle {
		selected = selectedFiles(g.readPOMs(gradleRuntime, true), g.readPOMs(gradleCompile, true))
	} else {
		if reached := g.readPOMs(maven3, true); j.tool == input.Maven {
			g.warnOfRefusedPOMs(reached)
		}
		g.readPOMs(maven4, true)
	}
	if j.tool == input.AnyTool {
		g.readPOMs(gradleRuntime, true)
	}
	inParallel(j.members, func(_ int, member input.Artifact) {
		for _, s := range g.follow(edgeTo(member), 1) {
			switch j.tool {
			case input.Gradle:
				g.fetchComponent(s, selected[gradleRuntime.key(s.Dependency)])
			case input.Maven:
				g.fetchFiles(maven3, s)
				g.fetchVersionList(s)
			default:
				g.fetchForAnyTool(s)
			}
		}
	})
}

// fetchVersionList is for an input that does not tell a version that the build names
// from the top of a range.
func (g *graph) fetchVersionList(s stop) {
	if list, err := (layout.Coordinates{Group: s.Group, Artifact: s.Artifact}).Path(); err == nil {
		_, failed := g.fetchPath(list)
		g.optional(failed, s.from)
	}
}

// warnOfRefusedPOMs stops short of failing the run, since a report does not say what
// the build excludes.
func (g *graph) warnOfRefusedPOMs(reached []stop) {
	for _, s := range reached {
		for _, f := range s.faults {
			if f.refused() {
				g.remark(f.what, fmt.Sprintf("%s is refused, and Maven will fail if it reads it, as it does even for a version "+
					"that it discards, unless the build excludes or manages that: %v", f.what, f.err))
			}
		}
	}
}

// selectedFiles returns, by module, the dependencies that ask for a classifier or a type.
func selectedFiles(walks ...[]stop) map[pom.Key][]pom.Dependency {
	selected := map[pom.Key][]pom.Dependency{}
	for _, s := range slices.Concat(walks...) {
		key := gradleRuntime.key(s.Dependency)
		isSame := func(d pom.Dependency) bool { return d.Key() == s.Key() }
		if !s.isPlain() && s.Type != "pom" && !slices.ContainsFunc(selected[key], isSame) {
			selected[key] = append(selected[key], s.Dependency)
		}
	}
	return selected
}

// fetchComponent fetches a version that Gradle lists. It does not say which of the
// files it took, so those are the ones that POMs select, and the main one.
func (g *graph) fetchComponent(s stop, selected []pom.Dependency) {
	for _, d := range selected {
		d.Version = s.Version
		_, failed := g.fetch(d.Coordinates())
		// The build may exclude the dependency that selects it.
		g.forgo(failed, s.from, gradleRuntime.String())
		s.fileOptional = s.fileOptional || failed == nil
	}
	if g.fetchFiles(gradleVariants, s); s.module != nil {
		g.fetchAvailableAt(s)
		// Before version 6, Gradle goes by the POM.
		s.tentative = true
		g.fetchFiles(maven3, s)
	}
}

// fetchForAnyTool fetches a version that an SBOM lists, whichever tool it came from.
func (g *graph) fetchForAnyTool(s stop) {
	if s.module == nil || !s.isPlain() {
		g.fetchFiles(maven3, s)
		return
	}
	// It is whole without a plain jar, but Maven would need one that it has.
	if _, failed := g.fetch(s.Coordinates()); failed.refused() && s.model.Packaging != "pom" {
		g.require(failed, s.from)
	}
	g.fetchComponent(s, nil)
}

// fetchAvailableAt fetches the JVM's part of a library for many platforms, which not
// every list has beside the library itself.
func (g *graph) fetchAvailableAt(s stop) {
	for _, t := range []tool{gradleRuntime, gradleCompile} {
		for _, e := range t.children(s) {
			if e.hasModule && !g.NoTransitive {
				e.onlyFor = t.String()
				for _, target := range g.follow(e, 1) {
					g.fetchFiles(t, target)
				}
			}
		}
	}
}
