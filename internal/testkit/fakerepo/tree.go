package fakerepo

import (
	"cmp"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// ServeDir serves the Maven tree under dir wherever nothing was Put, following
// symbolic links. Where the tree has no maven-metadata.xml, one is generated
// for each artifact and for each group that holds plugins.
func (r *Repo) ServeDir(dir string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tree = tree{os.DirFS(dir)}
}

// tree is a Maven repository on disk. The zero value is empty.
type tree struct {
	root fs.FS
}

func (t tree) find(name string) (file, bool) {
	if t.root == nil {
		return file{}, false
	}
	if info, err := fs.Stat(t.root, name); err == nil {
		body, err := fs.ReadFile(t.root, name)
		return newFile(body, info.ModTime()), err == nil
	}
	if dir, ok := strings.CutSuffix(name, "/maven-metadata.xml"); ok {
		return t.generateMetadata(dir)
	}
	return file{}, false
}

// children returns the names in dir, those of directories with a final slash.
func (t tree) children(dir string) []string {
	if t.root == nil {
		return nil
	}
	dir = path.Clean(dir)
	entries, _ := fs.ReadDir(t.root, dir) // what cannot be read has no children
	var names []string
	for _, entry := range entries {
		info, err := fs.Stat(t.root, path.Join(dir, entry.Name()))
		switch {
		case err != nil: // a dangling link
		case info.IsDir():
			names = append(names, entry.Name()+"/")
		default:
			names = append(names, entry.Name())
		}
	}
	return names
}

func (t tree) generateMetadata(dir string) (file, bool) {
	info, err := fs.Stat(t.root, dir)
	if err != nil {
		return file{}, false
	}
	var document metadata
	if versions := t.versions(dir); len(versions) > 0 {
		group := strings.ReplaceAll(path.Dir(dir), "/", ".")
		document = artifactMetadata(group, path.Base(dir), versions)
	}
	var plugins []string
	for _, child := range t.children(dir) {
		artifact := strings.TrimSuffix(child, "/")
		if pluginPrefix(artifact) != "" && len(t.versions(path.Join(dir, artifact))) > 0 {
			plugins = append(plugins, artifact)
		}
	}
	document.Plugins = pluginList(plugins)
	if document.Versioning == nil && document.Plugins == nil {
		return file{}, false
	}
	return newFile(marshal(document), info.ModTime()), true
}

// versions returns the subdirectories of dir that hold its POM, lowest first.
func (t tree) versions(dir string) []string {
	var versions []string
	for _, child := range t.children(dir) {
		version := strings.TrimSuffix(child, "/")
		pom := path.Join(dir, version, path.Base(dir)+"-"+version+".pom")
		if _, err := fs.Stat(t.root, pom); err == nil {
			versions = append(versions, version)
		}
	}
	slices.SortFunc(versions, func(a, b string) int {
		return cmp.Or(slices.Compare(numbersIn(a), numbersIn(b)), strings.Compare(a, b))
	})
	return versions
}

var digits = regexp.MustCompile(`\d+`)

// numbersIn gives a rough version order, in which aliases such as Debian's
// "3.x" and "debian" come before the real versions. It is independent of the
// product's order on purpose.
func numbersIn(version string) []int {
	var numbers []int
	for _, run := range digits.FindAllString(version, -1) {
		number, _ := strconv.Atoi(run) // saturates on overflow
		numbers = append(numbers, number)
	}
	return numbers
}
