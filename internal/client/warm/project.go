package warm

import (
	"slices"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/pom"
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
	modules := map[pom.ID]*library{}
	for _, model := range models {
		modules[model.ID] = &library{model: model, management: repo.managementOf(model), fileless: true}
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
		g := &graph{repository: repo, name: module.Name, managed: pom.Management{}, modules: modules}
		g.managed.Add(model.Managed)
		for _, d := range model.Dependencies {
			if d.Scope == "system" {
				r.note("skipped " + d.String() + ", which has the scope system and is in no repository")
			} else {
				g.roots = append(g.roots, edge{Node: pom.Direct(d, g.managed), from: module.Name})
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

func (s stop) isPlugin() bool { return s.model != nil && s.model.Packaging == "maven-plugin" }

// warmPlugin fetches a plugin or a build extension, which Maven resolves as a
// build of its own. maven is the version that the build needs.
func (r *repository) warmPlugin(plugin pom.Plugin, neededBy string, maven tool) {
	g := &graph{repository: r}
	for _, s := range g.follow(edge{Node: pom.Direct(pom.Dependency{ID: plugin.ID}, nil), from: neededBy}, 1) {
		if g.fetchFiles(maven, s); s.model != nil {
			r.warmPluginDependencies(s, plugin.Dependencies, maven)
		}
	}
}

// warmPluginDependencies resolves a plugin's graph, in which the dependencies
// that a project adds replace the plugin's own.
func (r *repository) warmPluginDependencies(plugin stop, added []pom.Dependency, maven tool) {
	model := r.build(r.readPOM(plugin.ID).project)
	own := slices.DeleteFunc(slices.Clone(model.Dependencies), func(d pom.Dependency) bool {
		return r.NoTransitive || slices.ContainsFunc(added, func(a pom.Dependency) bool { return a.Key() == d.Key() })
	})
	model.Dependencies = slices.Concat(added, own)
	g := &graph{repository: r, name: plugin.String(), managed: pom.Management{}}
	g.managed.Add(model.Managed)
	for node := range pom.Root(model).Children(model) {
		g.roots = append(g.roots, edge{Node: node, from: g.name})
	}
	tools := audience{own: []tool{maven3}, others: []tool{maven4}}
	if maven == maven4 {
		tools = tools.inMaven4()
	}

	// Before 3.9, Maven gives this to every plugin that does not bring its own.
	injected := pom.ID{Group: "org.codehaus.plexus", Artifact: "plexus-utils", Version: "1.1"}
	brought := slices.ContainsFunc(g.resolve(tools), func(s stop) bool { return s.Group == injected.Group && s.Artifact == injected.Artifact })
	if !brought && !r.NoTransitive {
		g.roots = []edge{{Node: pom.Direct(pom.Dependency{ID: injected}, nil), from: g.name, tentative: true}}
		g.resolve(audience{own: []tool{maven3}})
	}
}
