package run

import (
	"maps"
	"path"
	"slices"
	"strings"

	"repoproxy/internal/client/intercept"
	"repoproxy/internal/client/localrepo"
	"repoproxy/internal/client/preload"
	"repoproxy/internal/maven/layout"
)

// watch is that of one local repository.
type watch struct {
	*localrepo.Watch
	// routes are by the ids of Maven's repositories.
	routes map[string]string
	// isUsed is set once a start of Maven is known to use it.
	isUsed bool
}

// watch follows the local repository of a start of Maven.
func (rec *recording) watch(m *maven, routes map[string]string) {
	if !rec.isOn() {
		return
	}
	if m.properties["aether.enhancedLocalRepository.split"] == "true" || m.properties["maven.repo.local.tail"] != "" {
		rec.lostTrack("Maven's local repository has several parts")
		return
	}
	rec.trackMu.Lock()
	defer rec.trackMu.Unlock()
	rec.usesWrapper = rec.usesWrapper || m.home == "" || strings.Contains(m.home, "dists")
	w := rec.watchOf(m.localRepository())
	w.isUsed = true
	maps.Copy(w.routes, routes)
}

// watchUsual follows the local repository that a script's Maven is likely to use, even if its start is not seen.
func (rec *recording) watchUsual(script intercept.Start) {
	if !rec.savesBundle() {
		return
	}
	script.Args, script.IsJava = nil, false
	if m := readMaven(script); m.readSettings() == nil {
		rec.trackMu.Lock()
		defer rec.trackMu.Unlock()
		rec.watchOf(m.localRepository())
	}
}

// watchOf needs trackMu.
func (rec *recording) watchOf(root string) *watch {
	if rec.watches[root] == nil {
		rec.watches[root] = &watch{Watch: localrepo.Start(root), routes: map[string]string{}}
	}
	return rec.watches[root]
}

// heldFile is one that Maven had, and the route to where it came from, if there is one.
type heldFile struct {
	localrepo.File
	route string
}

// usage is what Maven has used of its local repositories.
type usage struct {
	// held are the files that it did not ask the relay for.
	held []heldFile
	// dirs has the folders that it looked into, and paths all its files there.
	dirs, paths map[string]bool
}

// covers reports whether Maven may have used a path. It can do without a file that it lacks,
// and so the bundle's absences count, but not without a build of a snapshot.
func (u usage) covers(name string) bool {
	dir, file := path.Split(name)
	return u.paths[name] || u.dirs[dir] && (!strings.HasSuffix(dir, "-SNAPSHOT/") || file == layout.MavenMetadata || strings.Contains(file, "-SNAPSHOT"))
}

func (rec *recording) stopWatching() usage {
	rec.trackMu.Lock()
	watches := rec.watches
	rec.watches = map[string]*watch{}
	rec.trackMu.Unlock()
	u, served := usage{dirs: map[string]bool{}, paths: map[string]bool{}}, map[preload.File]bool{}
	for _, file := range rec.relay.Served(0, rec.relay.Requests()) {
		served[file], served[preload.File{Path: file.Path}] = true, true
	}
	for _, w := range watches {
		found := w.Finish()
		if !found.Complete && w.isUsed {
			rec.lostTrack("this system cannot tell which files of its local repository Maven used")
		}
		maps.Copy(u.dirs, found.Dirs)
		for _, file := range found.Files {
			if slices.Equal(file.Repositories, []string{deployID}) {
				continue // the build has written it, and did not need it
			}
			h := heldFile{File: file}
			if i := slices.IndexFunc(file.Repositories, func(id string) bool { return w.routes[id] != "" }); i >= 0 {
				h.route = w.routes[file.Repositories[i]]
			}
			// Each repository has metadata of its own. For any other file, one copy will do.
			wasServed := served[preload.File{Path: file.Path}]
			if file.Path.Kind() == layout.Metadata {
				wasServed = h.route != "" && served[preload.File{Repository: h.route, Path: file.Path}]
			}
			if u.paths[file.Path.String()] = true; !wasServed {
				u.held = append(u.held, h)
			}
		}
	}
	return u
}
