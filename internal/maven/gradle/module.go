// Package gradle reads Gradle Module Metadata, the .module file beside a POM,
// and orders versions as Gradle does.
package gradle

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

// Marker is in a comment of each POM that has a module file beside it.
const Marker = "do_not_remove: published-with-gradle-metadata"

// Module is a module file. Gradle reads it in place of the POM.
type Module struct {
	FormatVersion string `json:"formatVersion"`
	// Component is the module itself or, if it holds another's variants, that other.
	Component ID        `json:"component"`
	Variants  []Variant `json:"variants"`
}

// ID names one version of a module.
type ID struct {
	Group   string `json:"group"`
	Module  string `json:"module"`
	Version string `json:"version"`
}

// Variant is one way to use a module, such as compiling against it on the JVM.
type Variant struct {
	Name       string     `json:"name"`
	Attributes Attributes `json:"attributes"`
	// AvailableAt, if set, is the module that has the variant's files and dependencies.
	AvailableAt  *ID          `json:"available-at"`
	Files        []File       `json:"files"`
	Dependencies []Dependency `json:"dependencies"`
	// Constraints take part in choosing a version, but bring nothing into a build.
	Constraints  []Dependency `json:"dependencyConstraints"`
	Capabilities []Capability `json:"capabilities"`
}

// Attributes are those of Gradle's standard attributes that say what a variant is for.
type Attributes struct {
	Usage    string `json:"org.gradle.usage"`
	Category string `json:"org.gradle.category"`
	DocsType string `json:"org.gradle.docstype"`
	Bundling string `json:"org.gradle.dependency.bundling"`
}

// Capability is a name under which a variant can be asked for.
type Capability struct {
	Group string `json:"group"`
	Name  string `json:"name"`
}

// File is one of a variant's files.
type File struct {
	// Name is what Gradle calls the file, which need not be its name in the repository.
	Name string `json:"name"`
	URL  string `json:"url"`
}

// Dependency is a dependency or a constraint.
type Dependency struct {
	Group      string     `json:"group"`
	Module     string     `json:"module"`
	Version    Constraint `json:"version"`
	Excludes   []ID       `json:"excludes"`
	Attributes Attributes `json:"attributes"`
	ThirdParty struct {
		// Artifact is zero unless the dependency asks for one file by classifier or extension.
		Artifact struct {
			Type       string `json:"type"`
			Extension  string `json:"extension"`
			Classifier string `json:"classifier"`
		} `json:"artifactSelector"`
	} `json:"thirdPartyCompatibility"`
}

// Parse reads a module file. Fields that it does not know are ignored, as in Gradle.
func Parse(data []byte) (*Module, error) {
	var m Module
	if err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), &m); err != nil {
		return nil, err
	}
	if m.FormatVersion == "" && m.Variants == nil {
		return nil, errors.New("it has no formatVersion")
	}
	return &m, nil
}

// IsDocumentation reports whether the variant holds sources, Javadoc or the like.
func (v Variant) IsDocumentation() bool {
	return v.Attributes.Category == "documentation" || v.Attributes.DocsType != ""
}

// IsAPI reports whether the variant is only for compiling against.
func (v Variant) IsAPI() bool { return strings.Contains(v.Attributes.Usage, "-api") }

// IsRuntime reports whether the variant is only for running with.
func (v Variant) IsRuntime() bool { return strings.Contains(v.Attributes.Usage, "-runtime") }

// IsDefault reports whether a JVM build can get a variant of the module called
// name without asking for a feature, such as test fixtures or a shadowed jar.
func (m *Module) IsDefault(v Variant, name string) bool {
	own := func(c Capability) bool { return c.Name == name || c.Name == m.Component.Module }
	return !v.IsDocumentation() && v.Attributes.Bundling != "shadowed" &&
		strings.HasPrefix(cmp.Or(v.Attributes.Usage, "java-"), "java-") &&
		(len(v.Capabilities) == 0 || slices.ContainsFunc(v.Capabilities, own))
}

// IsPlatform reports whether the dependency is on a BOM, for its constraints.
func (d Dependency) IsPlatform() bool { return strings.HasSuffix(d.Attributes.Category, "platform") }

// Path returns where the file is, given the path of another file in its module's
// directory. It fails for a URL that leads out of the repository.
func (f File) Path(beside layout.Path) (layout.Path, error) {
	joined := path.Join(path.Dir(beside.String()), f.URL)
	if f.URL == "" || f.URL[0] == '/' || strings.Contains(f.URL, ":") || strings.HasPrefix(joined, "..") {
		// The URL stays out of the message, since it may hold a password.
		return layout.Path{}, fmt.Errorf("its file %.100q is not in the repository", f.Name)
	}
	return layout.Parse(joined)
}
