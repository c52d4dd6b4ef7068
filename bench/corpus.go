//go:build linux

package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	gradlefile "repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// jarSize is about that of the median library.
const jarSize = 96 << 10

// corpus is POMs alone. The files beside them are generated when they are first asked for.
type corpus struct {
	poms      map[string][]byte
	generated map[string]bool
}

// generate publishes a jar, module file or version list that belongs beside one of the corpus's POMs.
// A version that it lacks, to which a BOM can lead, gets a POM without dependencies.
func (o *origin) generate(name string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	path, err := layout.Parse(name)
	c, named := path.Coordinates()
	if listed, isList := path.ListedProject(); isList {
		c, named = listed, true
	}
	if err != nil || !named || o.corpus == nil || o.corpus.generated[name] || o.corpus.poms[name] != nil {
		return
	}
	o.corpus.generated[name] = true
	if _, err := os.Stat(filepath.Join(debianRepository, name)); err == nil {
		return
	}
	id := pom.ID{Group: c.Group, Artifact: c.Artifact, Version: c.Version}
	project, _ := o.corpus.load(id) // nil for one that it lacks
	switch {
	case path.Kind() == layout.Metadata:
		if list := o.corpus.listVersions(path.Dir()); list != nil {
			o.Put(name, list)
		}
	case c.Extension == "pom":
		o.Put(name, pom.Minimal(path))
	case c.Extension == "jar" && (project == nil || !project.StandsAlone() || c.Classifier != ""):
		o.Put(name, generateJar(name))
	case c.Extension == "module" && project != nil && bytes.Contains(o.corpus.poms[strings.TrimSuffix(name, "module")+"pom"], []byte(gradlefile.Marker)):
		o.Put(name, generateModule(pom.NewBuilder(o.corpus.load).Build(project)))
	}
}

func (c *corpus) load(id pom.ID) (*pom.Project, error) {
	path, err := id.Path()
	if err != nil || c.poms[path.String()] == nil {
		return nil, fs.ErrNotExist
	}
	return pom.Parse(c.poms[path.String()])
}

// listVersions returns nil for a project that the corpus lacks.
func (c *corpus) listVersions(project layout.Path) []byte {
	var versions []string
	for name := range c.poms {
		if rest, ok := strings.CutPrefix(name, project.String()); ok && strings.Count(rest, "/") == 1 {
			versions = append(versions, rest[:strings.Index(rest, "/")])
		}
	}
	if len(versions) == 0 {
		return nil
	}
	slices.Sort(versions)
	return []byte("<metadata><versioning><versions><version>" + strings.Join(versions, "</version><version>") + "</version></versions></versioning></metadata>")
}

func generateJar(name string) []byte {
	var jar bytes.Buffer
	archive := zip.NewWriter(&jar)
	// Writing to memory cannot fail.
	entry, _ := archive.CreateHeader(&zip.FileHeader{Name: "filler", Method: zip.Store})
	_, _ = io.CopyN(entry, rand.NewChaCha8(sha256.Sum256([]byte(name))), jarSize)
	_ = archive.Close()
	return jar.Bytes()
}

type object = map[string]any

// generateModule writes the module file from which Gradle would have published a POM.
func generateModule(m *pom.Model) []byte {
	entry := func(id pom.ID) object {
		return object{"group": id.Group, "module": id.Artifact, "version": object{"requires": id.Version}}
	}
	variant := func(name, usage string, scopes string) object {
		attributes := object{"org.gradle.usage": usage, "org.gradle.category": "platform"}
		dependencies, constraints, files := []object{}, []object{}, []object{}
		for _, d := range m.Dependencies {
			if !d.Optional && strings.Contains(scopes, d.Scope) {
				dependency, excludes := entry(d.ID), []object{}
				for _, e := range d.Exclusions {
					excludes = append(excludes, object{"group": e.Group, "module": e.Artifact})
				}
				if dependency["excludes"] = excludes; d.Classifier != "" {
					dependency["thirdPartyCompatibility"] = object{"artifactSelector": object{"name": d.Artifact, "type": "jar", "extension": "jar", "classifier": d.Classifier}}
				}
				dependencies = append(dependencies, dependency)
			}
		}
		for _, id := range m.Imports {
			platform := entry(id)
			platform["attributes"] = object{"org.gradle.category": "platform"}
			dependencies = append(dependencies, platform)
		}
		if m.Packaging == "pom" {
			for _, d := range m.Managed {
				constraints = append(constraints, entry(d.ID))
			}
		} else {
			jar := m.Artifact + "-" + m.Version + ".jar"
			files = append(files, object{"name": jar, "url": jar})
			attributes["org.gradle.category"], attributes["org.gradle.libraryelements"] = "library", "jar"
		}
		return object{"name": name, "attributes": attributes, "dependencies": dependencies, "dependencyConstraints": constraints, "files": files}
	}
	// Gradle wants formatVersion first.
	text, _ := json.Marshal(struct { // it has only plain values
		FormatVersion string   `json:"formatVersion"`
		Component     object   `json:"component"`
		Variants      []object `json:"variants"`
	}{"1.1", object{"group": m.Group, "module": m.Artifact, "version": m.Version}, []object{
		variant("apiElements", "java-api", "compile"), variant("runtimeElements", "java-runtime", "compile runtime"),
	}})
	return text
}
