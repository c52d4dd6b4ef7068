package warm

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
)

// job is a part of the input that is resolved apart from the others.
type job interface{ warm(*run) }

// edgeTo returns the edge from an input to one of its entries.
func edgeTo(a input.Artifact) graph.Edge {
	id := pom.ID{Group: a.Group, Artifact: a.Artifact, Version: cmp.Or(a.Version, "release")}
	return graph.Edge{Node: pom.Direct(pom.Dependency{ID: id, Type: a.Extension, Classifier: a.Classifier}, nil), From: a.Origin, Rich: a.Rich}
}

// artifactJob is coordinates: a file and all that it depends on.
type artifactJob input.Artifact

func (j artifactJob) warm(r *run) {
	repo, root := r.repository(r.routeOf(j.Tool, j.GradlePlugin)), edgeTo(input.Artifact(j))
	if j.Dispensable {
		root.Tentative, root.OnlyFor = true, graph.Maven3.String()
	}
	if j.OnlyPOMNeeded {
		repo.warmVersion(root, audienceOf(j.Tool))
		return
	}
	g := repo.newResolution(root.String(), root)
	if stops := g.Follow(root, 1); len(stops) > 0 && stops[0].IsPlugin() {
		g.warmPlugin(pom.Plugin{ID: stops[0].ID}, j.Origin, graph.Maven3)
	}
	g.resolve(audienceOf(j.Tool))
}

// pathJob is a repository path. That of a POM or a module file stands for its version.
type pathJob input.Path

func (j pathJob) warm(r *run) {
	repo := r.repository(route{name: j.Repository, listed: true})
	c, named := j.Path.Coordinates()
	isPlain := named && c.Classifier == ""
	root := edgeTo(input.Artifact{Coordinates: c, Origin: j.Origin})
	if _, failed := repo.fetchPath(j.Path); failed != nil && (!named || !failed.Absent() || !repo.doesWithout(c, failed)) {
		r.require(failed, j.Origin)
		return
	}
	if r.Repository == "" && slices.Contains(r.Standalone, j.Repository) {
		// Only Gradle's init script leads there, and Gradle goes on to other repositories.
		repo = r.repository(route{tool: input.Gradle, first: j.Repository, listed: true})
	}
	switch {
	case isPlain && c.Extension == "pom":
		repo.warmVersion(root, audienceOf(input.AnyTool))
	case isPlain && c.Extension == "module":
		root.Type, root.HasModule, root.Tentative = "", true, true
		g := repo.newResolution(root.String(), root)
		g.resolve(audienceOf(input.Gradle))
	}
}

// doesWithout reports whether an absent file is one that builds only try, and says so: a
// snapshot under its plain name, for lack of its metadata, or the jar of a POM alone.
func (r *repository) doesWithout(c layout.Coordinates, absent *graph.Fault) bool {
	if strings.HasSuffix(c.Version, "-SNAPSHOT") {
		if _, failed := r.fetch(c); failed == nil {
			r.remark(absent.What, "fetched the newest build in place of "+absent.What)
			return true
		}
	}
	if c.Classifier != "" || c.Extension != "jar" {
		return false
	}
	model := r.library(pom.ID{Group: c.Group, Artifact: c.Artifact, Version: c.Version}).Model
	if model == nil || model.Packaging != "pom" {
		return false
	}
	r.remark(absent.What, "skipped "+absent.What+", since that version is a POM alone")
	return true
}

// warmVersion fetches a POM that a build asked for, and what it is likely to ask
// for next. It may have read the POM only to prefer another version.
func (r *repository) warmVersion(root graph.Edge, a audience) {
	if root.Type == "pom" {
		root.Type = ""
	}
	root.FileOptional = true
	g := r.newResolution(root.String(), root)
	for _, s := range g.Follow(root, 1) {
		switch g.reportFaults(graph.Maven3, s); {
		case s.IsPlugin():
			g.warmPluginDependencies(s, nil, graph.Maven3)
		case s.Model != nil && s.Model.Packaging == "pom":
			// A parent's dependencies may be completed or overridden by its children.
			g.Roots[0].Type, g.Roots[0].Tentative = "pom", true
		}
	}
	g.resolve(a)
}

// catalogJob is libraries that Gradle builds declare, in any combination.
type catalogJob struct {
	name    string
	entries []input.Artifact
	// plugins are on a class path of their own.
	plugins bool
}

func (j catalogJob) warm(r *run) {
	g := r.repository(r.routeOf(input.Gradle, j.plugins)).newResolution(j.name)
	roots := make([]graph.Edge, len(j.entries))
	inParallel(j.entries, func(i int, a input.Artifact) {
		roots[i] = edgeTo(a)
		if roots[i].Version = a.Version; a.Version == "" {
			return
		}
		for _, s := range g.Follow(roots[i], 1) {
			roots[i].Platform = s.Model != nil && s.Model.Packaging == "pom" && len(s.Management) > 0 && len(s.Model.Dependencies) == 0
		}
	})
	// Together they can raise a version that none of them asks for alone.
	for _, root := range roots {
		root.Tentative = true
		g.Roots = append(g.Roots, root)
	}
	together := map[graph.Tool]map[pom.ID]bool{graph.GradleRuntime: {}, graph.GradleCompile: {}}
	for t, picked := range together {
		g.readPOMs(t, true)
		for _, s := range g.fetchWinners(t, true) {
			picked[s.ID] = true
		}
	}
	platforms := slices.DeleteFunc(slices.Clone(roots), func(e graph.Edge) bool { return !e.Platform })
	inParallel(roots, func(_ int, root graph.Edge) {
		alone, a := g.newResolution(root.String(), root), audienceOf(input.Gradle)
		alone.together = together
		if root.Version == "" {
			// Maven has no way to take the version from those.
			alone.Roots, a.others = append(alone.Roots, platforms...), []graph.Tool{graph.GradleVariants}
		}
		alone.resolve(a)
	})
}

// filesJob is a lock file that names each file.
type filesJob struct {
	origin   string
	versions []input.Files
}

func (j filesJob) warm(r *run) {
	g := r.repository(route{tool: j.versions[0].Tool}).newResolution(j.origin)
	inParallel(j.versions, func(_ int, files input.Files) {
		// Bazel reads no POM once it has a lock file, and Gradle may find a jar without one.
		s := graph.Stop{Edge: graph.Edge{Node: pom.Direct(pom.Dependency{ID: files.ID}, nil), From: j.origin, Tentative: len(files.Names) > 0}, Library: g.library(files.ID)}
		s.HasModule = slices.Contains(files.Names, fileOf(files.ID, "", "module").FileName())
		s.Module, s.ModuleFault = g.Module(s)
		g.reportFaults(graph.Maven3, s)
		hasCode := false
		for _, name := range files.Names {
			_, failed := g.fetchNamed(files.ID, namedIn(s.Module, name))
			g.require(failed, j.origin)
			hasCode = hasCode || failed == nil && !slices.Contains([]string{".pom", ".module"}, path.Ext(name))
		}
		if hasCode {
			g.fetchSources(s)
		}
		if files.Tool == input.Gradle {
			g.fetchVersionList(s)
		}
	})
	// Gradle can be told to verify no metadata, and then leaves out the versions that lose.
	for _, files := range j.versions {
		if files.Tool == input.Gradle {
			g.Roots = append(g.Roots, graph.Edge{Node: pom.Direct(pom.Dependency{ID: files.ID}, nil), From: j.origin, Tentative: true})
		}
	}
	g.readPOMs(graph.GradleRuntime, true)
}

// namedIn returns the file that Gradle knows by a name, which a module file may
// give to one that has another in the repository.
func namedIn(module *gradle.Module, name string) gradle.File {
	if module != nil {
		for _, v := range module.Variants {
			if i := slices.IndexFunc(v.Files, func(f gradle.File) bool { return f.Name == name }); i >= 0 {
				return v.Files[i]
			}
		}
	}
	return gradle.File{Name: name, URL: name}
}
