package input

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/maven/cli"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/version"
)

// maxProjectFiles bounds the POMs that are read from disk for one build.
const maxProjectFiles = 10_000

// reactor reads a pom.xml with its modules and local parents.
type reactor struct {
	environment *pom.Environment
	modules     []*projectFile
	// local has the modules, and the parents that were found by relativePath.
	local map[pom.ID]*pom.Project
	// named has the modules by their artifactId.
	named map[string][]*projectFile
	// files is keyed by real path, and has nil for a file still being read.
	files map[string]*projectFile
}

type projectFile struct {
	Module
	// outline is the model as far as the files on disk give it.
	outline  *pom.Model
	isModule bool
}

// addBuild reads the build whose top POM is body.
func (c *Contents) addBuild(body []byte) error {
	c.kind = "a POM"
	build := &Build{Local: map[pom.ID]*pom.Project{}, Environment: ThisMachine()}
	if err := build.readDotMvn(filepath.Dir(c.Name)); err != nil {
		return err
	}
	if err := build.readModules(c.Name, body); err != nil {
		return err
	}
	var profiles []string
	for _, module := range build.Modules {
		profiles = append(profiles, module.Project.InactiveProfiles()...)
	}
	c.noteSkipped("the profiles that are not active by default", slices.Compact(slices.Sorted(slices.Values(profiles))))
	c.setBuild(build)
	return nil
}

// ReadBuild reads the build whose top POM is the named file. The environment takes the
// place of .mvn/maven.config.
func ReadBuild(name string, environment *pom.Environment) (*Build, error) {
	build := &Build{Local: map[pom.ID]*pom.Project{}, Environment: environment}
	text, err := readFile(name)
	if err != nil {
		return nil, err
	}
	body, err := xmlBody(text)
	if folder, found := cli.DotMvn(filepath.Dir(name)); found && err == nil {
		err = build.readExtensions(filepath.Join(folder, "extensions.xml"))
	}
	if err != nil {
		return nil, err
	}
	return build, build.readModules(name, body)
}

func (b *Build) readModules(name string, body []byte) error {
	r := &reactor{environment: b.Environment, local: b.Local, named: map[string][]*projectFile{}, files: map[string]*projectFile{}}
	top, err := r.parse(name, body)
	if err == nil {
		err = r.addModule(top)
	}
	if err != nil {
		return err
	}
	for _, file := range r.modules {
		r.linkParentInBuild(file)
	}
	for _, file := range r.modules {
		if file.Project.NeedsMaven4() {
			file.Project = file.Project.WithInferred(r.infer)
			r.local[file.outline.ID] = file.Project
		}
		b.Modules = append(b.Modules, file.Module)
	}
	return nil
}

func (r *reactor) addModule(file *projectFile) error {
	if file.isModule {
		return nil
	}
	file.isModule, r.local[file.outline.ID] = true, file.Project
	r.modules = append(r.modules, file)
	r.named[file.outline.Artifact] = append(r.named[file.outline.Artifact], file)
	names, err := file.moduleNames()
	if err != nil {
		return err
	}
	for _, name := range names {
		module, err := r.open(file.Name, name)
		if err != nil {
			return fmt.Errorf("%s: module %s: %w", file.Name, name, err)
		}
		if err := r.addModule(module); err != nil {
			return err
		}
	}
	return nil
}

func (f *projectFile) moduleNames() (names []string, err error) {
	if len(f.outline.Modules) > 0 || !f.Project.DiscoversModules() {
		return f.outline.Modules, nil
	}
	dir := filepath.Dir(f.Name)
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if _, err := os.Stat(filepath.Join(dir, entry.Name(), "pom.xml")); err == nil {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// open reads the POM that another refers to by its file or its directory.
func (r *reactor) open(referrer, relative string) (*projectFile, error) {
	name := filepath.Join(filepath.Dir(referrer), filepath.FromSlash(strings.ReplaceAll(relative, `\`, "/")))
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		name = filepath.Join(name, "pom.xml")
	}
	if file, known := r.files[realPath(name)]; file != nil {
		return file, nil
	} else if known || len(r.files) >= maxProjectFiles {
		return nil, fmt.Errorf("%s: the build is circular, or has more than %d POMs", name, maxProjectFiles)
	}
	text, err := readFile(name)
	if err != nil {
		return nil, err
	}
	body, err := xmlBody(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return r.parse(name, body)
}

func realPath(name string) string {
	if absolute, err := filepath.Abs(name); err == nil {
		name = absolute
	}
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		name = resolved
	}
	return name
}

func (r *reactor) parse(name string, body []byte) (*projectFile, error) {
	environment := inFolder(r.environment, filepath.Dir(name))
	project, err := environment.Parse(body)
	if err != nil {
		return nil, fmt.Errorf("%s is not a readable POM: %w", name, err)
	}
	key, file := realPath(name), &projectFile{Module: Module{name, project, environment}}
	r.files[key] = nil
	// As in Maven, a file that is not the parent leaves it to the repository.
	declared, relative := project.Parent()
	if relative != "" {
		if parent, err := r.open(name, relative); err == nil && fits(declared, parent.outline.ID) {
			r.link(file, parent)
		} else if declared.Artifact == "" {
			delete(r.files, key)
			return nil, fmt.Errorf("%s: its <parent> has no coordinates, and %s is no POM that could give them", name, relative)
		}
	}
	r.outline(file)
	r.files[key] = file
	return file, nil
}

// link gives a file its parent's exact ID, which a Builder needs, in place of a
// version such as ${revision} or the parts that Maven 4 infers.
func (r *reactor) link(file, parent *projectFile) {
	r.local[parent.outline.ID] = parent.Project
	file.Project = file.Project.WithParent(parent.outline.ID)
}

func (r *reactor) outline(file *projectFile) {
	file.outline = pom.NewBuilder(file.Loader(Build{Local: r.local}.loadLocal)).Build(file.Project)
}

// linkParentInBuild finds a parent that has no exact version and is not at its
// relativePath among the modules, once all of them are known.
func (r *reactor) linkParentInBuild(file *projectFile) {
	declared, _ := file.Project.Parent()
	if declared.Exact() {
		return
	}
	for _, parent := range r.named[declared.Artifact] {
		if parent != file && fits(declared, parent.outline.ID) {
			delete(r.local, file.outline.ID)
			r.link(file, parent)
			r.outline(file)
			r.local[file.outline.ID] = file.Project
			return
		}
	}
}

// infer completes a dependency that is one of the build's modules.
func (r *reactor) infer(declared pom.ID) pom.ID {
	for _, module := range r.named[declared.Artifact] {
		if fits(declared, module.outline.ID) {
			return module.outline.ID
		}
	}
	return declared
}

// fits reports whether found has each part that declared spells out.
func fits(declared, found pom.ID) bool {
	agrees := func(part, actual string) bool { return part == "" || part == actual || strings.Contains(part, "${") }
	return agrees(declared.Group, found.Group) && agrees(declared.Artifact, found.Artifact) &&
		(agrees(declared.Version, found.Version) || version.IsRange(declared.Version))
}
