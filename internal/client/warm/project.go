package warm

import (
	"slices"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
)

// buildJob is a Maven build. Each module is a graph of its own, as in Maven.
type buildJob struct{ *input.Build }

func (b buildJob) warm(r *run) {
	repo := newRepository(r, route{tool: input.Maven}, b.Environment.OfDependencies())
	load := func(id pom.ID) (*pom.Project, error) {
		if project := b.Local[id]; project != nil {
			return project, nil
		}
		return repo.loadProject(id)
	}
	models := make([]*pom.Model, len(b.Modules))
	inParallel(b.Modules, func(i int, m input.Module) { models[i] = pom.NewBuilder(m.Loader(load)).Build(m.Project) })
	modules := map[pom.ID]*graph.Library{}
	for _, model := range models {
		modules[model.ID] = &graph.Library{Model: model, Management: repo.managementOf(model), Fileless: true}
	}
	tools := audienceOf(input.Maven)
	if slices.ContainsFunc(b.Modules, func(m input.Module) bool { return m.Project.NeedsMaven4() }) {
		tools = tools.inMaven4()
	}

	inParallel(b.Extensions, func(_ int, id pom.ID) { repo.warmPlugin(pom.Plugin{ID: id}, b.ExtensionsFile, tools.own[0]) })
	inParallel(b.Modules, func(i int, module input.Module) {
		model := models[i]
		for _, f := range repo.faultsOf(model) {
			r.require(f, module.Name)
		}
		g := repo.newResolution(module.Name)
		g.Managed, g.Modules = repo.managementOf(model), modules
		for _, d := range model.Dependencies {
			if d.Scope == "system" {
				r.note("skipped " + d.String() + ", which has the scope system and is in no repository")
			} else {
				g.Roots = append(g.Roots, graph.Edge{Node: pom.Direct(d, g.Managed), From: module.Name})
			}
		}
		g.resolve(tools)

		inParallel(b.Plugins(module.Project, model, module.Loader(load)), func(_ int, plugin pom.Plugin) {
			switch name := plugin.Group + ":" + plugin.Artifact; {
			case modules[plugin.ID] != nil:
			case plugin.Reporting:
				r.note("skipped the report plugin " + name + "; warm it by coordinates if you build the site")
			case plugin.Version == "":
				r.note(name + " has no version in the POM and was left out; declare one, or warm it by coordinates")
			default:
				repo.warmPlugin(plugin, module.Name, tools.own[0])
			}
		})
	})
}

// warmPlugin fetches a plugin or a build extension, which Maven resolves as a
// build of its own. maven is the version that the build needs.
func (r *repository) warmPlugin(plugin pom.Plugin, neededBy string, maven graph.Tool) {
	g := r.newResolution("")
	for _, s := range g.Follow(graph.Edge{Node: pom.Direct(pom.Dependency{ID: plugin.ID}, nil), From: neededBy}, 1) {
		if g.fetchFiles(maven, s); s.Model != nil {
			r.warmPluginDependencies(s, plugin.Dependencies, maven)
		}
	}
}

// warmPluginDependencies resolves a plugin's graph, in which the dependencies
// that a project adds replace the plugin's own.
func (r *repository) warmPluginDependencies(plugin graph.Stop, added []pom.Dependency, maven graph.Tool) {
	g := r.newResolution("")
	g.RootAtPlugin(plugin, added)
	tools := audience{own: []graph.Tool{graph.Maven3}, others: []graph.Tool{graph.Maven4}}
	if maven == graph.Maven4 {
		tools = tools.inMaven4()
	}

	if !graph.BringsInjected(g.resolve(tools)) && !r.NoTransitive {
		g.Roots = []graph.Edge{{Node: pom.Direct(pom.Dependency{ID: graph.Injected()}, nil), From: g.Name, Tentative: true}}
		g.resolve(audience{own: []graph.Tool{graph.Maven3}})
	}
}
