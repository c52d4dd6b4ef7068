package pom

import (
	"cmp"
	"slices"
)

const (
	// maxChain bounds the parents of a project, and the imports within imports.
	maxChain  = 32
	maxInputs = 256
	// maxWork bounds the bytes that one Build reads, expands and copies.
	maxWork = 64 << 20
)

// Builder builds effective models. It is not for concurrent use.
type Builder struct {
	load func(ID) (*Project, error)
	memo bomMemo
}

// NewBuilder returns a Builder that gets parents and imports from load. A Build
// asks for an ID at most once, and only for one that is Exact. It does not ask
// for the inputs of a released BOM that an earlier Build completed.
func NewBuilder(load func(ID) (*Project, error)) *Builder { return &Builder{load: load} }

// Build returns as much of p's effective model as can be had. It goes on past
// a POM that does not load, and lists it in Missing. Failures are not
// remembered, so a later Build can do better.
func (b *Builder) Build(p *Project) *Model { return b.model(p, true) }

// Dependencies is Build without the plugins, repositories, modules, facts and properties.
func (b *Builder) Dependencies(p *Project) *Model { return b.model(p, false) }

func (b *Builder) model(p *Project, whole bool) *Model {
	run := build{Builder: b, budget: maxWork, loaded: make(map[ID]*Project), boms: make(map[ID]*bom)}
	var from sources
	l := run.lineage(p, &from)
	facts := l.facts()
	x := newExpander(l, facts, &run.budget)
	m := &Model{
		ID:           x.id(l.id()),
		Packaging:    x.text(p.packaging),
		Parent:       x.id(p.parent),
		Dependencies: mapList(l.dependencies(), x.dependency),
	}
	if p.relocation != nil {
		to := x.id(*p.relocation)
		m.Relocation = &ID{cmp.Or(to.Group, m.Group), cmp.Or(to.Artifact, m.Artifact), cmp.Or(to.Version, m.Version)}
	}
	run.importing = []ID{m.ID}
	m.Managed, m.Imports = run.management(x, &from)
	m.Managed = collapse(m.Managed, Dependency.Key, (*Dependency).fillFrom)
	applyManagement(m.Dependencies, m.Managed)

	if whole {
		m.Plugins, m.ManagedPlugins = l.plugins(x)
		m.Extensions = mapList(l.extensions(), x.id)
		m.Repositories = mapList(l.repositories(), x.repository)
		m.Distribution = l.distribution(x)
		m.Modules = mapList(p.modules, x.text)
		m.Facts = x.facts(facts)
		m.Properties = x.values(l.properties())
	}
	m.Inputs, m.Missing, m.Truncated = run.inputs, run.missing, from.truncated || x.cut
	return m
}

// budget is the work that is left, in bytes.
type budget int

func (b *budget) spend(bytes int) bool {
	*b = max(*b-budget(bytes), -1)
	return *b >= 0
}

// build is the state of one call of Build.
type build struct {
	*Builder
	budget          budget
	inputs, missing []ID
	// loaded has every input that load was asked for, with nil for a failure.
	loaded map[ID]*Project
	// boms includes incomplete ones, so that no BOM is built twice.
	boms      map[ID]*bom
	importing []ID
}

// sources records what one project's model was made from, and what it lacks.
type sources struct {
	inputs             []ID
	missing, truncated bool
}

func (s *sources) add(id ID) {
	if !slices.Contains(s.inputs, id) {
		s.inputs = append(s.inputs, id)
	}
}

// admit counts id among the inputs, unless there are too many.
func (b *build) admit(id ID) bool {
	if slices.Contains(b.inputs, id) {
		return true
	}
	if len(b.inputs) == maxInputs {
		return false
	}
	b.inputs = append(b.inputs, id)
	return true
}

// project returns a parent or an import, or nil with the reason noted in from.
func (b *build) project(id ID, from *sources) *Project {
	if !id.Exact() || !b.admit(id) {
		from.truncated = true
		return nil
	}
	from.add(id)
	p, asked := b.loaded[id]
	if !asked {
		var err error
		if p, err = b.load(id); err != nil || p == nil {
			p, b.missing = nil, append(b.missing, id)
		}
		b.loaded[id] = p
	}
	switch {
	case p == nil:
		from.missing = true
	case !b.budget.spend(p.size):
		from.truncated = true
		return nil
	}
	return p
}

func (b *build) lineage(p *Project, from *sources) lineage {
	l := lineage{p}
	seen := []ID{l.id()}
	for p.parent != (ID{}) {
		if len(l) > maxChain || slices.Contains(seen, p.parent) {
			from.truncated = true
			break
		}
		seen = append(seen, p.parent)
		if p = b.project(p.parent, from); p == nil {
			break
		}
		l = append(l, p)
	}
	return l
}
