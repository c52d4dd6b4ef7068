// Package pom reads Maven project files and builds their effective models, as
// Maven 3 does for a dependency.
//
// Parse reads one file. A Builder combines it with its parents and imported
// BOMs. Both take input from strangers, so their work and memory are bounded.
package pom

import (
	"fmt"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
)

// ID names one version of a project.
type ID struct {
	Group    string `json:"group,omitempty"`
	Artifact string `json:"artifact,omitempty"`
	Version  string `json:"version,omitempty"`
}

// IDOf returns the ID of the POM at path. Its Version is the file's own, so it
// has the timestamp of a snapshot's build.
func IDOf(path layout.Path) (ID, bool) {
	c, ok := path.Coordinates()
	if !ok || c.Extension != "pom" || c.Classifier != "" {
		return ID{}, false
	}
	return ID{c.Group, c.Artifact, c.Version}, true
}

// String returns group:artifact:version.
func (id ID) String() string { return id.Group + ":" + id.Artifact + ":" + id.Version }

// Exact reports whether id names one POM: it has no blank, no unresolved
// property and no version range.
func (id ID) Exact() bool {
	known := func(part string) bool { return part != "" && !strings.Contains(part, "${") }
	return known(id.Group) && known(id.Artifact) && known(id.Version) && !version.IsRange(id.Version)
}

// Path is where a repository keeps the POM. It fails unless id is Exact.
func (id ID) Path() (layout.Path, error) {
	if !id.Exact() {
		return layout.Path{}, fmt.Errorf("%q does not name one POM", id)
	}
	return layout.Coordinates{Group: id.Group, Artifact: id.Artifact, Version: id.Version, Extension: "pom"}.Path()
}

func (id ID) size() int { return len(id.Group) + len(id.Artifact) + len(id.Version) }
