package warm

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/xmltext"
)

// maxProjectFiles bounds the POMs that are read from disk for one build.
const maxProjectFiles = 10_000

// reactor is a Maven build on disk: a pom.xml with its modules and local parents.
type reactor struct {
	modules []*projectFile
	// local has the modules, and the parents that were found by relativePath.
	local map[pom.ID]*pom.Project
	// files is keyed by real path, and has nil for a file still being read.
	files map[string]*projectFile
}

type projectFile struct {
	name    string
	project *pom.Project
	// outline is the model as far as the files on disk give it.
	outline  *pom.Model
	isModule bool
}

// parentElement has what pom.Project leaves out, since a repository has no use for it.
type parentElement struct {
	Group        string  `xml:"groupId"`
	Artifact     string  `xml:"artifactId"`
	Version      string  `xml:"version"`
	RelativePath *string `xml:"relativePath"`
	Source       string  `xml:",innerxml"`
}

// readReactor reads the build whose top POM is data, from the file called name.
func readReactor(name string, data []byte) (*reactor, error) {
	b := &reactor{local: map[pom.ID]*pom.Project{}, files: map[string]*projectFile{}}
	top, err := b.parse(name, data)
	if err != nil {
		return nil, err
	}
	return b, b.addModule(top)
}

func (b *reactor) addModule(file *projectFile) error {
	if file.isModule {
		return nil
	}
	file.isModule, b.local[file.outline.ID] = true, file.project
	b.modules = append(b.modules, file)
	for _, name := range file.outline.Modules {
		module, err := b.open(file.name, name)
		if err != nil {
			return fmt.Errorf("%s: module %s: %w", file.name, name, err)
		}
		if err := b.addModule(module); err != nil {
			return err
		}
	}
	return nil
}

// open reads the POM that another refers to by its file or its directory.
func (b *reactor) open(referrer, relative string) (*projectFile, error) {
	name := filepath.Join(filepath.Dir(referrer), filepath.FromSlash(strings.ReplaceAll(relative, `\`, "/")))
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		name = filepath.Join(name, "pom.xml")
	}
	if file, known := b.files[realPath(name)]; file != nil {
		return file, nil
	} else if known || len(b.files) >= maxProjectFiles {
		return nil, fmt.Errorf("%s: the build is circular or too large", name)
	}
	data, err := readFile(name)
	if err != nil {
		return nil, err
	}
	return b.parse(name, data)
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

func (b *reactor) parse(name string, data []byte) (*projectFile, error) {
	key := realPath(name)
	b.files[key] = nil
	body, err := xmltext.Body(data)
	file := &projectFile{name: name}
	if err == nil {
		file.project, err = pom.Parse(b.linkParent(name, body))
	}
	if err != nil {
		delete(b.files, key)
		return nil, fmt.Errorf("%s is not a readable POM: %w", name, err)
	}
	file.outline = pom.NewBuilder(func(id pom.ID) (*pom.Project, error) {
		if project := b.local[id]; project != nil {
			return project, nil
		}
		return nil, fs.ErrNotExist
	}).Build(file.project)
	b.files[key] = file
	return file, nil
}

// linkParent looks for a POM's parent on disk. As in Maven, a file that is not
// the parent leaves it to the repository. It returns the POM with a version such
// as ${revision} replaced by the parent's own, since a Builder needs an exact one.
func (b *reactor) linkParent(name string, body []byte) []byte {
	var header struct {
		Parent *parentElement `xml:"parent"`
	}
	decoder := xml.NewDecoder(bytes.NewReader(body))
	decoder.Strict = false
	_ = decoder.Decode(&header) // pom.Parse judges the file
	declared := header.Parent
	if declared == nil {
		return body
	}
	relative := strings.TrimSpace(*cmp.Or(declared.RelativePath, new("..")))
	if relative == "" {
		return body
	}
	parent, err := b.open(name, relative)
	if err != nil {
		return body
	}
	found := parent.outline.ID
	wanted := pom.ID{Group: strings.TrimSpace(declared.Group), Artifact: strings.TrimSpace(declared.Artifact), Version: strings.TrimSpace(declared.Version)}
	if wanted.Group != found.Group || wanted.Artifact != found.Artifact || wanted.Exact() && wanted != found {
		return body
	}
	b.local[found] = parent.project
	if wanted.Exact() || wanted.Version == "" {
		return body
	}
	exact := strings.ReplaceAll(declared.Source, wanted.Version, found.Version)
	return bytes.Replace(body, []byte(declared.Source), []byte(exact), 1)
}
