package run

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/client/preload"
	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/public"
	"repoproxy/internal/read/pick"
)

// parentsLimit is how long Maven's start may wait for the project's parents. They can declare
// repositories, and even give Central's id to another.
const parentsLimit = 10 * time.Second

// readProject finds the repositories that Maven will ask, and takes each over that it can.
func (t *takeover) readProject(ctx context.Context) *preload.Maven {
	ctx, cancel := context.WithTimeout(ctx, parentsLimit)
	defer cancel()
	environment, ofSettings := t.readProfiles()
	t.environment = environment
	project := &preload.Maven{Goals: t.args.Goals, Options: t.args.Options, Home: t.home, LocalRepository: t.localRepository()}
	var buildFiles []string
	build, err := input.ReadBuild(t.pomFile, environment)
	if err == nil {
		project.Build = build
		for _, module := range build.Modules {
			buildFiles = append(buildFiles, module.Name)
		}
	}
	t.history = t.run.loadHistory(t.start, filepath.Dir(t.pomFile), buildFiles)
	t.refresh = t.args.Has("update-snapshots") || t.run.mayHaveAppeared(t.history)

	// Some goals need no project. One in another language than XML is read by an extension.
	lists, known := [][]pom.Repository{ofSettings}, !exists(t.pomFile) && !exists(filepath.Join(t.dotMvn, "extensions.xml"))
	if err == nil {
		lists, known = nil, true
		for _, module := range build.Modules {
			declared, complete := t.repositoriesOf(ctx, build, module, ofSettings)
			lists, known = append(lists, declared), known && complete
		}
	}
	for i := range lists {
		lists[i] = withCentral(lists[i])
	}
	t.takeAll(slices.Concat(lists...), known)
	project.Repositories, project.PluginRepositories = t.inOrder(lists[0], false), t.inOrder(lists[0], true)
	for _, list := range lists {
		project.OfModules = append(project.OfModules, preload.Lists{Repositories: t.inOrder(list, false), PluginRepositories: t.inOrder(list, true)})
	}
	return project
}

// readProfiles returns the environment of the project's POMs, and the repositories of the
// settings' active profiles, in the order in which Maven asks them.
func (t *takeover) readProfiles() (_ *pom.Environment, repositories []pom.Repository) {
	e := input.ThisMachine()
	e.Properties, e.Overrides, e.Profiles = map[string]string{"user.home": t.properties["user.home"]}, true, maps.Clone(t.args.Profiles)
	for _, variable := range t.start.Env {
		name, value, _ := strings.Cut(variable, "=")
		e.Properties["env."+name] = value
	}
	maps.Copy(e.Properties, t.args.Properties)
	profiles := t.settings.Profiles()
	for _, profile := range profiles {
		if _, named := e.Profiles[profile.ID]; profile.Listed && !named {
			e.Profiles[profile.ID] = true
		}
	}
	ofSettings := *e
	ofSettings.Exists = func(name string) bool { return exists(t.start.Abs(name)) }
	properties := map[string]string{}
	for _, profile := range profiles {
		// One at a time, since here an active profile does not end another's activeByDefault.
		if project, err := ofSettings.Parse([]byte("<project><profiles>" + profile.Source + "</profiles></project>")); err == nil {
			model := pom.NewBuilder(noPOM).Build(project)
			repositories = append(model.Repositories, repositories...)
			maps.Copy(properties, model.Properties)
		}
	}
	maps.Copy(properties, e.Properties)
	e.Properties = properties
	return e, repositories
}

func noPOM(pom.ID) (*pom.Project, error) { return nil, fs.ErrNotExist }

// repositoriesOf returns a module's repositories, and whether all of its parents could be read. It adds to t.models.
func (t *takeover) repositoriesOf(ctx context.Context, build *input.Build, module input.Module, ofSettings []pom.Repository) (_ []pom.Repository, complete bool) {
	const maxParents = 32
	load := module.Loader(func(id pom.ID) (*pom.Project, error) {
		if project := cmp.Or(build.Local[id], t.parents[id]); project != nil {
			return project, nil
		}
		return nil, fs.ErrNotExist
	})
	var model *pom.Model
	defer func() { t.models = append(t.models, model) }()
	declared := func() []pom.Repository {
		model = pom.NewBuilder(load).Build(module.Project)
		expand := t.settings
		expand.Property = func(name string) (string, bool) {
			if value, ok := build.Environment.Properties[name]; ok {
				return value, true
			}
			value, ok := model.Properties[name]
			return value, ok
		}
		all := slices.Concat(ofSettings, model.Repositories)
		for i := range all {
			all[i].URL = expand.Expand(all[i].URL)
		}
		return distinct(all)
	}
	project := module.Project
	for range maxParents {
		id, _ := project.Parent()
		if id == (pom.ID{}) {
			return declared(), true
		}
		if _, tried := t.parents[id]; !tried && build.Local[id] == nil {
			t.parents[id] = t.readParent(ctx, id, build.Environment, declared)
		}
		var err error
		if project, err = load(id); err != nil {
			break
		}
	}
	return declared(), false
}

// distinct keeps the first repository of each id and kind.
func distinct(all []pom.Repository) (kept []pom.Repository) {
	for _, repository := range all {
		if !slices.ContainsFunc(kept, func(k pom.Repository) bool { return k.ID == repository.ID && k.Plugins == repository.Plugins }) {
			kept = append(kept, repository)
		}
	}
	return kept
}

// impliedName marks the repositories that Maven adds to every project.
const impliedName = "\x00implied"

func withCentral(declared []pom.Repository) []pom.Repository {
	service, _ := public.Named(public.Central)
	central := pom.Repository{ID: public.Central, Name: impliedName, URL: service.URLs[0], Layout: "default", Releases: true}
	forPlugins := central
	forPlugins.Plugins = true
	return distinct(append(slices.Clip(declared), central, forPlugins))
}

// readParent returns nil if the POM is neither in the local repository nor to be had through the relay.
func (t *takeover) readParent(ctx context.Context, id pom.ID, environment *pom.Environment, declared func() []pom.Repository) *pom.Project {
	path, err := id.Path()
	if err != nil {
		return nil
	}
	text, err := os.ReadFile(filepath.Join(t.localRepository(), path.String()))
	if err != nil && !t.isOffline() {
		text, err = t.fetchPOM(ctx, id, t.inOrder(withCentral(declared()), false))
	}
	if err != nil {
		return nil
	}
	project, _ := environment.Parse(text) // Maven will report it
	return project
}

func (t *takeover) fetchPOM(ctx context.Context, id pom.ID, repositories []preload.Repository) ([]byte, error) {
	for _, repository := range repositories {
		if isSnapshot := layout.IsSnapshot(id.Version); isSnapshot && !repository.Snapshots || !isSnapshot && !repository.Releases {
			continue
		} else if repository.Name == "" {
			break // it may have the POM, whose name must then not reach the others
		}
		read := func(ctx context.Context, path layout.Path) ([]byte, error) {
			text, _, err := t.run.relay.Get(ctx, preload.File{Repository: repository.Name, Path: path}, true)
			if errors.Is(err, fs.ErrNotExist) {
				err = pick.ErrAbsent
			}
			return text, err
		}
		exact, err := pick.Exact(ctx, read, layout.Coordinates{Group: id.Group, Artifact: id.Artifact, Version: id.Version, Extension: "pom"})
		path, badPath := exact.Path()
		if err != nil || badPath != nil {
			continue
		}
		if text, err := read(ctx, path); err == nil {
			return text, nil
		}
	}
	return nil, fs.ErrNotExist
}
