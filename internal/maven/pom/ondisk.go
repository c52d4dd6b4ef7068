package pom

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// onDisk is what matters only in a project's sources, not in a repository.
type onDisk struct {
	parentPath       string
	listsModules     bool
	inactiveProfiles []string
	// namespaceVersion is what Maven 4 takes for a modelVersion that is left out.
	namespaceVersion string
}

var modelNamespace = regexp.MustCompile(`\sxmlns\s*=\s*["']http://maven\.apache\.org/POM/(4\.\d+\.\d+)["']`)

func readOnDisk(root *element, active []*element) (d onDisk) {
	d.listsModules = root.child("modules") != nil || root.child("subprojects") != nil
	if root.value("modelVersion") == "" {
		if match := modelNamespace.FindStringSubmatch(root.attributes); match != nil {
			d.namespaceVersion = strings.Clone(match[1])
		}
	}
	if parent := root.child("parent"); parent.child("relativePath") != nil {
		d.parentPath = parent.value("relativePath")
	} else if parent != nil {
		d.parentPath = ".."
	}
	isActive := make(map[*element]bool, len(active))
	for _, profile := range active {
		isActive[profile] = true
	}
	for _, profile := range readList(root, "profiles", "profile", func(e *element) *element { return e }) {
		adds := cmp.Or(profile.child("dependencies"), profile.child("dependencyManagement"), profile.child("modules"),
			profile.child("subprojects"), profile.child("build").child("plugins"))
		if adds != nil && !isActive[profile] {
			d.inactiveProfiles = append(d.inactiveProfiles, cmp.Or(profile.value("id"), "default"))
		}
	}
	return d
}

// Parent returns the parent as it is written, which Maven 4 lets lack any part, and
// where to look for it on disk. The path is empty if there is no such place.
func (p *Project) Parent() (declared ID, relativePath string) { return p.parent, p.onDisk.parentPath }

// WithParent returns a copy of p whose parent is id.
func (p *Project) WithParent(id ID) *Project {
	changed := *p
	changed.parent = id
	return &changed
}

// NeedsMaven4 reports whether the file's model is one that Maven 3 refuses.
func (p *Project) NeedsMaven4() bool {
	return cmp.Or(p.settings["modelVersion"], p.onDisk.namespaceVersion, "4.0.0") != "4.0.0"
}

// DiscoversModules reports whether each subdirectory with a POM is a module.
func (p *Project) DiscoversModules() bool {
	return p.NeedsMaven4() && p.packaging == "pom" && !p.onDisk.listsModules
}

// InactiveProfiles names the profiles that were not applied, and would have added
// dependencies, modules or plugins.
func (p *Project) InactiveProfiles() []string { return slices.Clone(p.onDisk.inactiveProfiles) }

// WithInferred returns a copy of p in which infer has completed each dependency and
// import that lacks its group or version, as Maven 4 does for the modules of a build.
func (p *Project) WithInferred(infer func(ID) ID) *Project {
	complete := func(d declared) declared {
		if d.Group == "" || d.Version == "" {
			d.ID = infer(d.ID)
		}
		return d
	}
	changed := *p
	changed.infer = infer
	changed.dependencies, changed.managed = mapList(p.dependencies, complete), mapList(p.managed, complete)
	return &changed
}
