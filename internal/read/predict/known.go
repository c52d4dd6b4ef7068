package predict

import (
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
)

// The methods here are for Options.Known. What they want stays wanted and costs no credit.
// Each answers with what has arrived, and is to be called again until Settled says it is done.

// Settled calls step, and reports whether all the metadata that it needed had arrived.
func (p *Plan) Settled(step func()) bool {
	before := p.pending
	step()
	return p.pending == before
}

// Later asks for another plan, so that what this one wants can start while Known has more to do.
func (p *Plan) Later() { p.pending, p.unfinished = p.pending+1, true }

// For says which of the build's modules the next files are wanted for.
func (p *Plan) For(module int) { p.lead.Module = module }

// ForPlugins is Settled for what Maven takes from its plugin repositories.
func (p *Plan) ForPlugins(step func()) bool {
	p.lead.Plugins = true
	defer func() { p.lead.Plugins = false }()
	return p.Settled(step)
}

// Project returns a parent or a BOM, for a pom.Builder.
func (p *Plan) Project(id pom.ID) (*pom.Project, error) {
	if l := p.library(id); p.readPOM(l) && l.pom.project != nil {
		return l.pom.project, nil
	}
	return nil, errNotLoaded
}

// Asked lists the POMs that the client has asked for, in order.
func (p *Plan) Asked() []pom.ID {
	ids := make([]pom.ID, len(p.poms))
	for i, l := range p.poms {
		ids[i] = l.id
	}
	return ids
}

// AskedFor reports whether the client has asked for a file.
func (p *Plan) AskedFor(c layout.Coordinates) bool {
	path, err := c.Path()
	return err == nil && p.files[path] != nil && p.files[path].asked > 0
}

// Collect wants the POMs of a graph.
func (p *Plan) Collect(g *graph.Graph) { p.walk(g, always) }

// Winners returns what is picked from a graph that has been collected, in the order of download.
func (p *Plan) Winners(g *graph.Graph) []graph.Stop {
	g.Source, g.Context = source{p}, p.ctx
	return p.inOrderOfDownload(g.Winners(p.Client.Tool))
}

// FetchFiles wants the files that the client takes from a winner.
func (p *Plan) FetchFiles(s graph.Stop) {
	for _, f := range p.filesOf(s) {
		p.lead.NamedBy = s.String()
		p.want(f)
	}
}

// Descriptor wants what Maven reads to learn of a plugin's goals, and returns the jar,
// unless that was fetched before for another reason.
func (p *Plan) Descriptor(id pom.ID) (jar []byte) {
	p.read(p.library(id))
	f := p.locate(fileOf(id, "jar"))
	if f == nil {
		return nil
	}
	if !f.Read && !f.started {
		f.Read, f.Certain = true, false // so that it is queued again
	}
	p.want(f)
	return f.body
}

// Plugin wants all that a plugin or an extension runs with, given the dependencies that
// the project adds to it. modules are the build's own.
func (p *Plan) Plugin(id pom.ID, added []pom.Dependency, modules map[pom.ID]*graph.Library) {
	g := &graph.Graph{Modules: modules, Source: source{p}, Context: p.ctx}
	for _, s := range g.Follow(graph.Edge{Node: pom.Direct(pom.Dependency{ID: id}, nil)}, 1) {
		if p.FetchFiles(s); s.Model == nil {
			continue
		}
		if g.RootAtPlugin(s, added); p.Settled(func() { p.Collect(g) }) && p.library(s.ID).final {
			p.fetchPluginFiles(g)
		}
	}
}

func (p *Plan) fetchPluginFiles(g *graph.Graph) {
	winners := p.Winners(g)
	for _, winner := range winners {
		p.FetchFiles(winner)
	}
	if p.lead.Certain && p.Client.InjectsUtils && !graph.BringsInjected(winners) {
		p.want(p.locate(fileOf(graph.Injected(), "jar")))
	}
}
