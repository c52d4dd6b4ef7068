package input

import (
	"cmp"
	"errors"
	"maps"
	"net/url"
	"path"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// bazelTree is version 1 of rules_jvm_external's maven_install.json.
type bazelTree struct {
	Tree struct {
		Dependencies []struct {
			Coordinates string `json:"coord"`
			// File is empty for what has only a POM, and for sources that do not exist.
			File string `json:"file"`
			URL  string `json:"url"`
		} `json:"dependencies"`
	} `json:"dependency_tree"`
}

// bazelLock is versions 2 and 3.
type bazelLock struct {
	// Artifacts are keyed by G:A[:EXTENSION].
	Artifacts map[string]struct {
		Version string `json:"version"`
		// Sums are keyed by classifier, or "jar" for none, and empty if there is no file.
		Sums map[string]string `json:"shasums"`
	} `json:"artifacts"`
	// Skipped has G:A[:EXTENSION[:CLASSIFIER]] of what Bazel does not download.
	Skipped []string `json:"skipped"`
}

func (c *Contents) addBazelTree(lock bazelTree) {
	for _, d := range lock.Tree.Dependencies {
		file, err := layout.ParseCoordinates(d.Coordinates)
		if err != nil {
			c.unresolved(d.Coordinates, c.Name, err)
			continue
		}
		files := Files{ID: idOf(file)}
		// The coordinates have the packaging, which need not be the extension.
		if address, err := url.Parse(d.URL); err == nil && address.Path != "" {
			files.Names = []string{path.Base(address.Path)}
		} else if d.File != "" {
			files.Names = []string{file.FileName()}
		}
		c.Files = append(c.Files, files)
	}
}

func (c *Contents) addBazelLock(lock bazelLock) {
	skipped := make(map[string]bool, len(lock.Skipped))
	for _, key := range lock.Skipped {
		skipped[key] = true
	}
	for _, key := range slices.Sorted(maps.Keys(lock.Artifacts)) {
		entry := lock.Artifacts[key]
		group, rest, _ := strings.Cut(key, ":")
		artifact, extension, _ := strings.Cut(rest, ":")
		files, ok := c.filesOf(pom.ID{Group: group, Artifact: artifact, Version: entry.Version})
		if !ok {
			continue
		}
		for _, classifier := range slices.Sorted(maps.Keys(entry.Sums)) {
			file := layout.Coordinates{Artifact: artifact, Version: entry.Version, Extension: cmp.Or(extension, "jar")}
			fileKey := key
			if classifier != "jar" {
				file.Classifier, fileKey = classifier, strings.Join([]string{group, artifact, file.Extension, classifier}, ":")
			}
			if entry.Sums[classifier] != "" && !skipped[fileKey] {
				files.Names = append(files.Names, file.FileName())
			}
		}
		c.Files = append(c.Files, files)
	}
}

// filesOf starts a lock file's entry, or records why id cannot be one.
func (c *Contents) filesOf(id pom.ID) (_ Files, ok bool) {
	_, err := coordinatesOf(id, "", "")
	if err == nil && !id.Exact() {
		err = errors.New("the file gives no exact version for it")
	}
	if err != nil {
		c.unresolved(id.String(), c.Name, err)
	}
	return Files{ID: id}, err == nil
}
