package input

import (
	"html"
	"io/fs"
	"slices"
	"strings"

	"repoproxy/internal/maven/pom"
)

// Build is a Maven build.
type Build struct {
	Modules []Module
	// Local has the POMs that are on disk: the modules, and parents found by relativePath.
	Local map[pom.ID]*pom.Project
	// Environment is the machine that warm runs on, and what .mvn/maven.config sets.
	Environment *pom.Environment
	// Extensions are those of .mvn/extensions.xml, which ExtensionsFile names.
	Extensions     []pom.ID
	ExtensionsFile string
	// IsSnippet marks a project made up around parts of a POM, which implies no plugins.
	IsSnippet bool
}

// Module is one project of a build.
type Module struct {
	// Name is its file's.
	Name    string
	Project *pom.Project
	// Environment is the build's, in the module's folder.
	Environment *pom.Environment
}

// Loader returns load for the module's parents and imports, whose profiles go by its environment.
func (m Module) Loader(load func(pom.ID) (*pom.Project, error)) func(pom.ID) (*pom.Project, error) {
	return func(id pom.ID) (*pom.Project, error) {
		project, err := load(id)
		if err != nil {
			return nil, err
		}
		return project.In(m.Environment), nil
	}
}

func (b Build) loadLocal(id pom.ID) (*pom.Project, error) {
	if project := b.Local[id]; project != nil {
		return project, nil
	}
	return nil, fs.ErrNotExist
}

// setBuild keeps a build if it needs anything from a repository.
func (c *Contents) setBuild(b *Build) {
	isRemote := func(id pom.ID) bool { return b.Local[id] == nil }
	for _, module := range b.Modules {
		load := module.Loader(b.loadLocal)
		model := pom.NewBuilder(load).Build(module.Project)
		if len(b.Extensions) > 0 || len(model.Missing) > 0 || model.Truncated ||
			slices.ContainsFunc(model.Dependencies, func(d pom.Dependency) bool { return d.Scope != "system" && isRemote(d.ID) }) ||
			slices.ContainsFunc(b.Plugins(module.Project, model, load), func(p pom.Plugin) bool { return p.Version != "" && !p.Reporting && isRemote(p.ID) }) {
			c.Build = b
			return
		}
	}
}

// Plugins returns a module's extensions, the plugins that it declares, and those
// that its packaging implies. load gets its parents, as for its model.
func (b Build) Plugins(project *pom.Project, model *pom.Model, load func(pom.ID) (*pom.Project, error)) []pom.Plugin {
	plugins := slices.Clone(model.Plugins)
	for _, extension := range model.Extensions {
		plugins = append(plugins, pom.Plugin{ID: extension})
	}
	if b.IsSnippet {
		return plugins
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
	case "pom", "bom":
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
