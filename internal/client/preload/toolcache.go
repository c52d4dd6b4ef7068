package preload

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"repoproxy/internal/maven/layout"
)

// toolCache is Maven's local repository or Gradle's folder of downloads. The zero value is empty.
type toolCache struct{ maven, gradle string }

func cacheOf(options Options) toolCache {
	switch {
	case options.Maven != nil:
		return toolCache{maven: options.Maven.LocalRepository}
	case options.Gradle != nil && options.Gradle.UserHome != "":
		return toolCache{gradle: filepath.Join(options.Gradle.UserHome, "caches", "modules-2", "files-2.1")}
	}
	return toolCache{}
}

func exists(name string) bool {
	_, err := os.Stat(name)
	return err == nil
}

// settles reports whether the tool is unlikely to ask for a path: it has the file, or
// remembers that there is none.
func (c toolCache) settles(path layout.Path) bool {
	if c.find(path) != "" {
		return true
	} else if c.maven == "" {
		return false
	}
	name := filepath.Join(c.maven, filepath.FromSlash(path.String()))
	if exists(name + ".lastUpdated") {
		return true
	}
	// A snapshot that Maven has resolved or installed is there under its plain name.
	project, _ := versionOf(path)
	isPlainSnapshot := layout.IsSnapshot(project.Version) && (path.Kind() == layout.Metadata || path.Kind() == layout.Snapshot)
	return isPlainSnapshot && len(metadataIn(filepath.Dir(name))) > 0
}

func (c toolCache) read(path layout.Path) ([]byte, error) {
	if name := c.find(path); name != "" {
		return os.ReadFile(name)
	}
	return nil, fs.ErrNotExist
}

// find returns the name of the tool's copy of a file, or "".
func (c toolCache) find(path layout.Path) string {
	project, inVersion := versionOf(path)
	var names []string
	switch {
	case c.maven != "" && path.Kind() != layout.Metadata:
		names = []string{filepath.Join(c.maven, filepath.FromSlash(path.String()))}
	case c.maven != "" && !inVersion:
		names = metadataIn(filepath.Dir(filepath.Join(c.maven, filepath.FromSlash(path.String()))))
	case c.gradle != "" && inVersion && filepath.IsLocal(project.Group):
		// Each file is in a folder named for its checksum.
		dir := filepath.Join(c.gradle, project.Group, project.Artifact, project.Version)
		entries, _ := os.ReadDir(dir) // it is absent if Gradle has nothing of the version
		for _, entry := range entries {
			names = append(names, filepath.Join(dir, entry.Name(), path.Name()))
		}
	}
	for _, name := range names {
		if exists(name) {
			return name
		}
	}
	return ""
}

// metadataIn lists Maven's copies of a folder's metadata, one for each repository.
func metadataIn(dir string) (names []string) {
	entries, _ := os.ReadDir(dir) // as above
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "maven-metadata-") && strings.HasSuffix(entry.Name(), ".xml") {
			names = append(names, filepath.Join(dir, entry.Name()))
		}
	}
	return names
}
