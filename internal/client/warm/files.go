package warm

import (
	"slices"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
)

// resolve fetches the POMs that the tools read, and the files that they pick. It
// returns what the input's own tools pick.
func (g *resolution) resolve(a audience) (own []graph.Stop) {
	for _, t := range a.own {
		g.readPOMs(t, false)
		own = append(own, g.fetchWinners(t, false)...)
	}
	for _, t := range a.others {
		g.readPOMs(t, true)
		g.fetchWinners(t, true)
	}
	return own
}

// fetchWinners fetches what a tool picks. If that is on its behalf only, what
// cannot be had is a note.
func (g *resolution) fetchWinners(t graph.Tool, onBehalf bool) []graph.Stop {
	winners := g.Winners(t)
	inParallel(winners, func(_ int, s graph.Stop) {
		if onBehalf && !s.Tentative {
			s.OnlyFor = t.String()
		}
		if picked, known := g.together[t]; known {
			s.Outranked = !picked[s.ID]
		}
		g.fetchFiles(t, s)
	})
	return winners
}

// fetchFiles fetches the files that a tool takes from a stop, and its sources if
// those are wanted.
func (g *resolution) fetchFiles(t graph.Tool, s graph.Stop) {
	if g.fetchWithoutPOM(t, s) {
		return
	}
	g.reportFaults(t, s)
	if s.FileOptional {
		s.Tentative, s.OnlyFor = true, ""
	}
	switch {
	case s.Fileless || s.Type == "pom":
	case t.IsGradle() && s.Module != nil && s.IsPlain():
		g.fetchVariants(t, s)
	default:
		// A version without a POM has been reported, and once is enough.
		if s.Model == nil && s.Module == nil {
			s.Tentative, s.OnlyFor = true, ""
		}
		if g.fetchMain(s) {
			g.fetchSources(s)
		}
	}
}

// fetchWithoutPOM reports whether a version has no POM, but a file that the tool takes
// all the same. Maven only warns. Gradle must be told to, as a resolution shows it was.
func (g *resolution) fetchWithoutPOM(t graph.Tool, s graph.Stop) bool {
	if s.Model != nil || s.Module != nil || s.Fileless || s.Type == "pom" || !s.Faults[0].Absent() || t.IsGradle() && !g.settled {
		return false
	}
	if _, failed := g.fetch(s.Coordinates()); failed != nil {
		return false
	}
	g.remark(s.Faults[0].What, s.Faults[0].What+" is absent, so "+s.String()+" was fetched without any dependencies")
	g.fetchSources(s)
	return true
}

// fetchMain fetches the file that a stop's type names, and reports whether it
// got one. For a plain dependency Maven asks for a jar, and Gradle for what the
// packaging names, so either will do.
func (g *resolution) fetchMain(s graph.Stop) (found bool) {
	file := s.Coordinates()
	jarOptional := false
	if s.Model != nil && file.Extension == "jar" && file.Classifier == "" {
		switch extension := packagedAs(s.Model); extension {
		case "jar":
		case "pom":
			jarOptional = true // few have a jar, but both tools look
		default:
			_, failed := g.fetch(fileOf(s.ID, "", extension))
			if found, jarOptional = failed == nil, !failed.Absent(); jarOptional {
				g.missed(s.Edge, failed)
			}
		}
	}
	_, failed := g.fetch(file)
	if !jarOptional {
		g.missed(s.Edge, failed)
	} else if !unobtainable(failed) {
		g.require(failed, s.From)
	}
	return found || failed == nil
}

// fetchVariants fetches the files that a module file names for a tool.
func (g *resolution) fetchVariants(t graph.Tool, s graph.Stop) {
	hasFiles := false
	for _, v := range t.Variants(s) {
		for _, file := range v.Files {
			hasFiles = g.fetchVariantFile(s, file, s.Module.IsDefault(v, s.Artifact)) || hasFiles
		}
	}
	if hasFiles {
		g.fetchSources(s)
	}
}

// fetchVariantFile reports whether it got the file. One in another version's directory
// is an alternative for some builds, as Guava's Android jar is, and so is not needed.
func (g *resolution) fetchVariantFile(s graph.Stop, file gradle.File, isDefault bool) bool {
	own, failed := g.fetchNamed(s.ID, file)
	if !s.Tentative && (!isDefault || !own) {
		s.OnlyFor = graph.GradleVariants.String()
	}
	g.missed(s.Edge, failed)
	return failed == nil
}

// fetchSources fetches a version's sources if they are wanted, by the name that a
// module file gives them or else by their classifier.
func (g *resolution) fetchSources(s graph.Stop) {
	if !g.Sources {
		return
	}
	var failures []*graph.Fault
	if s.Module != nil {
		for _, v := range s.Module.Variants {
			for _, file := range v.Files {
				if v.Attributes.DocsType == "sources" {
					_, failed := g.fetchNamed(s.ID, file)
					failures = append(failures, failed)
				}
			}
		}
	}
	if len(failures) == 0 {
		_, failed := g.fetch(fileOf(s.ID, "sources", "jar"))
		failures = append(failures, failed)
	}
	for _, failed := range failures {
		switch {
		case failed.Absent():
			g.lacksSources(s.String())
		case refused(failed):
			g.optional(failed, s.From)
		default:
			g.missed(s.Edge, failed)
		}
	}
}

// missed weighs a fault, if there is one, by how surely a build follows the edge.
func (r *run) missed(e graph.Edge, f *graph.Fault) {
	switch {
	case f == nil:
	case e.OnlyFor != "":
		r.forgo(f, e.From, e.OnlyFor)
	case e.Outranked && refused(f):
		r.forgo(f, e.From, "a build that uses only a part of the catalog")
	case e.Tentative:
		r.optional(f, e.From)
	default:
		r.require(f, e.From)
	}
}

// packagedAs returns the extension that a packaging suggests.
func packagedAs(model *pom.Model) string {
	if slices.Contains([]string{"maven-archetype", "eclipse-plugin", "orbit", "hk2-jar", "takari-jar"}, model.Packaging) {
		return "jar"
	}
	return pom.Dependency{Type: model.Packaging}.Coordinates().Extension
}
