package warm

import (
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
)

// resolution is a graph whose files are fetched, and whose faults are reported.
type resolution struct {
	*repository
	graph.Graph
	// settled marks the result of a resolution that passed.
	settled bool
	// together has, for a graph that is one entry of a catalog, what each tool picks from all of them.
	together map[graph.Tool]map[pom.ID]bool
}

func (r *repository) newResolution(name string, roots ...graph.Edge) *resolution {
	return &resolution{repository: r, Graph: graph.Graph{
		Source: r, Context: r.ctx, Name: name, Roots: roots, Shallow: r.NoTransitive,
		Each:  func(n int, do func(int)) { inParallel(make([]struct{}, n), func(i int, _ struct{}) { do(i) }) },
		Note:  r.note,
		Forgo: func(f *graph.Fault, neededBy string) { r.forgo(f, neededBy, graph.GradleRuntime.String()) },
		Fail:  func(f *graph.Fault) { r.require(f, f.What) },
	}}
}

// readPOMs fetches the POM of every version in the graph, as the tools do before they
// settle conflicts, and returns where that led.
func (g *resolution) readPOMs(t graph.Tool, onBehalf bool) (reached []graph.Stop) {
	g.Read(t, func(s *graph.Stop) bool {
		reached = append(reached, *s)
		// Maven only warns of a POM that is absent, and Gradle need not read a loser's at
		// all. What a winner lacks is reported with its files.
		weighed := *s
		weighed.Tentative = s.Tentative || onBehalf || t.IsGradle() || s.Model == nil && !s.Fileless && s.Faults[0].Absent()
		g.reportFaults(t, weighed)
		return true
	})
	return reached
}

// reportFaults reports why a tool cannot read a stop's metadata.
func (g *resolution) reportFaults(t graph.Tool, s graph.Stop) {
	if t.IsGradle() && s.Module != nil {
		s.Tentative, s.OnlyFor = true, "" // it has no use for the POM
	}
	for _, f := range s.Faults {
		g.missed(s.Edge, f)
	}
	if !t.IsGradle() || s.ModuleFault.Absent() { // Gradle then makes do with the POM
		s.Tentative, s.OnlyFor = true, ""
	}
	g.missed(s.Edge, s.ModuleFault)
}
