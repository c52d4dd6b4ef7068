package prefetch

import (
	"errors"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
)

// knowledge is what a session has seen and loaded. Plans are made from it alone.
type knowledge struct {
	// isMaven is set for a client that picks the nearest version of a library.
	// The others pick the highest.
	isMaven bool
	files   map[layout.Path]*file
	asks    int
	// poms and jars are what the client asked for, in order.
	poms []*library
	jars []*file

	libraries map[pom.ID]*library
	builder   *pom.Builder
}

// library is one version of a project.
type library struct {
	id pom.ID
	// file is its POM or, if its version is a range or a snapshot, the metadata
	// that Maven reads first. It is nil if the name is not valid.
	file *file
	// model is nil until the POM is loaded. It is final once inputs are done.
	model  *pom.Model
	inputs []*library
	final  bool
	// root is set for a plugin, and running once the client resolves its dependencies.
	root    *pom.Node
	running bool
}

var errNotLoaded = errors.New("not loaded")

func newKnowledge(isMaven bool) knowledge {
	return knowledge{isMaven: isMaven, files: map[layout.Path]*file{}, libraries: map[pom.ID]*library{}}
}

func (k *knowledge) file(path layout.Path) *file {
	if k.files[path] == nil {
		k.files[path] = &file{path: path}
	}
	return k.files[path]
}

// ask records the client's request.
func (k *knowledge) ask(path layout.Path) *file {
	f := k.file(path)
	k.asks++
	f.asked = k.asks
	if id, ok := pom.IDOf(path); ok {
		k.poms = append(k.poms, k.library(id))
	} else if strings.HasSuffix(path.String(), ".jar") {
		k.jars = append(k.jars, f)
	}
	return f
}

func (k *knowledge) library(id pom.ID) *library {
	l := k.libraries[id]
	if l == nil {
		l = &library{id: id}
		k.libraries[id] = l
		if path, err := firstPath(id); err == nil {
			l.file = k.file(path)
		}
	}
	return l
}

// firstPath is the first file that Maven asks for to resolve id.
func firstPath(id pom.ID) (layout.Path, error) {
	if id.Version == "" || strings.Contains(id.Group+id.Artifact+id.Version, "${") {
		return layout.Path{}, errors.New("the coordinates are not known")
	}
	if version.IsRange(id.Version) {
		return layout.Coordinates{Group: id.Group, Artifact: id.Artifact}.Path()
	}
	path, err := id.Path()
	if err == nil && layout.IsSnapshot(id.Version) {
		return path.Child(layout.MavenMetadata)
	}
	return path, err
}

func (l *library) asked() bool   { return l.file != nil && l.file.asked > 0 }
func (l *library) settled() bool { return l.file == nil || l.file.done }

// build brings a library's model up to date with what has been loaded.
func (k *knowledge) build(l *library) {
	if l.final || !l.settled() {
		return
	}
	if l.file == nil || l.file.project == nil {
		l.final = true
		return
	}
	if l.model != nil && !k.anyArrived(l.model.Missing) {
		l.final = allSettled(l.inputs)
		return
	}
	if k.builder == nil {
		k.builder = pom.NewBuilder(k.project)
	}
	m := k.builder.Build(l.file.project)
	l.inputs = l.inputs[:0]
	for _, id := range m.Inputs {
		l.inputs = append(l.inputs, k.library(id))
	}
	// Only what plans need is kept: management can run to thousands of entries.
	l.model = &pom.Model{ID: l.id, Packaging: m.Packaging, Dependencies: m.Dependencies, Relocation: m.Relocation, Missing: m.Missing}
	if l.final = allSettled(l.inputs); m.Packaging == "maven-plugin" {
		root := pom.Root(m)
		l.root = &root
	} else if m.Packaging == "pom" {
		l.model.Managed = m.Managed
	}
}

func (k *knowledge) project(id pom.ID) (*pom.Project, error) {
	if f := k.library(id).file; f != nil && f.project != nil {
		return f.project, nil
	}
	return nil, errNotLoaded
}

func (k *knowledge) anyArrived(missing []pom.ID) bool {
	for _, id := range missing {
		if _, err := k.project(id); err == nil {
			return true
		}
	}
	return false
}

func allSettled(libraries []*library) bool {
	for _, l := range libraries {
		if !l.settled() {
			return false
		}
	}
	return true
}
