package warm

import (
	"fmt"
	"slices"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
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
	g := r.repository(r.routeOf(j.tool, j.plugins)).newResolution(j.name)
	g.settled = true
	// The tools read the POMs of versions that lose, but the build may exclude any.
	for _, a := range slices.Concat(j.members, j.consulted) {
		root := edgeTo(a)
		root.Tentative = true
		g.Roots = append(g.Roots, root)
	}
	var selected map[pom.Key][]pom.Dependency
	if j.tool == input.Gradle {
		selected = selectedFiles(g.readPOMs(graph.GradleRuntime, true), g.readPOMs(graph.GradleCompile, true))
	} else {
		if reached := g.readPOMs(graph.Maven3, true); j.tool == input.Maven {
			g.warnOfRefusedPOMs(reached)
		}
		g.readPOMs(graph.Maven4, true)
	}
	if j.tool == input.AnyTool {
		g.readPOMs(graph.GradleRuntime, true)
	}
	inParallel(j.members, func(_ int, member input.Artifact) {
		for _, s := range g.Follow(edgeTo(member), 1) {
			switch j.tool {
			case input.Gradle:
				g.fetchComponent(s, selected[graph.GradleRuntime.Key(s.Dependency)])
			case input.Maven:
				g.fetchFiles(graph.Maven3, s)
				g.fetchVersionList(s)
			default:
				g.fetchForAnyTool(s)
			}
		}
	})
}

// fetchVersionList is for an input that does not tell a version that the build names
// from the top of a range.
func (g *resolution) fetchVersionList(s graph.Stop) {
	if list, err := (layout.Coordinates{Group: s.Group, Artifact: s.Artifact}).Path(); err == nil {
		_, failed := g.fetchPath(list)
		g.optional(failed, s.From)
	}
}

// warnOfRefusedPOMs stops short of failing the run, since a report does not say what
// the build excludes.
func (g *resolution) warnOfRefusedPOMs(reached []graph.Stop) {
	for _, s := range reached {
		for _, f := range s.Faults {
			if refused(f) {
				g.remark(f.What, fmt.Sprintf("%s is refused, and Maven will fail if it reads it, as it does even for a version "+
					"that it discards, unless the build excludes or manages that: %v", f.What, f.Err))
			}
		}
	}
}

// selectedFiles returns, by module, the dependencies that ask for a classifier or a type.
func selectedFiles(walks ...[]graph.Stop) map[pom.Key][]pom.Dependency {
	selected := map[pom.Key][]pom.Dependency{}
	for _, s := range slices.Concat(walks...) {
		key := graph.GradleRuntime.Key(s.Dependency)
		isSame := func(d pom.Dependency) bool { return d.Key() == s.Key() }
		if !s.IsPlain() && s.Type != "pom" && !slices.ContainsFunc(selected[key], isSame) {
			selected[key] = append(selected[key], s.Dependency)
		}
	}
	return selected
}

// fetchComponent fetches a version that Gradle lists. It does not say which of the
// files it took, so those are the ones that POMs select, and the main one.
func (g *resolution) fetchComponent(s graph.Stop, selected []pom.Dependency) {
	for _, d := range selected {
		d.Version = s.Version
		_, failed := g.fetch(d.Coordinates())
		// The build may exclude the dependency that selects it.
		g.forgo(failed, s.From, graph.GradleRuntime.String())
		s.FileOptional = s.FileOptional || failed == nil
	}
	if g.fetchFiles(graph.GradleVariants, s); s.Module != nil {
		g.fetchAvailableAt(s)
		// Before version 6, Gradle goes by the POM.
		s.Tentative = true
		g.fetchFiles(graph.Maven3, s)
	}
}

// fetchForAnyTool fetches a version that an SBOM lists, whichever tool it came from.
func (g *resolution) fetchForAnyTool(s graph.Stop) {
	if s.Module == nil || !s.IsPlain() {
		g.fetchFiles(graph.Maven3, s)
		return
	}
	// It is whole without a plain jar, but Maven would need one that it has.
	if _, failed := g.fetch(s.Coordinates()); refused(failed) && s.Model.Packaging != "pom" {
		g.require(failed, s.From)
	}
	g.fetchComponent(s, nil)
}

// fetchAvailableAt fetches the JVM's part of a library for many platforms, which not
// every list has beside the library itself.
func (g *resolution) fetchAvailableAt(s graph.Stop) {
	for _, t := range []graph.Tool{graph.GradleRuntime, graph.GradleCompile} {
		for _, e := range t.Children(s) {
			if e.HasModule && !g.NoTransitive {
				e.OnlyFor = t.String()
				for _, target := range g.Follow(e, 1) {
					g.fetchFiles(t, target)
				}
			}
		}
	}
}
