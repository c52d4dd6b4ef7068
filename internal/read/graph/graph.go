// Package graph walks dependencies as the build tools do: which edges each follows,
// where relocations, exclusions and management lead, and which versions win.
//
// It does no I/O of its own. warm gives it a Source that waits for each file, and the
// prediction behind prefetch and run gives it one that answers with what has arrived.
package graph

import (
	"context"
	"errors"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/pick"
)

// Source has the metadata of the projects in a graph.
type Source interface {
	// Versions is pick.Versions, for the project that from depends on.
	Versions(c layout.Coordinates, from string) ([]string, error)
	// Library returns the version that an edge names. It is never nil.
	Library(Edge) *Library
	// Module returns the module file that Gradle reads for a stop, if it reads one.
	Module(Stop) (*gradle.Module, *Fault)
}

// Graph is the dependencies of one project or plugin. Only Source is required.
type Graph struct {
	Source Source
	// Context ends a walk early.
	Context context.Context
	// Name says whose graph it is, in faults.
	Name    string
	Roots   []Edge
	Managed pom.Management
	// Modules are built, not fetched.
	Modules map[pom.ID]*Library
	// Shallow keeps a walk to the roots.
	Shallow bool

	// Admit sees each edge of a walk before it is followed, and may change or refuse it.
	Admit func(*Edge) bool
	// Each calls do for 0 to n-1, in parallel if the Source allows it. With it a walk goes
	// level by level, since the edges of a level can be followed at once.
	Each func(n int, do func(int))

	// Note is told what was left out, Forgo what only Gradle would miss, and Fail why a walk gave up.
	Note  func(string)
	Forgo func(f *Fault, neededBy string)
	Fail  func(*Fault)
}

// Edge is a dependency as declared, whose version may be a range.
type Edge struct {
	pom.Node
	// From names what declares it.
	From string
	// Depth is one more than that of the stop above, which a visitor may reset.
	Depth int

	// Tentative marks what a build may never ask for, so that it may be absent. It is inherited.
	Tentative bool
	// FileOptional says so of the version's files, but not of its POM or dependencies.
	FileOptional bool
	// OnlyFor names the tool that follows the edge, if the build's own may not.
	OnlyFor string
	// Outranked marks a version that loses in a larger graph that the build may use.
	Outranked bool

	// Strict marks Gradle's "strictly", and Platform a BOM that is used for its constraints.
	Strict, Platform bool
	// Rich, if set, is Gradle's whole version, of which the Node has only the selector.
	Rich *gradle.Constraint
	// HasModule is set where a module file is known to exist, whatever the POM says.
	HasModule bool
}

// IsPlain reports whether the edge leaves the choice of file to the library.
func (e Edge) IsPlain() bool { return e.Classifier == "" && e.Key().Type == "jar" }

// Library is what is known of one version of a project.
type Library struct {
	// Model is nil without a readable POM. It need have only what Outline keeps.
	Model *pom.Model
	// InGradle is set if Gradle, which activates other profiles, may see other dependencies.
	InGradle        *pom.Model
	Management      pom.Management
	AnnouncesModule bool
	Faults          []*Fault
	// Fileless marks what has nothing to fetch: a module of the build itself, or a
	// version that could not be worked out.
	Fileless bool
}

// Outline returns what a walk needs of a model, which is a small part of it.
func Outline(m *pom.Model) *pom.Model {
	return &pom.Model{ID: m.ID, Packaging: m.Packaging, Dependencies: m.Dependencies, Relocation: m.Relocation}
}

// IsPlugin reports whether the library is a Maven plugin.
func (l *Library) IsPlugin() bool { return l.Model != nil && l.Model.Packaging == "maven-plugin" }

// Stop is where an edge leads: one version, after any relocation.
type Stop struct {
	Edge
	*Library
	// declared is the version as the edge had it.
	declared string
	// Module is what Gradle reads in place of the POM, if there is a readable one.
	Module      *gradle.Module
	ModuleFault *Fault
}

// Fault is a failure to get something, before it is known to matter.
type Fault struct {
	What string
	Err  error
}

// Absent reports whether there is a fault, and it is that the thing does not exist.
func (f *Fault) Absent() bool { return f != nil && errors.Is(f.Err, pick.ErrAbsent) }
