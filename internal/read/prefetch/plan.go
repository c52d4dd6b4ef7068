package prefetch

import (
	"slices"

	"repoproxy/internal/maven/pom"
)

const (
	// lookAhead is how many levels below what the client has asked for are fetched.
	// Each level hides more waiting, and wastes more where the build has exclusions,
	// versions or a local repository that the proxy cannot see.
	lookAhead = 2
	// pluginLookAhead is greater because a plugin's graph hardly depends on the build.
	pluginLookAhead = 8
	// maxVisits bounds the work of one plan.
	maxVisits = 50_000
)

// plan is one walk over what is known, in the order that Maven takes. It is made
// afresh after every event, so a wrong reading of the client corrects itself.
type plan struct {
	*knowledge
	wanted    []*file
	listed    map[*file]bool
	explained map[*library]bool
	visits    int
}

// visit is a node that a walk has been to, and its levels below the nearest that was asked for.
type visit struct {
	node     pom.Node
	distance int
}

// walk is the pass over one graph: a project's, or a plugin's.
type walk struct {
	*plan
	lookAhead int
	seen      map[*library][]visit
}

func (p *plan) newWalk(lookAhead int) walk { return walk{p, lookAhead, map[*library][]visit{}} }

// plan returns the files to load, most urgent first.
func (k *knowledge) plan() []*file {
	p := &plan{knowledge: k, listed: map[*file]bool{}, explained: map[*library]bool{}}
	// A POM that nothing before it leads to comes from the client's own project:
	// it is a plugin, a parent or BOM whose management applies, or a dependency.
	managed, project := pom.Management{}, p.newWalk(lookAhead)
	var plugins []*library
	var direct []pom.Node
	for _, l := range k.poms {
		if !p.explained[l] {
			p.startPlugin(plugins, l)
		}
		if p.explained[l] {
			continue
		}
		switch l = p.examine(l); {
		case l.root != nil:
			plugins = append(plugins, l)
			p.wantJar(l.root.Dependency)
			if l.running {
				p.walkPlugin(l)
			}
		case l.model != nil:
			managed.Add(l.model.Managed)
			node := pom.Direct(pom.Dependency{ID: l.id, Type: "jar"}, managed)
			direct = append(direct, node)
			project.below(node, l, 0)
		}
	}
	p.planJars(plugins, direct)
	// A lifecycle's plugins are read first and then run in that order. A search for
	// a prefix reads many, but only the last of them runs, so none follows it.
	for i := 1; i < len(plugins); i++ {
		if plugins[i-1].running && !plugins[i].running {
			p.walkPlugin(plugins[i])
		}
	}
	return p.wanted
}

func (p *plan) want(f *file) {
	if f != nil && !f.done && !p.listed[f] {
		p.listed[f], p.wanted = true, append(p.wanted, f)
	}
}

// read wants a library's POM, parents and imports, which Maven reads together.
func (p *plan) read(l *library) {
	p.explained[l] = true
	p.want(l.file)
	p.build(l)
	for _, input := range l.inputs {
		p.explained[input] = true
		p.want(input.file)
	}
}

// examine reads a library, and returns the one it is relocated to, if any.
func (p *plan) examine(l *library) *library {
	const maxRelocations = 4
	p.read(l)
	for i := 0; i < maxRelocations && l.model != nil && l.model.Relocation != nil; i++ {
		l = p.library(*l.model.Relocation)
		p.read(l)
	}
	return l
}

// startPlugin finds the plugin whose next dependency the client has asked for.
// Maven reads many plugins that it never runs, so theirs are left alone until then.
func (p *plan) startPlugin(plugins []*library, asked *library) {
	for _, plugin := range plugins {
		if plugin.running {
			continue
		}
		for child := range plugin.root.Children(plugin.model) {
			l := p.library(child.ID)
			if l == asked {
				plugin.running = true
				p.walkPlugin(plugin)
				return
			}
			if l.file != nil && (!l.asked() || l.file.asked > asked.file.asked) {
				break
			}
		}
	}
}

func (p *plan) walkPlugin(plugin *library) { p.newWalk(pluginLookAhead).below(*plugin.root, plugin, 0) }

func (w walk) below(node pom.Node, l *library, distance int) {
	// Versions may still be unknown while a parent is on its way; those are skipped.
	for child := range node.Children(l.model) {
		w.visit(child, distance+1)
	}
}

func (w walk) visit(node pom.Node, distance int) {
	l := w.library(node.ID)
	if l.asked() {
		distance = 0
	}
	covers := func(v visit) bool { return v.distance <= distance && v.node.Covers(node) }
	if w.visits++; w.visits > maxVisits || distance > w.lookAhead || slices.ContainsFunc(w.seen[l], covers) {
		return
	}
	w.seen[l] = append(w.seen[l], visit{node, distance})
	switch w.read(l); {
	case l.model == nil:
	case l.model.Relocation == nil:
		w.below(node, l, distance)
	default:
		if moved, ok := node.Relocated(*l.model.Relocation); ok {
			w.visit(moved, distance)
		}
	}
}
