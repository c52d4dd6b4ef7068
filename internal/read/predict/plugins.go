package predict

import (
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
)

// plugin is what is inferred of a Maven plugin. Its graph hardly depends on the build, so
// all of it is guessed. But Maven reads many plugins that it never runs.
type plugin struct {
	// runsSince is the place of the request that showed it to be running, or 0.
	runsSince int
	// needs has all of its files, once they are known.
	needs []*file
	// first has its own dependencies, once its model is final.
	first []pom.ID
}

// notePlugin wants the jar of a plugin whose POM the client has read, and the rest if it is running.
func (p *Plan) notePlugin(l *library) {
	if jar := p.locate(fileOf(l.id, "jar")); jar != nil {
		p.lead.NamedBy, jar.explained = l.name, p.plans
		p.want(jar)
	}
	if l.runsSince > 0 {
		p.runPlugin(l)
	}
}

// startPlugin finds the plugin whose next dependency the client has asked for, if there is one.
func (p *Plan) startPlugin(plugins []*library, asked *library) bool {
	for _, l := range plugins {
		if l.runsSince == 0 && p.isNext(l, asked) {
			l.runsSince = asked.pom.asked
			p.runPlugin(l)
			return true
		}
	}
	return false
}

func (p *Plan) isNext(plugin, asked *library) bool {
	// The parallel collector's first answer can be to any of its five threads.
	slack := 0
	if p.Client.BreadthFirst {
		slack = 4
	}
	for _, id := range plugin.ownDependencies() {
		l := p.libraries[id]
		if l == asked {
			return true
		}
		if id.Exact() && (!l.asked() || l.pom.asked > asked.pom.asked) {
			if slack--; slack < 0 {
				break
			}
		}
	}
	return false
}

func (l *library) ownDependencies() (ids []pom.ID) {
	if l.first != nil {
		return l.first
	}
	g := &graph.Graph{}
	g.RootAtPlugin(graph.Stop{Edge: graph.Edge{Node: pom.Direct(pom.Dependency{ID: l.id}, nil)}, Library: &l.Library}, nil)
	for _, e := range g.Roots {
		ids = append(ids, e.ID)
	}
	if l.final {
		l.first = ids
	}
	return ids
}

// wantPlugin wants all that a plugin runs with, and returns what is known of that.
func (p *Plan) wantPlugin(l *library) []*file {
	files := l.needs
	if files == nil {
		p.trace = &files
		if p.Settled(func() { p.Plugin(l.id, nil, nil) }) {
			l.needs = distinct(files)
		}
		p.trace = nil
	} else {
		for _, f := range files {
			p.lead.NamedBy = f.NamedBy
			p.want(f)
		}
	}
	return files
}

// runPlugin wants all that a running plugin needs, which accounts for the requests for it.
func (p *Plan) runPlugin(l *library) {
	p.routine = true
	defer func() { p.routine = false }()
	for _, f := range p.wantPlugin(l) {
		if f.asked >= l.runsSince {
			f.explained = p.plans
		}
	}
}

func distinct(files []*file) (kept []*file) {
	seen := map[*file]bool{}
	for _, f := range files {
		if !seen[f] {
			seen[f], kept = true, append(kept, f)
		}
	}
	return kept
}

// expectPlugins wants the files of the plugins that are likely to run next. A lifecycle's are
// read first and then run in that order. A search for a prefix reads many, but only the last
// of them runs, which shows once the client goes on to its project.
func (p *Plan) expectPlugins(own *project) {
	isDependency := own.last != nil && own.last.Model != nil && own.last.Model.Packaging != "pom"
	for i, l := range own.plugins {
		follows := i > 0 && own.plugins[i-1].runsSince > 0
		isLast := i == len(own.plugins)-1 && isDependency && own.last.pom.asked > l.pom.asked
		if p.distant = true; l.runsSince == 0 && (follows || isLast) {
			p.wantPlugin(l)
		}
	}
}
