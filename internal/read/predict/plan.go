package predict

import (
	"context"
	"errors"
	"slices"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
	"repoproxy/internal/read/pick"
)

var errNotLoaded = errors.New("not loaded")

// Plan is one pass over what is known. It is made afresh after each event, so a wrong
// reading of the client corrects itself. As a graph.Source it answers with what has
// arrived, and wants the rest.
type Plan struct {
	*knowledge
	wanted []*file
	// pending counts the times that something had yet to arrive.
	pending int
	// lead says what the files that are wanted now are for.
	lead Request
	// trace, if set, collects the files that are met, whether or not they have arrived.
	trace *[]*file
	// routine and distant are given to the files that are wanted now.
	routine, distant bool
	// passive keeps a walk to what the client has asked for.
	passive bool
}

// plan returns the files to load, most urgent first.
func (k *knowledge) plan() []*file {
	k.plans++
	k.heldBack, k.unfinished = false, false
	p := &Plan{knowledge: k, lead: Request{Certain: true}}
	if k.current = p; k.Known != nil {
		k.Known(p)
	}
	// Until the known graphs are whole, a request may be theirs.
	if p.lead = (Request{}); p.pending == 0 {
		p.infer()
	}
	k.certain = slices.DeleteFunc(k.certain, func(f *file) bool { return f.started })
	// Metadata goes first, since it leads to more.
	urgent := slices.DeleteFunc(slices.Clone(k.certain), func(f *file) bool { return !f.Read })
	return slices.Concat(urgent, p.wanted, slices.DeleteFunc(slices.Clone(k.certain), func(f *file) bool { return f.Read }))
}

// want asks for a file, and reports whether it has arrived.
func (p *Plan) want(f *file) bool {
	if p.trace != nil {
		*p.trace = append(*p.trace, f)
	}
	switch {
	case f.Certain:
	case p.lead.Certain:
		f.Certain, f.Plugins, f.Module, p.certain = true, p.lead.Plugins, p.lead.Module, append(p.certain, f)
	case p.passive && f.asked == 0:
		return f.done
	case !f.started && f.listed != p.plans:
		f.listed, f.NamedBy, p.wanted = p.plans, p.lead.NamedBy, append(p.wanted, f)
		f.routine, f.distant = p.routine, p.distant
	}
	if !f.done && f.Read {
		p.pending++
	}
	return f.done
}

func (p *Plan) metadata(_ context.Context, path layout.Path) ([]byte, error) {
	if f := p.file(path); p.want(f) {
		return f.body, f.err
	}
	return nil, errNotLoaded
}

// locate returns the file that c names, or nil if that is not valid or not known yet.
func (p *Plan) locate(c layout.Coordinates) *file {
	if !(pom.ID{Group: c.Group, Artifact: c.Artifact, Version: c.Version}).Exact() {
		return nil
	}
	c, err := pick.Exact(p.ctx, p.metadata, c)
	if err != nil {
		return nil
	}
	path, err := c.Path()
	if err != nil {
		return nil
	}
	return p.file(path)
}

func fileOf(id pom.ID, extension string) layout.Coordinates {
	return layout.Coordinates{Group: id.Group, Artifact: id.Artifact, Version: id.Version, Extension: extension}
}

// readPOM wants a library's POM, and reports whether that has arrived.
func (p *Plan) readPOM(l *library) bool {
	if l.pom == nil {
		l.pom = p.locate(fileOf(l.id, "pom"))
	}
	return l.pom != nil && p.want(l.pom)
}

// read wants a library's POM, parents and imports, which the tools read together.
func (p *Plan) read(l *library) {
	before := p.pending
	if !p.readPOM(l) {
		return
	}
	if p.lead.NamedBy = l.name; l.pom.project != nil && !l.final {
		p.build(l)
	}
	p.readModule(l)
	settled := true
	for _, input := range l.inputs {
		p.lead.NamedBy = l.name
		if settled = p.readPOM(input) && settled; input.pom != nil {
			input.pom.explained = p.plans
			p.readModule(input)
		}
	}
	l.final = l.final || settled || p.pending == before && !p.passive
}

// readModule wants the module file that a POM announces, if the client reads those.
func (p *Plan) readModule(l *library) {
	if !p.readsModules || !l.pom.announcesModule {
		return
	}
	if l.module == nil {
		l.module = p.locate(fileOf(l.id, "module"))
	}
	if l.module != nil {
		p.lead.NamedBy = l.name
		p.want(l.module)
	}
}

// source is a Plan as the walker sees it.
type source struct{ *Plan }

func (s source) Versions(c layout.Coordinates, from string) ([]string, error) {
	if known := s.ranges[c]; known != nil {
		return known, nil
	}
	s.lead.NamedBy = from
	versions, err := pick.Versions(s.ctx, s.metadata, c)
	if err == nil && versions[0] != c.Version {
		s.ranges[c] = versions
	}
	return versions, err
}

func (s source) Library(e graph.Edge) *graph.Library {
	l := s.library(e.ID)
	s.lead.NamedBy = e.From
	// A guess can go by a model that lacks a parent, though that may manage a dependency away.
	if s.read(l); s.lead.Certain && !l.final {
		return &graph.Library{}
	}
	return &l.Library
}

func (s source) Module(stop graph.Stop) (*gradle.Module, *graph.Fault) {
	if l := s.libraries[stop.ID]; l != nil && l.module != nil {
		return l.module.module, nil
	}
	return nil, nil
}

// walk visits the versions of a graph that the client reads, in its order.
func (p *Plan) walk(g *graph.Graph, visit func(*graph.Stop) bool) {
	g.Source, g.Context = source{p}, p.ctx
	if p.depthFirst() {
		g.Read(p.Client.Tool, visit)
	} else {
		g.Skim(p.Client.Tool, visit)
	}
}

func (k *knowledge) depthFirst() bool { return !k.Client.Tool.IsGradle() && !k.Client.BreadthFirst }

func always(*graph.Stop) bool { return true }
