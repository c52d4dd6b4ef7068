package pom

import (
	"cmp"
	"slices"

	"repoproxy/internal/maven/layout"
)

// Exclusion keeps a project out of a dependency's own dependencies.
type Exclusion struct {
	Group    string `json:"group,omitempty"`
	Artifact string `json:"artifact,omitempty"`
}

// Matches reports whether e excludes id. As in Maven, * stands for a whole
// group or artifact, never for a part of one.
func (e Exclusion) Matches(id ID) bool {
	return (e.Group == "*" || e.Group == id.Group) && (e.Artifact == "*" || e.Artifact == id.Artifact)
}

// Dependency is a dependency, or an entry of dependency management.
type Dependency struct {
	ID
	Type       string      `json:"type,omitempty"`
	Classifier string      `json:"classifier,omitempty"`
	Scope      string      `json:"scope,omitempty"`
	SystemPath string      `json:"system_path,omitempty"`
	Optional   bool        `json:"optional,omitempty"`
	Exclusions []Exclusion `json:"exclusions,omitempty"`
}

// Key is what management and inheritance match dependencies by.
type Key struct{ Group, Artifact, Type, Classifier string }

// Key returns the dependency's management key.
func (d Dependency) Key() Key {
	return Key{d.Group, d.Artifact, cmp.Or(d.Type, "jar"), d.Classifier}
}

// Coordinates name the dependency's file.
func (d Dependency) Coordinates() layout.Coordinates {
	fileType := d.Type
	switch fileType {
	case "modular-jar", "classpath-jar", "fatjar", "processor", "modular-processor", "classpath-processor":
		fileType = "jar" // Maven 4 says with these on which path a jar goes
	}
	return layout.Coordinates{Group: d.Group, Artifact: d.Artifact, Version: d.Version, Classifier: d.Classifier}.OfType(fileType)
}

func (d Dependency) isImport() bool { return d.Scope == "import" && d.Type == "pom" }

// fillFrom completes d from its management. Maven does not manage Optional here.
func (d *Dependency) fillFrom(managed Dependency) {
	d.Version = cmp.Or(d.Version, managed.Version)
	d.Scope = cmp.Or(d.Scope, managed.Scope)
	d.SystemPath = cmp.Or(d.SystemPath, managed.SystemPath)
	if len(d.Exclusions) == 0 {
		d.Exclusions = managed.Exclusions
	}
}

// size estimates the bytes that d occupies.
func (d Dependency) size() int {
	const dependencyHeader, exclusionHeader = 144, 32
	n := dependencyHeader + d.ID.size() + len(d.Type) + len(d.Classifier) + len(d.Scope) + len(d.SystemPath)
	for _, e := range d.Exclusions {
		n += exclusionHeader + len(e.Group) + len(e.Artifact)
	}
	return n
}

// declared is a dependency as written, when any value may still be a property.
type declared struct {
	Dependency
	optional string
}

// applyManagement completes dependencies in place, from entries with distinct keys.
func applyManagement(dependencies, managed []Dependency) {
	// Keys can become equal through interpolation. Maven then manages only the last.
	last := make(map[Key]int, len(dependencies))
	for i, d := range dependencies {
		last[d.Key()] = i
	}
	for _, entry := range managed {
		if i, ok := last[entry.Key()]; ok {
			dependencies[i].fillFrom(entry)
		}
	}
	for i := range dependencies {
		dependencies[i].Scope = cmp.Or(dependencies[i].Scope, "compile")
	}
}

// collapse returns a new list with one item for each key, in order of first
// appearance. merge folds a repetition into the item that is kept.
func collapse[T any, K comparable](items []T, key func(T) K, merge func(kept *T, repeated T)) []T {
	distinct := slices.Grow([]T(nil), len(items))
	positions := make(map[K]int, len(items))
	for _, item := range items {
		k := key(item)
		if i, ok := positions[k]; ok {
			merge(&distinct[i], item)
			continue
		}
		positions[k] = len(distinct)
		distinct = append(distinct, item)
	}
	return distinct
}

func firstWins[T any](*T, T) {}

func lastWins[T any](kept *T, repeated T) { *kept = repeated }
