package preload

import (
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
	"repoproxy/internal/read/predict"
)

const (
	// modulesAtOnce bounds the modules that one plan walks, and that it leaves waiting. They share most of their files.
	modulesAtOnce = 4
	// sampledModules bounds the work of finding that the local repository lacks nothing.
	sampledModules = 4
)

// build is a start of Maven, and how far it has been planned. One goroutine uses it at a time.
type build struct {
	*Maven
	command
	installation
	// ctx is a field because predict's callback takes none.
	ctx         context.Context
	environment *pom.Environment
	modules     []*module
	// work has the selected modules that are not done, and reactor all, once they have their models.
	work    []*module
	reactor map[pom.ID]*graph.Library

	builder *pom.Builder
	// load is where builder gets the parents and imports of the module at hand.
	load        func(pom.ID) (*pom.Project, error)
	descriptors map[pom.ID]*descriptor
	// fetched has the plugins that are done, with the dependencies that are added to them.
	fetched map[string]bool
}

type module struct {
	input.Module
	// index is its place in the Build.
	index int
	// model is nil until all its parents and imports have arrived or failed.
	model   *pom.Model
	managed pom.Management
	graph   *graph.Graph
	// collected is set once the graph's POMs have arrived. resolved has the scopes whose files are wanted.
	collected bool
	resolved  []string
}

// adopt gives the module its model. Management can run to thousands of entries, so it is
// shared with the module before if that has the same.
func (m *module) adopt(model *pom.Model, before *module) {
	if m.model != nil {
		return
	}
	same := func(a, b pom.Dependency) bool {
		return a.Key() == b.Key() && a.Version == b.Version && slices.Equal(a.Exclusions, b.Exclusions)
	}
	if m.model = model; before.managed != nil && slices.EqualFunc(model.Managed, before.model.Managed, same) {
		model.Managed, m.managed = before.model.Managed, before.managed
		return
	}
	m.managed = pom.Management{}
	m.managed.Add(model.Managed)
}

func newBuild(ctx context.Context, m *Maven) *build {
	b := &build{
		Maven: m, command: readCommand(m.Options), installation: readInstallation(m.Home), ctx: ctx, environment: input.ThisMachine(),
		descriptors: map[pom.ID]*descriptor{}, fetched: map[string]bool{},
	}
	b.builder = pom.NewBuilder(func(id pom.ID) (*pom.Project, error) { return b.load(id) })
	if m.Build == nil || len(m.Build.Modules) == 0 {
		b.modules = []*module{{model: &pom.Model{Packaging: "pom"}}} // a goal may need no project
		return b
	}
	b.environment = m.Build.Environment
	for i, found := range m.Build.Modules {
		if b.modules = append(b.modules, &module{Module: found, index: i}); b.nonRecursive {
			break
		}
	}
	return b
}

func (b *build) client() predict.Client {
	c := predict.Client{Tool: graph.Maven3, InjectsUtils: b.before("3.9")}
	collector := b.environment.Properties["aether.dependencyCollector.impl"]
	if strings.HasPrefix(b.version, "4") {
		c.Tool, c.BreadthFirst = graph.Maven4, collector != "df"
	} else {
		c.BreadthFirst = collector == "bf" && !b.before("3.9")
	}
	return c
}

func (b *build) modelOf(m *module, remote func(pom.ID) (*pom.Project, error)) *pom.Model {
	if m.model != nil {
		return m.model
	}
	b.load = m.Loader(func(id pom.ID) (*pom.Project, error) {
		if project := b.Build.Local[id]; project != nil {
			return project, nil
		}
		return remote(id)
	})
	return b.builder.Build(m.Project)
}

func (b *build) isLocal(id pom.ID) bool { return b.Build != nil && b.Build.Local[id] != nil }

// lacksAnything reports whether the local repository lacks what some modules name themselves.
func (b *build) lacksAnything(cache toolCache) bool {
	lacks := func(c layout.Coordinates) bool {
		path, err := c.Path()
		id := pom.ID{Group: c.Group, Artifact: c.Artifact, Version: c.Version}
		return err == nil && id.Exact() && !b.isLocal(id) && !cache.settles(path)
	}
	lacksJar := func(id pom.ID) bool { return lacks(pom.Dependency{ID: id}.Coordinates()) }
	if b.Build != nil && slices.ContainsFunc(b.Build.Extensions, lacksJar) {
		return true
	}
	fromCache := func(id pom.ID) (*pom.Project, error) {
		path, err := id.Path()
		if err != nil {
			return nil, fs.ErrNotExist
		}
		body, err := cache.read(path)
		if err != nil {
			return nil, err
		}
		return b.environment.OfDependencies().Parse(body)
	}
	for i := len(b.modules) - 1; i >= 0 && b.ctx.Err() == nil; i -= len(b.modules)/sampledModules + 1 {
		model := b.modelOf(b.modules[i], fromCache)
		if len(model.Missing) > 0 || slices.ContainsFunc(model.Extensions, lacksJar) ||
			slices.ContainsFunc(model.Dependencies, func(d pom.Dependency) bool { return d.Scope != "system" && lacks(d.Coordinates()) }) {
			return true
		}
		for _, task := range b.Goals {
			if slices.ContainsFunc(b.steps(model, task), func(s step) bool { return lacksJar(s.plugin.ID) }) {
				return true
			}
		}
	}
	return false
}

// plan is predict's Known. Maven reads every module's model, and then builds the selected ones.
func (b *build) plan(p *predict.Plan) {
	if b.Build != nil {
		for _, extension := range b.Build.Extensions {
			b.fetchPlugin(p, pom.Plugin{ID: extension})
		}
	}
	if b.reactor == nil && !b.readModels(p) {
		p.For(0)
		for _, task := range b.Goals {
			if strings.Count(task, ":") > 2 { // it has its version, whatever the project says
				b.describe(p, b.steps(&pom.Model{}, task)[0].plugin.ID)
			}
		}
		return
	}
	waiting, walked := 0, 0
	b.work = slices.DeleteFunc(b.work, func(m *module) bool {
		if waiting >= modulesAtOnce || b.ctx.Err() != nil {
			return false
		} else if walked >= modulesAtOnce {
			p.Later()
			return false
		}
		wasCollected := m.collected
		open := false
		p.For(m.index)
		settled := p.Settled(func() { open = b.planModule(p, m) })
		if !settled {
			waiting++
		} else if m.collected != wasCollected {
			walked++
		}
		return settled && !open
	})
}

func (b *build) readModels(p *predict.Plan) bool {
	waiting := 0
	for i, m := range b.modules {
		var model *pom.Model
		if p.For(m.index); waiting >= modulesAtOnce || b.ctx.Err() != nil {
			return false
		} else if p.Settled(func() { model = b.modelOf(m, p.Project) }) {
			m.adopt(model, b.modules[max(i-1, 0)])
		} else {
			waiting++
		}
	}
	if waiting > 0 {
		return false
	}
	b.reactor = map[pom.ID]*graph.Library{}
	for _, m := range b.modules {
		b.reactor[m.model.ID] = &graph.Library{Model: m.model, Management: m.managed, Fileless: true}
	}
	// Maven stops at a model that it cannot build.
	if !slices.ContainsFunc(b.modules, func(m *module) bool { return len(m.model.Missing) > 0 }) {
		b.work = b.selected(b.modules)
	}
	return true
}

// describe returns a plugin's descriptor, or nil until its jar has arrived.
func (b *build) describe(p *predict.Plan, id pom.ID) *descriptor {
	if b.descriptors[id] == nil && !b.isLocal(id) {
		var jar []byte
		if p.ForPlugins(func() { jar = p.Descriptor(id) }); jar != nil {
			b.descriptors[id] = readDescriptor(jar)
		}
	}
	return b.descriptors[id]
}

func (b *build) fetchPlugin(p *predict.Plan, plugin pom.Plugin) {
	if key := fmt.Sprint(plugin.ID, plugin.Dependencies); !b.fetched[key] && plugin.Exact() && !b.isLocal(plugin.ID) {
		b.fetched[key] = p.ForPlugins(func() { p.Plugin(plugin.ID, plugin.Dependencies, b.reactor) })
	}
}
