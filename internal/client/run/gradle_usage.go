package run

import (
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
)

// gradleCache returns the folder of Gradle's downloads, which are in GROUP/ARTIFACT/VERSION/SHA1/.
func gradleCache(userHome string) string {
	return filepath.Join(userHome, "caches", "modules-2", "files-2.1")
}

// watchGradle notes a Gradle's cache, and when the run first saw it.
func (rec *recording) watchGradle(userHome string) {
	rec.trackMu.Lock()
	defer rec.trackMu.Unlock()
	if _, known := rec.gradleCaches[gradleCache(userHome)]; !known {
		rec.gradleCaches[gradleCache(userHome)] = time.Now()
	}
}

// gradleHas reports whether a Gradle of the run has the version of a path, or the project of a
// list. It may then need the file without having asked: for a task that was up to date, or in
// a script that ours does not reach.
func (rec *recording) gradleHas(name string) bool {
	file, err := layout.Parse(name)
	segments := file.Dir().Segments()
	// What follows the group is the artifact and, unless this is a project's list, the version.
	afterGroup := 2
	if file.Kind() == layout.Metadata && !strings.HasSuffix(file.Dir().String(), "-SNAPSHOT/") {
		afterGroup = 1
	}
	if err != nil || len(segments) <= afterGroup {
		return false
	}
	split := len(segments) - afterGroup
	rec.trackMu.Lock()
	defer rec.trackMu.Unlock()
	for cache := range rec.gradleCaches {
		if exists(filepath.Join(cache, strings.Join(segments[:split], "."), filepath.Join(segments[split:]...))) {
			return true
		}
	}
	return false
}

// checkGradleDownloads doubts the recording if Gradle got a project that it never asked the relay for.
func (rec *recording) checkGradleDownloads() {
	asked := map[string]bool{}
	for _, file := range rec.relay.Asked() {
		project, _ := file.Path.Project()
		asked[project.Group+"/"+project.Artifact] = true
	}
	rec.trackMu.Lock()
	caches := maps.Clone(rec.gradleCaches)
	rec.trackMu.Unlock()
	for cache, since := range caches {
		versions, _ := fs.Glob(os.DirFS(cache), "*/*/*") // the pattern is valid
		for _, version := range versions {
			if project := path.Dir(version); !asked[project] {
				if info, err := os.Stat(filepath.Join(cache, version)); err == nil && info.ModTime().After(since) {
					rec.lostTrack("Gradle got " + strings.ReplaceAll(version, "/", ":") + " around the proxy")
					return
				}
			}
		}
	}
}
