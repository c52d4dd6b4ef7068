package preload

import (
	"slices"

	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
	"repoproxy/internal/read/predict"
)

// needs is what the goals take of a module's dependencies.
type needs struct {
	poms bool
	// scopes are those whose files are resolved.
	scopes []string
}

func (n *needs) add(m mojo) {
	n.poms = n.poms || m.Collects != "" || m.Resolves != ""
	switch m.Resolves {
	case "compile":
		n.scopes = append(n.scopes, "compile", "provided")
	case "runtime", "runtime+system":
		n.scopes = append(n.scopes, "compile", "runtime")
	case "compile+runtime":
		n.scopes = append(n.scopes, "compile", "provided", "runtime")
	case "test":
		n.scopes = append(n.scopes, "compile", "provided", "runtime", "test")
	}
	n.scopes = slices.Compact(slices.Sorted(slices.Values(n.scopes)))
}

// addAskedFor adds what Maven has begun to ask for.
func (n *needs) addAskedFor(p *predict.Plan, m *module) {
	for _, d := range m.model.Dependencies {
		if p.AskedFor(pom.Dependency{ID: d.ID, Type: "pom"}.Coordinates()) {
			n.poms = true
		}
		if d.Type != "pom" && p.AskedFor(d.Coordinates()) {
			n.add(mojo{Resolves: map[string]string{"compile": "compile", "provided": "compile", "runtime": "runtime", "test": "test"}[d.Scope]})
		}
	}
}

// planModule wants what the goals take for one module. It is open if a goal is not known,
// so that Maven's requests may yet show what that needs.
func (b *build) planModule(p *predict.Plan, m *module) (open bool) {
	for _, extension := range m.model.Extensions {
		b.fetchPlugin(p, pom.Plugin{ID: extension})
	}
	var n needs
	var running []pom.Plugin
	tasks := slices.Clone(b.Goals)
	for i := 0; i < len(tasks); i++ {
		for _, s := range b.steps(m.model, tasks[i]) {
			if m == b.modules[0] {
				for _, passed := range b.searched(m.model, s) {
					b.describe(p, passed.ID)
				}
			}
			if !s.plugin.Exact() && !s.takeVersionFrom(p.Asked()) {
				open = true
				continue
			}
			d := b.describe(p, s.plugin.ID)
			open = open || d == nil || len(d.Mojos) == 0
			if d == nil || s.within != nil && !slices.Contains(s.within, d.mojo(s.goal).Phase) {
				continue
			}
			goal := d.mojo(s.goal)
			n.add(goal)
			if running = append(running, s.plugin); goal.Forks != "" && !slices.Contains(tasks, goal.Forks) {
				tasks = append(tasks, goal.Forks)
			}
		}
	}
	if open {
		n.addAskedFor(p, m)
	}
	if n.poms {
		b.resolve(p, m, n.scopes)
	}
	for _, plugin := range running {
		b.fetchPlugin(p, plugin)
	}
	return open
}

// takeVersionFrom completes the step's plugin, if its POM is among those that Maven has asked for.
func (s *step) takeVersionFrom(asked []pom.ID) bool {
	for _, id := range slices.Backward(asked) {
		if id.Group == s.plugin.Group && id.Artifact == s.plugin.Artifact || s.plugin.Artifact == "" && hasPrefix(id, s.prefix) {
			s.plugin.ID = id
			return true
		}
	}
	return false
}

// resolve wants a module's graph, which Maven collects whole, and then the files in the scopes.
func (b *build) resolve(p *predict.Plan, m *module, scopes []string) {
	if !m.collected {
		if m.graph == nil {
			m.graph = &graph.Graph{Managed: m.managed, Modules: b.reactor}
			for _, d := range m.model.Dependencies {
				if d.Scope != "system" {
					m.graph.Roots = append(m.graph.Roots, graph.Edge{Node: pom.Direct(d, m.graph.Managed)})
				}
			}
		}
		if !p.Settled(func() { p.Collect(m.graph) }) {
			return
		}
		m.collected = true
	}
	if slices.Equal(scopes, m.resolved) {
		return
	}
	winners, inScope := p.Winners(m.graph), map[pom.Key]bool{}
	reached := winners
	if !slices.Contains(scopes, "test") {
		narrowed := *m.graph
		narrowed.Admit = func(e *graph.Edge) bool { return slices.Contains(scopes, e.Scope) }
		reached = p.Winners(&narrowed)
	}
	for _, s := range reached {
		inScope[s.Key()] = true
	}
	settled := p.Settled(func() {
		for _, s := range winners {
			if inScope[s.Key()] && (s.Depth > 0 || slices.Contains(scopes, s.Scope)) {
				p.FetchFiles(s)
			}
		}
	})
	if settled {
		m.resolved = scopes
	}
}
