package graph

import (
	"strings"
	"testing"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// libraries has the dependencies of each version, all written as "a1". It is a Source.
type libraries map[string]string

func dependencies(names string) (all []pom.Dependency) {
	for name := range strings.FieldsSeq(names) {
		all = append(all, pom.Dependency{ID: pom.ID{Group: "g", Artifact: name[:1], Version: name[1:]}, Scope: "compile"})
	}
	return all
}

func (libraries) Versions(c layout.Coordinates, _ string) ([]string, error) {
	return []string{c.Version}, nil
}

func (l libraries) Library(e Edge) *Library {
	return &Library{Model: &pom.Model{ID: e.ID, Dependencies: dependencies(l[e.Artifact+e.Version])}}
}

func (libraries) Module(Stop) (*gradle.Module, *Fault) { return nil, nil }

func TestEachWayOfReading(t *testing.T) {
	g := &Graph{Source: libraries{"a1": "c1 d2", "b1": "c2 d1", "c1": "x1 a1", "c2": "y1", "d1": "z1"}}
	for _, d := range dependencies("a1 b1") {
		g.Roots = append(g.Roots, Edge{Node: pom.Direct(d, nil)})
	}
	winners := func(tool Tool, visit func(*Stop) bool) {
		for _, s := range g.Winners(tool) {
			visit(&s)
		}
	}
	for name, c := range map[string]struct {
		walk func(Tool, func(*Stop) bool)
		tool Tool
		want string
	}{
		"Maven reads all, depth first":            {g.Read, Maven3, "a1 c1 x1 d2 b1 c2 y1 d1 z1"},
		"its bf collector nothing below a loser":  {g.Skim, Maven3, "a1 b1 c1 d2 c2 d1 x1"},
		"Gradle no version below one that it met": {g.Skim, GradleRuntime, "a1 b1 c1 d2 c2 y1"},
		"Maven picks the nearest":                 {winners, Maven3, "a1 b1 c1 d2 x1"},
		"Gradle picks the highest":                {winners, GradleRuntime, "a1 b1 c2 d2 y1"},
	} {
		got := ""
		c.walk(c.tool, func(s *Stop) bool {
			if version := s.Artifact + s.Version + " "; !strings.Contains(got, version) {
				got += version
			}
			return true
		})
		if got != c.want+" " {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
