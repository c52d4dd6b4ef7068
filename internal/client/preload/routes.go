package preload

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"sync"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/predict"
)

// maxFailures in a row end the guesses at a repository. A rule's refusal of a file is not one.
const maxFailures = 3

var (
	errNoRoute = errors.New("it is not known where the tool would ask")
	errFailing = errors.New("the repository is failing")
)

// routes decides which repositories are asked for a file, so that no name reaches one that
// would not have heard it from the build. It is safe for concurrent use.
type routes struct {
	options Options
	places  chan struct{}

	mu sync.Mutex
	// sources has the repository from which the tool got each file, and tried those that lacked it so far.
	sources map[layout.Path]string
	tried   map[layout.Path][]string
	// trails has the repositories that were asked for a POM, ending in the one that had it,
	// by group:artifact:version and by group:artifact.
	trails   map[string][]string
	failures map[string]int
	seed     sync.Once
}

func newRoutes(options Options) *routes {
	return &routes{
		options: options, places: make(chan struct{}, parallel),
		sources: map[layout.Path]string{}, tried: map[layout.Path][]string{}, trails: map[string][]string{}, failures: map[string]int{},
	}
}

// versionOf is Path.Project, and also knows a snapshot's metadata.
func versionOf(path layout.Path) (layout.Coordinates, bool) {
	if path.Kind() == layout.Metadata {
		if beside, err := path.Child("file"); err == nil && beside.Kind() == layout.Snapshot {
			return beside.Project()
		}
	}
	return path.Project()
}

// namesOf returns a path's keys in trails. A version list has only a project.
func namesOf(path layout.Path) (project, version string) {
	c, ok := versionOf(path)
	if !ok {
		c, _ = path.ListedProject()
		return c.Group + ":" + c.Artifact, ""
	}
	project = c.Group + ":" + c.Artifact
	return project, project + ":" + layout.BaseVersion(c.Version)
}

func (r *routes) observe(file File, status int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	tried := r.tried[file.Path]
	switch {
	case len(r.sources)+len(r.tried) > maxFiles:
	case status == http.StatusOK:
		r.sources[file.Path] = file.Repository
		r.keepTrail(file.Path, append(tried, file.Repository))
		delete(r.tried, file.Path)
	case status == http.StatusNotFound && !slices.Contains(tried, file.Repository):
		r.tried[file.Path] = append(tried, file.Repository)
	}
}

func (r *routes) keepTrail(path layout.Path, trail []string) {
	if strings.HasSuffix(path.String(), ".pom") {
		project, version := namesOf(path)
		r.trails[project], r.trails[version] = trail, trail
	}
}

// served reports whether the tool has got the file in this run.
func (r *routes) served(path layout.Path) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, ok := r.sources[path]
	return ok
}

// candidates returns the repositories to ask, in order. An empty name is one that cannot be asked.
func (r *routes) candidates(request predict.Request) []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if source, ok := r.sources[request.Path]; ok {
		return []string{source}
	}
	m := r.options.Maven
	if m == nil {
		return r.inferred(request)
	}
	if lists := m.listsOf(request.Module); request.Certain && request.Plugins {
		return eligible(lists.PluginRepositories, request.Path)
	} else if request.Certain {
		return eligible(lists.Repositories, request.Path)
	}
	var all []string
	agree := true
	for module := range max(len(m.OfModules), 1) {
		lists := m.listsOf(module)
		for _, list := range [...][]Repository{lists.Repositories, lists.PluginRepositories} {
			names := eligible(list, request.Path)
			agree = agree && len(names) == 1 && (all == nil || all[0] == names[0])
			all = append(all, names...)
		}
	}
	if agree {
		return all[:1] // whatever the file is for, there is one place to ask
	}
	return slices.DeleteFunc(slices.Clone(r.inferred(request)), func(name string) bool { return !slices.Contains(all, name) })
}

// eligible names the repositories whose policy lets Maven ask them for a path.
func eligible(repositories []Repository, path layout.Path) (names []string) {
	c, inVersion := versionOf(path)
	for _, repository := range repositories {
		if snapshot := layout.IsSnapshot(c.Version); repository.Snapshots && (snapshot || !inVersion) || repository.Releases && !snapshot {
			names = append(names, repository.Name)
		}
	}
	return names
}

// inferred is for a guess, and for a tool whose filters are unseen. A repository is asked
// only for a project that it has been asked for, that it has named itself, or that a public one has.
func (r *routes) inferred(request predict.Request) []string {
	r.seed.Do(func() {
		for _, file := range r.options.Last {
			if project, _ := namesOf(file.Path); r.trails[project] == nil && file.Path.IsArtifact() {
				r.trails[project] = []string{file.Repository}
			}
		}
	})
	project, version := namesOf(request.Path)
	if trail := r.trails[version]; trail != nil && r.options.Maven == nil {
		return trail[len(trail)-1:] // Gradle takes a version's files from where its POM is
	} else if trail != nil {
		return trail
	} else if trail = r.trails[project]; trail != nil {
		return trail
	}
	trail := r.trails[request.NamedBy]
	if last := len(trail) - 1; last > 0 && (r.options.Public == nil || !r.options.Public(trail[last])) {
		return trail[last:]
	}
	return trail
}

// fetch asks a file's repositories until one has it. Maven asks all of them for metadata,
// and if several have it, it is left to Maven to merge them.
func (r *routes) fetch(ctx context.Context, request predict.Request) predict.Result {
	names := r.candidates(request)
	outcome := predict.Result{Err: fs.ErrNotExist}
	if len(names) == 0 {
		outcome.Err = errNoRoute
	}
	for i, name := range names {
		if name == "" {
			return predict.Result{Upstream: outcome.Upstream, Err: errNoRoute}
		}
		result := r.get(ctx, File{name, request.Path}, request.Read)
		result.Upstream = result.Upstream || outcome.Upstream
		switch {
		case errors.Is(result.Err, fs.ErrNotExist):
			outcome.Upstream = result.Upstream
		case result.Err != nil:
			return result
		case outcome.Err == nil:
			return predict.Result{Upstream: result.Upstream, Err: errNoRoute}
		case request.Path.Kind() == layout.Metadata:
			outcome = result
		default:
			if !r.served(request.Path) {
				r.mu.Lock()
				r.keepTrail(request.Path, names[:i+1])
				r.mu.Unlock()
			}
			return result
		}
	}
	return outcome
}

// get asks one repository, unless it has been failing.
func (r *routes) get(ctx context.Context, file File, read bool) predict.Result {
	select {
	case r.places <- struct{}{}:
		defer func() { <-r.places }()
	case <-ctx.Done():
	}
	r.mu.Lock()
	_, isGot := r.sources[file.Path]
	failing := r.failures[file.Repository] >= maxFailures && !isGot
	r.mu.Unlock()
	if ctx.Err() != nil {
		return predict.Result{Err: ctx.Err()}
	} else if failing {
		return predict.Result{Err: errFailing}
	}
	body, cached, err := r.options.Get(ctx, file, read)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
		r.failures[file.Repository]++
	} else if !cached && r.failures[file.Repository] < maxFailures {
		r.failures[file.Repository] = 0
	}
	return predict.Result{Body: body, Upstream: !cached, Err: err}
}
