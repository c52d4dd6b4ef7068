package graph

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/read/pick"
)

const maxRangeVersions = 200

// ErrUndefinedProperty is the error for coordinates that still have a ${...} in them.
var ErrUndefinedProperty = errors.New("no POM defines the property in it")

// versions returns the versions that an edge admits, highest first.
func (g *Graph) versions(e Edge) ([]string, error) {
	switch {
	case strings.Contains(e.Group, "${") || strings.Contains(e.Artifact, "${") || strings.Contains(e.Version, "${"):
		return nil, ErrUndefinedProperty
	case e.Group == "" || e.Artifact == "":
		return nil, errors.New("its group or artifact is not declared")
	case e.Version == "":
		return nil, errors.New("it is declared without a version, and no BOM or dependencyManagement gives one")
	}
	e.Version = inMavenNotation(e.Version)
	versions, err := g.Source.Versions(e.Coordinates(), e.From)
	if err != nil {
		return nil, err
	}
	versions, err = withoutRejected(e, versions)
	if len(versions) > maxRangeVersions {
		if g.Note != nil {
			g.Note(fmt.Sprintf("%s admits %d versions; only the POMs of the highest %d were fetched", e.ID, len(versions), maxRangeVersions))
		}
		versions = versions[:maxRangeVersions]
	}
	return versions, err
}

// withoutRejected takes out the versions that an edge's rich version rejects.
func withoutRejected(e Edge, versions []string) ([]string, error) {
	if e.Rich == nil {
		return versions, nil
	}
	for _, rejected := range e.Rich.Rejects {
		within, isRange := rangeOf(rejected)
		versions = slices.DeleteFunc(slices.Clone(versions), func(v string) bool { return v == rejected || isRange && within.Contains(v) })
	}
	if len(versions) == 0 {
		return nil, pick.Absent("each version that it admits is rejected")
	}
	return versions, nil
}

// consultRange reads what Gradle does before it settles on a preferred version:
// the list of versions, and the metadata of the highest in the range.
func (g *Graph) consultRange(e Edge) {
	if e.Rich == nil || e.Rich.Range() == "" || e.Rich.Prefers == "" {
		return
	}
	e.Version = e.Rich.Range()
	var faults []*Fault
	if versions, err := g.versions(e); err != nil {
		faults = []*Fault{{e.String(), err}}
	} else {
		e.Version = versions[0]
		faults = g.Source.Library(e).Faults
	}
	for _, f := range faults {
		if g.Forgo != nil {
			g.Forgo(f, e.From)
		}
	}
}

// rangeOf returns the range that a version stands for, in either tool's notation, if it is one.
func rangeOf(declared string) (version.Range, bool) {
	declared = inMavenNotation(declared)
	if !version.IsRange(declared) {
		return version.Range{}, false
	}
	within, err := version.ParseRange(declared)
	return within, err == nil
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
