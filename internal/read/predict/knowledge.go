package predict

import (
	"context"
	"hash/maphash"
	"slices"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
)

// knowledge is what a session has seen and loaded. Plans are made from it alone.
type knowledge struct {
	Options
	// ctx is a field because the walker's callbacks take none.
	ctx context.Context

	files       map[layout.Path]*file
	asks, plans int
	// poms and artifacts are what the client asked for, in order.
	poms      []*library
	artifacts []*file
	// lastAsked has the version of each project that it asked for last.
	lastAsked map[pom.ID]string
	// readsModules is set once it has asked for a module file, as Gradle does from version 6.
	readsModules bool
	// heldBack is set if the last plan left guesses for when the client has come nearer.
	heldBack bool
	// unfinished is set if it asked for another.
	unfinished bool
	// certain is what Known has led to, and has not been started.
	certain []*file

	libraries map[pom.ID]*library
	ranges    map[layout.Coordinates][]string
	// managements lets the many libraries of one parent or BOM share theirs.
	managements map[uint64]pom.Management
	merged      map[mergeKey]pom.Management
	seed        maphash.Seed
	// current is the plan on whose behalf builder loads.
	current *Plan
	builder *pom.Builder
}

// library is one version of a project.
type library struct {
	// Library has no Model until the POM is loaded. That is final once inputs are done.
	graph.Library
	id   pom.ID
	name string
	// pom is nil until a snapshot's build is known, and for a name that is not valid.
	pom, module     *file
	inputs, missing []*library
	final           bool
	// names are the versions that it depends on, as last worked out for namesFor.
	names    []pom.ID
	namesFor namesKey
	plugin
}

func newKnowledge(options Options) knowledge {
	return knowledge{
		Options: options, files: map[layout.Path]*file{}, lastAsked: map[pom.ID]string{},
		libraries: map[pom.ID]*library{}, ranges: map[layout.Coordinates][]string{},
		managements: map[uint64]pom.Management{}, merged: map[mergeKey]pom.Management{}, seed: maphash.MakeSeed(),
	}
}

func (k *knowledge) file(path layout.Path) *file {
	f := k.files[path]
	if f == nil {
		f = newFile(path)
		k.files[path] = f
	}
	return f
}

func (k *knowledge) library(id pom.ID) *library {
	l := k.libraries[id]
	if l == nil {
		l = &library{id: id, name: id.String()}
		k.libraries[id] = l
	}
	return l
}

func (l *library) asked() bool { return l != nil && l.pom != nil && l.pom.asked > 0 }

func projectOf(id pom.ID) pom.ID { return pom.ID{Group: id.Group, Artifact: id.Artifact} }

// ask records the client's request.
func (k *knowledge) ask(ask Ask) *file {
	f := k.file(ask.Path)
	k.asks++
	f.asked, f.found = k.asks, ask.Found
	switch id, isPOM := pom.IDOf(ask.Path); {
	case isPOM:
		id.Version = layout.BaseVersion(id.Version)
		l := k.library(id)
		l.pom, k.poms, k.lastAsked[projectOf(id)] = f, append(k.poms, l), id.Version
	case isModule(ask.Path):
		k.readsModules = true
	case !f.Read:
		k.artifacts = append(k.artifacts, f)
	}
	k.retryIfFound(f)
	return f
}

// retryIfFound forgets that a guess failed, once the client has shown where the file is.
func (k *knowledge) retryIfFound(f *file) {
	if !f.found || !f.done || f.err == nil || !f.Read {
		return
	}
	f.started, f.done, f.content = false, false, content{}
	if f.Certain {
		k.certain = append(k.certain, f)
	}
	for _, l := range k.libraries {
		l.final = l.final && l.Model != nil && len(l.missing) == 0
	}
}

// build brings a library's model up to date with what has been loaded.
func (k *knowledge) build(l *library) {
	arrived := func(input *library) bool { return input.pom != nil && input.pom.project != nil }
	if l.Model != nil && !slices.ContainsFunc(l.missing, arrived) {
		return
	}
	if k.builder == nil {
		k.builder = pom.NewBuilder(func(id pom.ID) (*pom.Project, error) { return k.current.Project(id) })
	}
	m := k.builder.Dependencies(l.pom.project)
	l.inputs, l.missing = k.librariesOf(m.Inputs), k.librariesOf(m.Missing)
	l.Model, l.AnnouncesModule = graph.Outline(m), l.pom.announcesModule
	if slices.ContainsFunc(l.missing, func(input *library) bool { return input.pom != nil && !input.pom.done }) && k.Known == nil {
		assumeSiblings(l.Model)
	}
	// Management can run to thousands of entries, and most tools use only a root's.
	if m.Packaging == "pom" || l.IsPlugin() || k.Client.Tool == graph.Maven4 {
		l.Management = k.managementOf(m)
	}
}

// assumeSiblings gives a model's own version to the dependencies in its group that lack one.
// That is what a parent nearly always says, and a chain of parents takes long to arrive.
func assumeSiblings(m *pom.Model) {
	for i, d := range m.Dependencies {
		if d.Version == "" && d.Group == m.Group {
			m.Dependencies[i].Version = m.Version
		}
	}
}

func (k *knowledge) librariesOf(ids []pom.ID) []*library {
	libraries := make([]*library, len(ids))
	for i, id := range ids {
		libraries[i] = k.library(id)
	}
	return libraries
}

func (k *knowledge) managementOf(m *pom.Model) pom.Management {
	var hash maphash.Hash
	hash.SetSeed(k.seed)
	for _, d := range m.Managed {
		maphash.WriteComparable(&hash, d.Key())
		maphash.WriteComparable(&hash, d.Version)
		for _, exclusion := range d.Exclusions {
			maphash.WriteComparable(&hash, exclusion)
		}
	}
	management := k.managements[hash.Sum64()]
	if management == nil {
		management = make(pom.Management, len(m.Managed))
		if management.Add(m.Managed); len(m.Missing) == 0 {
			k.managements[hash.Sum64()] = management
		}
	}
	return management
}
