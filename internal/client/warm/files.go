package warm

import (
	"slices"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/pom"
)

// resolve fetches the POMs that the tools read, and the files that they pick. It
// returns what the input's own tools pick.
func (g *graph) resolve(a audience) (own []stop) {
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
func (g *graph) fetchWinners(t tool, onBehalf bool) []stop {
	winners := g.winners(t)
	inParallel(winners, func(_ int, s stop) {
		if onBehalf && !s.tentative {
			s.onlyFor = t.String()
		}
		if picked, known := g.together[t]; known {
			s.outranked = !picked[s.ID]
		}
		g.fetchFiles(t, s)
	})
	return winners
}

// fetchFiles fetches the files that a tool takes from a stop, and its sources if
// those are wanted.
func (g *graph) fetchFiles(t tool, s stop) {
	if g.fetchWithoutPOM(t, s) {
		return
	}
	g.reportFaults(t, s)
	if s.fileOptional {
		s.tentative, s.onlyFor = true, ""
	}
	switch {
	case s.fileless || s.Type == "pom":
	case t.isGradle() && s.module != nil && s.isPlain():
		g.fetchVariants(t, s)
	default:
		// A version without a POM has been reported, and once is enough.
		if s.model == nil && s.module == nil {
			s.tentative, s.onlyFor = true, ""
		}
		if g.fetchMain(s) {
			g.fetchSources(s)
		}
	}
}

// fetchWithoutPOM reports whether a version has no POM, but a file that the tool takes
// all the same. Maven only warns. Gradle must be told to, as a resolution shows it was.
func (g *graph) fetchWithoutPOM(t tool, s stop) bool {
	if s.model != nil || s.module != nil || s.fileless || s.Type == "pom" || !s.faults[0].absent() || t.isGradle() && !g.settled {
		return false
	}
	if _, failed := g.fetch(s.Coordinates()); failed != nil {
		return false
	}
	g.remark(s.faults[0].what, s.faults[0].what+" is absent, so "+s.String()+" was fetched without any dependencies")
	g.fetchSources(s)
	return true
}

// isPlain reports whether an edge leaves the choice of file to the library.
func (e edge) isPlain() bool { return e.Classifier == "" && e.Key().Type == "jar" }

// fetchMain fetches the file that a stop's type names, and reports whether it
// got one. For a plain dependency Maven asks for a jar, and Gradle for what the
// packaging names, so either will do.
func (g *graph) fetchMain(s stop) (found bool) {
	file := s.Coordinates()
	jarOptional := false
	if s.model != nil && file.Extension == "jar" && file.Classifier == "" {
		switch extension := packagedAs(s.model); extension {
		case "jar":
		case "pom":
			jarOptional = true // few have a jar, but both tools look
		default:
			_, failed := g.fetch(fileOf(s.ID, "", extension))
			if found, jarOptional = failed == nil, !failed.absent(); jarOptional {
				g.missed(s.edge, failed)
			}
		}
	}
	_, failed := g.fetch(file)
	if !jarOptional {
		g.missed(s.edge, failed)
	} else if !failed.unobtainable() {
		g.require(failed, s.from)
	}
	return found || failed == nil
}

// fetchVariants fetches the files that a module file names for a tool.
func (g *graph) fetchVariants(t tool, s stop) {
	hasFiles := false
	for _, v := range t.variants(s) {
		for _, file := range v.Files {
			hasFiles = g.fetchVariantFile(s, file, s.module.IsDefault(v, s.Artifact)) || hasFiles
		}
	}
	if hasFiles {
		g.fetchSources(s)
	}
}

// fetchVariantFile reports whether it got the file. One in another version's directory
// is an alternative for some builds, as Guava's Android jar is, and so is not needed.
func (g *graph) fetchVariantFile(s stop, file gradle.File, isDefault bool) bool {
	own, failed := g.fetchNamed(s.ID, file)
	if !s.tentative && (!isDefault || !own) {
		s.onlyFor = gradleVariants.String()
	}
	g.missed(s.edge, failed)
	return failed == nil
}

// fetchSources fetches a version's sources if they are wanted, by the name that a
// module file gives them or else by their classifier.
func (g *graph) fetchSources(s stop) {
	if !g.Sources {
		return
	}
	var failures []*fault
	if s.module != nil {
		for _, v := range s.module.Variants {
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
		case failed.absent():
			g.lacksSources(s.String())
		case failed.refused():
			g.optional(failed, s.from)
		default:
			g.missed(s.edge, failed)
		}
	}
}

// missed weighs a fault, if there is one, by how surely a build follows the edge.
func (r *run) missed(e edge, f *fault) {
	switch {
	case f == nil:
	case e.onlyFor != "":
		r.forgo(f, e.from, e.onlyFor)
	case e.outranked && f.refused():
		r.forgo(f, e.from, "a build that uses only a part of the catalog")
	case e.tentative:
		r.optional(f, e.from)
	default:
		r.require(f, e.from)
	}
}

// packagedAs returns the extension that a packaging suggests.
func packagedAs(model *pom.Model) string {
	if slices.Contains([]string{"maven-archetype", "eclipse-plugin", "orbit", "hk2-jar", "takari-jar"}, model.Packaging) {
		return "jar"
	}
	return pom.Dependency{Type: model.Packaging}.Coordinates().Extension
}
