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
)

// job is a part of the input that is resolved apart from the others.
type job interface{ warm(*run) }

// edgeTo returns the edge from an input to one of its entries.
func edgeTo(a input.Artifact) edge {
	id := pom.ID{Group: a.Group, Artifact: a.Artifact, Version: cmp.Or(a.Version, "release")}
	return edge{Node: pom.Direct(pom.Dependency{ID: id, Type: a.Extension, Classifier: a.Classifier}, nil), from: a.Origin, rich: a.Rich}
}

// artifactJob is coordinates: a file and all that it depends on.
type artifactJob input.Artifact

func (j artifactJob) warm(r *run) {
	repo, root := r.repository(r.routeOf(j.Tool, j.GradlePlugin)), edgeTo(input.Artifact(j))
	if j.Dispensable {
		root.tentative, root.onlyFor = true, maven3.String()
	}
	if j.OnlyPOMNeeded {
		repo.warmVersion(root, audienceOf(j.Tool))
		return
	}
	g := &graph{repository: repo, name: root.String(), roots: []edge{root}}
	if stops := g.follow(root, 1); len(stops) > 0 && stops[0].isPlugin() {
		g.warmPlugin(pom.Plugin{ID: stops[0].ID}, j.Origin, maven3)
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
	if _, failed := repo.fetchPath(j.Path); failed != nil && (!named || !failed.absent() || !repo.doesWithout(c, failed)) {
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
		root.Type, root.hasModule, root.tentative = "", true, true
		g := &graph{repository: repo, name: root.String(), roots: []edge{root}}
		g.resolve(audienceOf(input.Gradle))
	}
}

// doesWithout reports whether an absent file is one that builds only try, and says so: a
// snapshot under its plain name, for lack of its metadata, or the jar of a POM alone.
func (r *repository) doesWithout(c layout.Coordinates, absent *fault) bool {
	if strings.HasSuffix(c.Version, "-SNAPSHOT") {
		if _, failed := r.fetch(c); failed == nil {
			r.remark(absent.what, "fetched the newest build in place of "+absent.what)
			return true
		}
	}
	if c.Classifier != "" || c.Extension != "jar" {
		return false
	}
	model := r.library(pom.ID{Group: c.Group, Artifact: c.Artifact, Version: c.Version}).model
	if model == nil || model.Packaging != "pom" {
		return false
	}
	r.remark(absent.what, "skipped "+absent.what+", since that version is a POM alone")
	return true
}

// warmVersion fetches a POM that a build asked for, and what it is likely to ask
// for next. It may have read the POM only to prefer another version.
func (r *repository) warmVersion(root edge, a audience) {
	if root.Type == "pom" {
		root.Type = ""
	}
	root.fileOptional = true
	g := &graph{repository: r, name: root.String(), roots: []edge{root}}
	for _, s := range g.follow(root, 1) {
		switch g.reportFaults(maven3, s); {
		case s.isPlugin():
			g.warmPluginDependencies(s, nil, maven3)
		case s.model != nil && s.model.Packaging == "pom":
			// A parent's dependencies may be completed or overridden by its children.
			g.roots[0].Type, g.roots[0].tentative = "pom", true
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
	g := &graph{repository: r.repository(r.routeOf(input.Gradle, j.plugins)), name: j.name}
	roots := make([]edge, len(j.entries))
	inParallel(j.entries, func(i int, a input.Artifact) {
		roots[i] = edgeTo(a)
		if roots[i].Version = a.Version; a.Version == "" {
			return
		}
		for _, s := range g.follow(roots[i], 1) {
			roots[i].platform = s.model != nil && s.model.Packaging == "pom" && len(s.management) > 0 && len(s.model.Dependencies) == 0
		}
	})
	// Together they can raise a version that none of them asks for alone.
	for _, root := range roots {
		root.tentative = true
		g.roots = append(g.roots, root)
	}
	together := map[tool]map[pom.ID]bool{gradleRuntime: {}, gradleCompile: {}}
	for t, picked := range together {
		g.readPOMs(t, true)
		for _, s := range g.fetchWinners(t, true) {
			picked[s.ID] = true
		}
	}
	platforms := slices.DeleteFunc(slices.Clone(roots), func(e edge) bool { return !e.platform })
	inParallel(roots, func(_ int, root edge) {
		alone, a := &graph{repository: g.repository, name: root.String(), roots: []edge{root}, together: together}, audienceOf(input.Gradle)
		if root.Version == "" {
			// Maven has no way to take the version from those.
			alone.roots, a.others = append(alone.roots, platforms...), []tool{gradleVariants}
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
	g := &graph{repository: r.repository(route{tool: j.versions[0].Tool}), name: j.origin}
	inParallel(j.versions, func(_ int, files input.Files) {
		// Bazel reads no POM once it has a lock file, and Gradle may find a jar without one.
		s := stop{edge: edge{Node: pom.Direct(pom.Dependency{ID: files.ID}, nil), from: j.origin, tentative: len(files.Names) > 0}, library: g.library(files.ID)}
		s.hasModule = slices.Contains(files.Names, fileOf(files.ID, "", "module").FileName())
		s.module, s.moduleFault = g.moduleOf(s)
		g.reportFaults(maven3, s)
		hasCode := false
		for _, name := range files.Names {
			_, failed := g.fetchNamed(files.ID, namedIn(s.module, name))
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
			g.roots = append(g.roots, edge{Node: pom.Direct(pom.Dependency{ID: files.ID}, nil), from: j.origin, tentative: true})
		}
	}
	g.readPOMs(gradleRuntime, true)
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
