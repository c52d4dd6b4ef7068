package input

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// maxNamed bounds the skipped things that one note names.
const maxNamed = 5

// Contents is what one input asks for.
type Contents struct {
	Name string

	// Declared are resolved one by one, each with all that it depends on.
	Declared []Artifact
	// Catalog is like Declared, but a BOM among them gives the versions that others lack.
	Catalog []Artifact
	// Resolved are the result of a resolution: each is needed, and no other version's file.
	Resolved []Artifact
	// Consulted are versions or ranges of which a resolution read no more than metadata.
	Consulted []Artifact
	// Files are a lock file's entries, which say exactly what a build downloads.
	Files []Files
	Paths []Path
	// Build is a Maven build on disk, or a part of a POM.
	Build *Build

	// Foreign names the packages that are not Maven's.
	Foreign []string
	// Unresolved is what a build needs, but the input does not say well enough to fetch.
	Unresolved []Unresolved
	// Notes say what else was left out.
	Notes []string

	// kind is what the input was read as, for messages.
	kind string
}

// Tool is the build tool that an input speaks for.
type Tool int

// Coordinates and SBOMs speak for AnyTool.
const (
	AnyTool Tool = iota
	Maven
	Gradle
)

// Artifact is coordinates, whose version may be a range or empty.
type Artifact struct {
	layout.Coordinates
	Tool Tool
	// Origin is the input's name, with a line if it has one.
	Origin string
	// Rich, if set, is the whole version of a catalog's entry.
	Rich *gradle.Constraint
	// OnlyPOMNeeded marks a version that may have lost a conflict.
	OnlyPOMNeeded bool
	// Dispensable marks what Maven warned of in a build that passed without it.
	Dispensable bool
	// GradlePlugin marks what is on the class path of a build script.
	GradlePlugin bool
}

// Files are one version's files, by their names in the repository or in its Gradle
// module file. Without names it stands for the POM alone.
type Files struct {
	pom.ID
	Names []string
	Tool  Tool
}

// Path is a file in the named repository or, if that is "", in the run's own.
type Path struct {
	Repository string
	Path       layout.Path
	Origin     string
}

// Unresolved is an entry that leads to no file.
type Unresolved struct{ What, Reason, Origin string }

func (c *Contents) unresolved(what, origin string, reason error) {
	c.Unresolved = append(c.Unresolved, Unresolved{fmt.Sprintf("%.200s", withoutURLs(what)), withoutURLs(reason.Error()), origin})
}

// note adds a remark on the input.
func (c *Contents) note(format string, args ...any) {
	c.Notes = append(c.Notes, c.Name+": "+withoutURLs(fmt.Sprintf(format, args...)))
}

// noteSkipped says that the named things, if there are any, were left out.
func (c *Contents) noteSkipped(what string, names []string) {
	if len(names) > 0 {
		c.note("skipped %s: %s", what, firstFew(names))
	}
}

func firstFew(names []string) string {
	var named []string
	for _, name := range names[:min(len(names), maxNamed)] {
		named = append(named, fmt.Sprintf("%.100s", withoutURLs(name)))
	}
	if len(names) > maxNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(named, ", "), len(names)-maxNamed)
	}
	return strings.Join(named, ", ")
}

func (c *Contents) at(line int) string { return fmt.Sprintf("%s:%d", c.Name, line) }

// finish returns the contents, unless reading them failed or found nothing.
func (c *Contents) finish(err error) (*Contents, error) {
	found := len(c.Declared) + len(c.Catalog) + len(c.Resolved) + len(c.Files) + len(c.Paths) + len(c.Unresolved)
	switch {
	case err != nil && anyURL.MatchString(err.Error()):
		return nil, errors.New(withoutURLs(err.Error()))
	case err != nil:
		return nil, err
	case found > 0 || c.Build != nil:
		c.noteSkipped("what is no Maven package", c.Foreign)
		return c, nil
	case c.kind == "":
		return nil, fmt.Errorf("%s is empty, so it %w", c.Name, ErrNothing)
	case len(c.Foreign) > 0:
		return nil, fmt.Errorf("%s is %s, but %w: these are no Maven packages: %s", c.Name, c.kind, ErrNothing, firstFew(c.Foreign))
	}
	return nil, fmt.Errorf("%s is %s, but %w", c.Name, c.kind, ErrNothing)
}

var anyURL = regexp.MustCompile(`(?i)[a-z]*(://|(:|%3A)%2F%2F)(\\"|[^\s"])+`)

// withoutURLs keeps secrets out of a message that quotes the input. A token can be
// in any part of a URL, so all of it goes.
func withoutURLs(message string) string { return anyURL.ReplaceAllString(message, "(URL)") }

// coordinatesOf checks parts that a format gives apart, and turns Gradle's dynamic
// versions into Maven's. G:A:V and the six slots have one reading, whatever the
// parts are.
func coordinatesOf(id pom.ID, classifier, fileType string) (layout.Coordinates, error) {
	if id.Version == "" || classifier+fileType == "" {
		return layout.ParseCoordinates(strings.TrimSuffix(id.String(), ":"))
	}
	return layout.ParseCoordinates(strings.Join([]string{id.Group, id.Artifact, "", id.Version, classifier, fileType}, ":"))
}

func idOf(c layout.Coordinates) pom.ID {
	return pom.ID{Group: c.Group, Artifact: c.Artifact, Version: c.Version}
}
