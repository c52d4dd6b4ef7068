package predict

import (
	"maps"
	"slices"

	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/read/graph"
)

const (
	// lookAhead is how many levels below what the client has asked for are guessed, and
	// window how many POMs. More hide more waiting, and waste more where the build has
	// exclusions, versions or a local repository that cannot be seen. A client that goes
	// level by level takes longer to get deep.
	lookAhead, lookAheadByLevel = 5, 2
	window                      = 96

	// proof is how many dependencies an unproven client must follow.
	proof = 3
)

// project is the client's own project, as far as its requests show it.
type project struct {
	// roots are the POMs that nothing before them leads to: a parent or BOM whose
	// management applies, or a dependency.
	roots   []*library
	managed pom.Management
	// named has the versions that the POMs read so far depend on, and namedAt one of them by project.
	named   map[pom.ID]bool
	namedAt map[pom.ID]string
	// replaced has, by group and version, what the client took instead. The projects of a
	// group tend to share a version, which a build overrides for all of them.
	replaced map[pom.ID]string
	// last is the latest of its POMs, and followed counts those that are not roots.
	last     *library
	followed int
	plugins  []*library
}

// namesKey is what a library's dependencies are worked out from. Management only grows.
type namesKey struct {
	model   *pom.Model
	module  *gradle.Module
	managed int
}

// mergeKey tells a list of managements by its last one and their total size.
type mergeKey struct {
	last *library
	size int
}

// infer wants what is likely to follow the requests that nothing certain accounts for.
func (p *Plan) infer() {
	own := &project{named: map[pom.ID]bool{}, namedAt: map[pom.ID]string{}, replaced: map[pom.ID]string{}}
	for _, l := range p.poms {
		if l.pom.Certain || l.pom.explained == p.plans {
			continue
		}
		if p.startPlugin(own.plugins, l) {
			continue
		}
		p.read(l)
		if p.Client.Unnamed && l.IsPlugin() {
			p.Client.Tool, p.Client.Unnamed = graph.Maven3, false
		}
		if l.IsPlugin() && !p.Client.Tool.IsGradle() && !own.named[l.id] {
			own.plugins = append(own.plugins, l)
			p.notePlugin(l)
		} else {
			p.place(own, l)
		}
	}
	p.Client.Unproven = p.Client.Unproven && own.followed < proof
	if own.last != nil && !p.guessFiles(own) {
		p.guessPOMs(own)
	}
	p.expectPlugins(own)
}

// place adds a POM that the client asked for to its project.
func (p *Plan) place(own *project, l *library) {
	own.last = l
	declared, isNamed := own.namedAt[projectOf(l.id)]
	if own.named[l.id] || isNamed && (p.Client.Tool.IsGradle() || version.IsRange(declared)) {
		own.followed++
	} else {
		if own.roots = append(own.roots, l); isNamed && !p.libraries[pom.ID{Group: l.id.Group, Artifact: l.id.Artifact, Version: declared}].asked() {
			own.replaced[pom.ID{Group: l.id.Group, Version: declared}] = l.id.Version
		}
		if l.Model != nil && l.Model.Packaging == "pom" && !p.Client.Tool.IsGradle() {
			own.managed = p.merge(own.managed, l)
		}
	}
	if l.Model == nil {
		return
	}
	s := graph.Stop{Edge: own.edgeTo(l, false), Library: &l.Library}
	s.Module, _ = source{p}.Module(s)
	if key := (namesKey{l.Model, s.Module, len(own.managed)}); key != l.namesFor {
		if l.names, l.namesFor = nil, key; l.Model.Relocation != nil {
			l.names = []pom.ID{*l.Model.Relocation}
		}
		for _, e := range p.Client.Tool.Children(s) {
			l.names = append(l.names, e.ID)
		}
	}
	for _, id := range l.names {
		own.named[id], own.namedAt[projectOf(id)] = true, id.Version
	}
}

// merge returns earlier with a library's management below it.
func (k *knowledge) merge(earlier pom.Management, l *library) pom.Management {
	if len(earlier) == 0 {
		return l.Management
	}
	key := mergeKey{l, len(earlier) + len(l.Management)}
	if k.merged[key] == nil {
		const kept = 16
		if len(k.merged) >= kept {
			clear(k.merged)
		}
		k.merged[key] = pom.Management{}
		maps.Copy(k.merged[key], l.Management)
		maps.Copy(k.merged[key], earlier)
	}
	return k.merged[key]
}

func (own *project) edgeTo(l *library, mayBePlatform bool) graph.Edge {
	e := graph.Edge{Node: pom.Direct(pom.Dependency{ID: l.id, Type: "jar"}, own.managed)}
	if l.Model != nil && l.Model.Packaging == "pom" {
		e.Type, e.Platform = "pom", mayBePlatform && len(l.Model.Dependencies) == 0
	} else if entry, ok := own.managed[e.Key()]; ok {
		e.Exclusions = entry.Exclusions
	}
	return e
}

// guessPOMs walks the project's graph a little ahead of the client.
func (p *Plan) guessPOMs(own *project) {
	g := &graph.Graph{Managed: own.managed}
	for _, root := range own.roots {
		g.Roots = append(g.Roots, own.edgeTo(root, p.Client.Tool.IsGradle()))
	}
	// What a depth-first client has passed without asking, it has excluded or has already.
	behind, ahead, levels := p.depthFirst(), map[pom.ID]bool{}, lookAheadByLevel
	if behind {
		levels = lookAhead
	}
	g.Admit = func(e *graph.Edge) bool {
		p.adjust(own, e)
		switch l := p.libraries[e.ID]; {
		case l.asked():
			e.Depth, behind = 0, behind && l != own.last
			return true
		case behind:
			return version.IsRange(e.Version)
		case e.Depth > levels || len(ahead) >= window && !ahead[e.ID]:
			p.heldBack = true
			return false
		}
		ahead[e.ID] = true
		return true
	}
	p.routine = !p.Client.Unproven
	defer func() { p.routine = false }()
	p.walk(g, func(s *graph.Stop) bool {
		if l := p.libraries[s.ID]; l.asked() { // a range or a relocation led there
			s.Depth, behind = 0, behind && l != own.last
		}
		return true
	})
}

// adjust gives an edge the version that the client is seen to take.
func (p *Plan) adjust(own *project, e *graph.Edge) {
	if e.From == "" {
		return
	}
	var locked []string
	if p.Locked != nil {
		locked = p.Locked(e.Group, e.Artifact)
	}
	if len(locked) > 0 && !slices.Contains(locked, e.Version) {
		e.Version = slices.MaxFunc(locked, gradle.Compare)
	} else if p.Client.Tool.IsGradle() {
		if last := p.lastAsked[projectOf(e.ID)]; last != "" && (gradle.IsDynamic(e.Version) || gradle.Compare(last, e.Version) > 0) {
			e.Version = last
		}
	} else if instead, ok := own.replaced[pom.ID{Group: e.Group, Version: e.Version}]; ok && !p.libraries[e.ID].asked() {
		e.Version = instead
	}
}
