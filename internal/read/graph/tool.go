package graph

import (
	"cmp"
	"slices"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/pom"
)

// Tool is a build tool's way of following dependencies and settling conflicts.
type Tool int

// The tools.
const (
	// Maven3 takes the nearest version that all ranges admit.
	Maven3 Tool = iota
	// Maven4 does so after it has applied each dependency's own management.
	Maven4
	// GradleRuntime takes the highest version, and reads module files.
	GradleRuntime
	// GradleCompile is its compile class path, where fewer versions compete.
	GradleCompile
	// GradleVariants also follows what only some builds ask for: other platforms
	// than the JVM, and features such as test fixtures.
	GradleVariants
)

// IsGradle reports whether the highest version wins.
func (t Tool) IsGradle() bool { return t >= GradleRuntime }

func (t Tool) String() string {
	return [...]string{"Maven 3", "Maven 4", "Gradle", "Gradle", "Gradle"}[t]
}

// rangeLimit is how many of a range's versions the tool reads.
func (t Tool) rangeLimit() int {
	if t.IsGradle() {
		return 1
	}
	return maxRangeVersions
}

// Key is what the tool allows one version of.
func (t Tool) Key(d pom.Dependency) pom.Key {
	if t.IsGradle() {
		return pom.Key{Group: d.Group, Artifact: d.Artifact}
	}
	return d.Key()
}

// Variants returns those of a stop's module file that the tool uses.
func (t Tool) Variants(s Stop) (used []gradle.Variant) {
	for _, v := range s.Module.Variants {
		switch {
		case v.IsDocumentation():
		case t == GradleVariants, s.Module.IsDefault(v, s.Artifact) && (t == GradleRuntime && !v.IsAPI() || t == GradleCompile && !v.IsRuntime()):
			used = append(used, v)
		}
	}
	return used
}

// usualChildren saves growing most lists of edges, which are large.
const usualChildren = 8

// Children returns the dependencies that the tool follows from a stop.
func (t Tool) Children(s Stop) (edges []Edge) {
	if t.IsGradle() && s.Module != nil {
		return t.moduleChildren(s)
	} else if s.Model == nil || s.Platform {
		return nil
	}
	from := s.String()
	nodes := s.Children(s.Model)
	if t == Maven4 {
		nodes = s.ChildrenInMaven4(s.Model, s.Management)
	} else if t.IsGradle() && s.InGradle != nil {
		nodes = s.Children(s.InGradle)
	}
	for node := range nodes {
		if t != GradleCompile || node.Scope != "runtime" {
			if edges == nil {
				edges = make([]Edge, 0, min(len(s.Model.Dependencies), usualChildren))
			}
			edges = append(edges, Edge{Node: node, From: from, Depth: s.Depth + 1, Tentative: s.Tentative})
		}
	}
	return edges
}

// moduleChildren returns the dependencies of a module file's variants, and the
// modules at which they are available.
func (t Tool) moduleChildren(s Stop) (edges []Edge) {
	from, seen := s.String(), map[pom.ID][]pom.Dependency{}
	add := func(d pom.Dependency, e Edge) {
		// Variants repeat most of each other's dependencies.
		same := func(o pom.Dependency) bool { return o.Key() == d.Key() && slices.Equal(o.Exclusions, d.Exclusions) }
		if !slices.ContainsFunc(seen[d.ID], same) {
			seen[d.ID] = append(seen[d.ID], d)
			for node := range s.Children(&pom.Model{Dependencies: []pom.Dependency{d}}) {
				e.Node, e.From, e.Depth, e.Tentative = node, from, s.Depth+1, s.Tentative
				edges = append(edges, e)
			}
		}
	}
	for _, v := range t.Variants(s) {
		if at := v.AvailableAt; at != nil {
			add(pom.Dependency{ID: pom.ID{Group: at.Group, Artifact: at.Module, Version: at.Version}, Scope: "compile"}, Edge{HasModule: true})
		}
		for _, d := range v.Dependencies {
			add(dependencyIn(d), Edge{Strict: d.Version.Strictly != "", Platform: d.IsPlatform(), Rich: &d.Version})
		}
	}
	return edges
}

// dependencyIn translates a module file's dependency.
func dependencyIn(d gradle.Dependency) pom.Dependency {
	file := d.ThirdParty.Artifact
	translated := pom.Dependency{
		ID:   pom.ID{Group: d.Group, Artifact: d.Module, Version: d.Version.Selector()},
		Type: cmp.Or(file.Extension, file.Type), Classifier: file.Classifier, Scope: "compile",
	}
	if d.IsPlatform() {
		translated.Type = "pom"
	}
	for _, excluded := range d.Excludes {
		translated.Exclusions = append(translated.Exclusions, pom.Exclusion{Group: excluded.Group, Artifact: excluded.Module})
	}
	return translated
}
