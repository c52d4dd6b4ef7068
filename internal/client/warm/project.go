package warm

import (
	"html"
	"slices"
	"strings"

	"repoproxy/internal/maven/pom"
)

// warm resolves each module as a graph of its own, as Maven does.
func (b *reactor) warm(r *run) {
	repo := r.repository("")
	load := func(id pom.ID) (*pom.Project, error) {
		if project := b.local[id]; project != nil {
			return project, nil
		}
		return repo.loadProject(id)
	}
	models := make([]*pom.Model, len(b.modules))
	inParallel(b.modules, func(i int, file *projectFile) { models[i] = pom.NewBuilder(load).Build(file.project) })
	modules := map[pom.ID]*library{}
	for _, model := range models {
		modules[model.ID] = &library{model: model, fileless: true}
	}

	inParallel(b.modules, func(i int, file *projectFile) {
		model := models[i]
		for _, f := range repo.faultsOf(model) {
			r.require(f, file.name)
		}
		g := &graph{repository: repo, name: file.name, managed: pom.Management{}, modules: modules}
		g.managed.Add(model.Managed)
		for _, d := range model.Dependencies {
			if d.Scope != "system" {
				g.roots = append(g.roots, edge{Node: pom.Direct(d, g.managed), from: file.name})
			}
		}
		g.resolve(maven, gradle)

		inParallel(pluginsOf(file.project, model, load), func(_ int, plugin pom.Plugin) {
			switch {
			case plugin.Reporting || modules[plugin.ID] != nil:
			case plugin.Version == "":
				r.note(plugin.Group + ":" + plugin.Artifact + " has no version in the POM and was left out; declare one, or warm it by coordinates")
			default:
				repo.warmPlugin(plugin, file.name)
			}
		})
	})
}

// pluginsOf returns a project's extensions, the plugins that it declares, and
// those that its packaging implies.
func pluginsOf(project *pom.Project, model *pom.Model, load func(pom.ID) (*pom.Project, error)) []pom.Plugin {
	plugins := slices.Clone(model.Plugins)
	for _, extension := range model.Extensions {
		plugins = append(plugins, pom.Plugin{ID: extension})
	}
	always := []string{"maven-clean-plugin", "maven-install-plugin", "maven-deploy-plugin"}
	implied := append(packagingPlugins(model.Packaging), always...)
	for _, plugin := range managedPlugins(project, model.ID, implied, load) {
		declared := slices.ContainsFunc(model.Plugins, func(p pom.Plugin) bool {
			return !p.Reporting && p.Group == plugin.Group && p.Artifact == plugin.Artifact
		})
		// Few builds run the others, so their lack of a version is not worth a note.
		if !declared && (plugin.Version != "" || !slices.Contains(always, plugin.Artifact)) {
			plugins = append(plugins, plugin)
		}
	}
	return plugins
}

// packagingPlugins names what Maven runs to package a project unasked.
func packagingPlugins(packaging string) []string {
	compiling := []string{"maven-resources-plugin", "maven-compiler-plugin", "maven-surefire-plugin"}
	switch packaging {
	case "pom":
		return nil
	case "ear":
		return []string{"maven-resources-plugin", "maven-ear-plugin"}
	case "jar", "war", "ejb", "rar":
		return append(compiling, "maven-"+packaging+"-plugin")
	case "maven-plugin":
		return append(compiling, "maven-jar-plugin", "maven-plugin-plugin")
	}
	return compiling
}

// managedPlugins completes Maven's own plugins from a project's pluginManagement.
// A Model shows that only for plugins in use, so it builds a child that uses them.
func managedPlugins(project *pom.Project, id pom.ID, artifacts []string, load func(pom.ID) (*pom.Project, error)) []pom.Plugin {
	child, err := pom.Parse([]byte("<project><parent><groupId>" + html.EscapeString(id.Group) + "</groupId><artifactId>" +
		html.EscapeString(id.Artifact) + "</artifactId><version>" + html.EscapeString(id.Version) + "</version></parent><build><plugins><plugin><artifactId>" +
		strings.Join(artifacts, "</artifactId></plugin><plugin><artifactId>") + "</artifactId></plugin></plugins></build></project>"))
	if err != nil {
		return nil
	}
	model := pom.NewBuilder(func(wanted pom.ID) (*pom.Project, error) {
		if wanted == id {
			return project, nil
		}
		return load(wanted)
	}).Build(child)
	return slices.DeleteFunc(model.Plugins, func(p pom.Plugin) bool { return !slices.Contains(artifacts, p.Artifact) })
}
