package warm

import (
	"cmp"
	"fmt"
	"slices"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
)

// tool is a build tool's way of following dependencies and settling conflicts.
type tool int

const (
	// maven3 takes the nearest version that all ranges admit.
	maven3 tool = iota
	// maven4 does so after it has applied each dependency's own management.
	maven4
	// gradleRuntime takes the highest version, and reads module files.
	gradleRuntime
	// gradleCompile is its compile class path, where fewer versions compete.
	gradleCompile
	// gradleVariants also follows what only some builds ask for: other platforms
	// than the JVM, and features such as test fixtures.
	gradleVariants
)

func (t tool) isGradle() bool { return t >= gradleRuntime }

func (t tool) String() string {
	return [...]string{"Maven 3", "Maven 4", "Gradle", "Gradle", "Gradle"}[t]
}

// audience is the tools that a graph is resolved for.
type audience struct {
	// own are those that the input speaks for. A run fails for what they lack.
	own []tool
	// others' choices are fetched too, as far as they can be had.
	others []tool
}

// audienceOf takes bare coordinates for Maven 3's, but unlike a POM they may be
// meant for any platform.
func audienceOf(t input.Tool) audience {
	switch t {
	case input.Maven:
		return audience{[]tool{maven3}, []tool{maven4, gradleRuntime, gradleCompile}}
	case input.Gradle:
		return audience{[]tool{gradleRuntime, gradleCompile}, []tool{gradleVariants, maven3, maven4}}
	}
	return audience{[]tool{maven3}, []tool{maven4, gradleRuntime, gradleCompile, gradleVariants}}
}

// inMaven4 returns the audience with Maven 4 in the place of Maven 3.
func (a audience) inMaven4() audience {
	others := slices.Clone(a.others)
	others[slices.Index(others, maven4)] = maven3
	return audience{[]tool{maven4}, others}
}

// key is what the tool allows one version of.
func (t tool) key(d pom.Dependency) pom.Key {
	if t.isGradle() {
		return pom.Key{Group: d.Group, Artifact: d.Artifact}
	}
	return d.Key()
}

// variants returns those of a stop's module file that the tool uses.
func (t tool) variants(s stop) (used []gradle.Variant) {
	for _, v := range s.module.Variants {
		switch {
		case v.IsDocumentation():
		case t == gradleVariants, s.module.IsDefault(v, s.Artifact) && (t == gradleRuntime && !v.IsAPI() || t == gradleCompile && !v.IsRuntime()):
			used = append(used, v)
		}
	}
	return used
}

// children returns the dependencies that the tool follows from a stop.
func (t tool) children(s stop) (edges []edge) {
	from := s.String()
	if t.isGradle() && s.module != nil {
		return t.moduleChildren(s, from)
	} else if s.model == nil || s.platform {
		return nil
	}
	nodes := s.Children(s.model)
	if t == maven4 {
		nodes = s.ChildrenInMaven4(s.model, s.management)
	} else if t.isGradle() && s.inGradle != nil {
		nodes = s.Children(s.inGradle)
	}
	for node := range nodes {
		if t != gradleCompile || node.Scope != "runtime" {
			edges = append(edges, edge{Node: node, from: from, tentative: s.tentative})
		}
	}
	return edges
}

// moduleChildren returns the dependencies of a module file's variants, and the
// modules at which they are available.
func (t tool) moduleChildren(s stop, from string) (edges []edge) {
	seen := map[string]bool{}
	add := func(d pom.Dependency, e edge) {
		// Variants repeat most of each other's dependencies.
		if identity := fmt.Sprint(d); !seen[identity] {
			seen[identity] = true
			for node := range s.Children(&pom.Model{Dependencies: []pom.Dependency{d}}) {
				e.Node, e.from, e.tentative = node, from, s.tentative
				edges = append(edges, e)
			}
		}
	}
	for _, v := range t.variants(s) {
		if at := v.AvailableAt; at != nil {
			add(pom.Dependency{ID: pom.ID{Group: at.Group, Artifact: at.Module, Version: at.Version}, Scope: "compile"}, edge{hasModule: true})
		}
		for _, d := range v.Dependencies {
			add(dependencyIn(d), edge{strict: d.Version.Strictly != "", platform: d.IsPlatform(), rich: &d.Version})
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

// inMavenNotation turns Gradle's dynamic versions, which its POMs have too, into ranges.
func inMavenNotation(v string) string {
	if gradle.IsDynamic(v) {
		if normalized, err := version.Normalize(v); err == nil {
			return normalized
		}
	}
	return v
}
