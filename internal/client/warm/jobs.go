package warm

import (
	"cmp"
	"slices"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// job is a part of the input that is resolved apart from the others.
type job interface{ warm(*run) }

func dependencyOn(c layout.Coordinates) pom.Dependency {
	id := pom.ID{Group: c.Group, Artifact: c.Artifact, Version: cmp.Or(c.Version, "release")}
	return pom.Dependency{ID: id, Type: c.Extension, Classifier: c.Classifier}
}

// artifactJob is coordinates: a file and all that it depends on.
type artifactJob struct {
	coordinates layout.Coordinates
	origin      string
}

func (j artifactJob) warm(r *run) {
	root := edge{Node: pom.Direct(dependencyOn(j.coordinates), nil), from: j.origin}
	g := &graph{repository: r.repository(""), name: root.String(), roots: []edge{root}}
	if stops := g.follow(root, 1); len(stops) > 0 && stops[0].isPlugin() {
		g.warmPlugin(pom.Plugin{ID: stops[0].ID}, j.origin)
	}
	g.resolve(maven, gradle)
}

// pathJob is a repository path. That of a POM stands for its version.
type pathJob struct {
	repository string
	path       layout.Path
	origin     string
}

func (j pathJob) warm(r *run) {
	repo := r.repository(j.repository)
	id, isPOM := pom.IDOf(j.path)
	if !isPOM {
		_, failed := repo.fetchPath(j.path)
		r.require(failed, j.origin)
		return
	}
	root := edge{Node: pom.Direct(pom.Dependency{ID: id, Type: "pom"}, nil), from: j.origin}
	g := &graph{repository: repo, name: id.String(), roots: []edge{root}}
	for _, s := range g.arrive(root, id.Version) {
		switch {
		case s.isPlugin():
			g.warmPluginDependencies(s, nil)
		case s.model != nil && s.model.Packaging == "pom":
			// A parent's dependencies may be completed or overridden by its children.
			g.reportFaults(s)
			g.roots[0].tentative = true
			continue
		}
		g.reportFaults(s)
		// The build may have read the POM only to prefer another version.
		s.Type, s.tentative = "", true
		g.fetchFiles(s)
	}
	g.resolve(maven, gradle)
}

// setJob is a lockfile or an SBOM, whose conflicts are already settled.
type setJob struct {
	members []layout.Coordinates
	origin  string
}

func (j setJob) warm(r *run) {
	g := &graph{repository: r.repository(""), name: j.origin}
	for _, member := range j.members {
		g.roots = append(g.roots, edge{Node: pom.Direct(dependencyOn(member), nil), from: j.origin})
	}
	inParallel(g.roots, func(_ int, root edge) {
		for _, s := range g.follow(root, 1) {
			g.fetchFiles(s)
		}
	})
	// The tools read the POMs of versions that lose, but the build may exclude any.
	for i := range g.roots {
		g.roots[i].tentative = true
	}
	g.readPOMs()
}

func (s stop) isPlugin() bool { return s.model != nil && s.model.Packaging == "maven-plugin" }

// warmPlugin fetches a plugin or a build extension, which Maven resolves as a
// build of its own.
func (r *repository) warmPlugin(plugin pom.Plugin, neededBy string) {
	g := &graph{repository: r}
	for _, s := range g.follow(edge{Node: pom.Direct(pom.Dependency{ID: plugin.ID}, nil), from: neededBy}, 1) {
		if g.fetchFiles(s); s.model != nil {
			r.warmPluginDependencies(s, plugin.Dependencies)
		}
	}
}

// warmPluginDependencies resolves a plugin's graph, in which the dependencies
// that a project adds replace the plugin's own.
func (r *repository) warmPluginDependencies(plugin stop, added []pom.Dependency) {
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

	// Before 3.9, Maven gives this to every plugin that does not bring its own.
	injected := pom.ID{Group: "org.codehaus.plexus", Artifact: "plexus-utils", Version: "1.1"}
	brought := slices.ContainsFunc(g.resolve(maven), func(s stop) bool { return s.Group == injected.Group && s.Artifact == injected.Artifact })
	if !brought && !r.NoTransitive {
		g.roots = []edge{{pom.Direct(pom.Dependency{ID: injected}, nil), g.name, true}}
		g.resolve(maven)
	}
}
