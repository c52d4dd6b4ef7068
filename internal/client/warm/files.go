package warm

import (
	"slices"

	"repoproxy/internal/maven/pom"
)

// resolve fetches every POM of the graph, and the files that the tools pick.
func (g *graph) resolve(tools ...tool) []stop {
	g.readPOMs()
	var winners []stop
	for _, t := range tools {
		winners = append(winners, g.winners(t)...)
	}
	inParallel(winners, func(_ int, s stop) { g.fetchFiles(s) })
	return winners
}

// fetchFiles fetches a stop's own file, and its sources if those are wanted.
func (g *graph) fetchFiles(s stop) {
	g.reportFaults(s)
	if s.fileless || s.Type == "pom" {
		return
	}
	// A version without a POM has been reported, and once is enough.
	optional := s.tentative || s.model == nil
	if g.fetchMain(s, optional) && g.Sources {
		_, failed := g.fetch(fileOf(s.ID, "sources", "jar"))
		if g.allowAbsent(failed, s.from); failed.absent() {
			g.lacksSources(failed.what)
		}
	}
}

// fetchMain fetches the file that a stop's type names, and reports whether it
// got one. For a plain dependency Maven asks for a jar, and Gradle for what the
// packaging names, so either will do.
func (g *graph) fetchMain(s stop, optional bool) (found bool) {
	file := s.Coordinates()
	if s.model != nil && file.Extension == "jar" && file.Classifier == "" {
		switch extension := packagedAs(s.model); extension {
		case "jar":
		case "pom":
			optional = true // few have a jar, but both tools look
		default:
			_, failed := g.fetch(fileOf(s.ID, "", extension))
			g.allowAbsent(failed, s.from)
			found, optional = failed == nil, optional || !failed.absent()
		}
	}
	_, failed := g.fetch(file)
	if optional {
		g.allowAbsent(failed, s.from)
	} else {
		g.require(failed, s.from)
	}
	return found || failed == nil
}

// packagedAs returns the extension that a packaging suggests.
func packagedAs(model *pom.Model) string {
	if slices.Contains([]string{"maven-archetype", "eclipse-plugin", "orbit", "hk2-jar", "takari-jar"}, model.Packaging) {
		return "jar"
	}
	return pom.Dependency{Type: model.Packaging}.Coordinates().Extension
}
