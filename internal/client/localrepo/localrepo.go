// Package localrepo finds out which files of Maven's local repository a build uses. Maven
// asks no server for what it has, so a bundle made from requests alone would lack those.
package localrepo

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
)

// trackingFile says, for each file of a version, which repositories it came from.
const trackingFile = "_remote.repositories"

// File is one that Maven once downloaded.
type File struct {
	// Path is its place in a remote repository, and Name its file in the local one.
	Path layout.Path
	Name string
	// Repositories are the ids that it came from. They are unknown for one that was put there by hand.
	Repositories []string
}

// Usage is what a build used.
type Usage struct {
	Files []File
	// Dirs has the folders that it looked into, each with a final slash.
	Dirs map[string]bool
	// Complete is false if it may have used more.
	Complete bool
}

// Watch follows one local repository.
type Watch struct {
	root    string
	started time.Time
	// opens is nil if the system cannot tell, or there was nothing to watch.
	opens    *opens
	wasEmpty bool
}

// Start returns a Watch that the caller must Finish.
func Start(root string) *Watch {
	if resolved, err := filepath.EvalSymlinks(root); err == nil {
		root = resolved
	}
	// File times are coarser than the clock.
	w := &Watch{root: root, started: time.Now().Add(-10 * time.Millisecond)}
	var dirs []string
	w.walk(func(name string, entry fs.DirEntry) {
		if entry.IsDir() {
			dirs = append(dirs, name)
		}
	})
	if w.wasEmpty = len(dirs) == 0; !w.wasEmpty {
		w.opens = watchOpens(root, dirs)
	}
	return w
}

func (w *Watch) walk(visit func(name string, entry fs.DirEntry)) {
	_ = fs.WalkDir(os.DirFS(w.root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." { // Maven cannot read it either
			return nil
		} else if entry.IsDir() && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		visit(name, entry)
		return nil
	})
}

// Finish stops watching.
func (w *Watch) Finish() Usage {
	usage := Usage{Dirs: map[string]bool{}, Complete: w.wasEmpty}
	opened := map[string]bool{}
	if w.opens != nil {
		opened, usage.Complete = w.opens.finish()
	}
	// New folders have no watch, and may hold files of a repository that the build asked directly.
	w.walk(func(name string, entry fs.DirEntry) {
		if entry.Name() == trackingFile || metadataCopy.MatchString(entry.Name()) {
			if info, err := entry.Info(); err == nil && info.ModTime().After(w.started) {
				opened[name] = true
			}
		}
	})
	for name := range opened {
		usage.Dirs[path.Dir(name)+"/"] = true
	}
	for dir := range usage.Dirs {
		usage.Files = append(usage.Files, w.filesIn(dir, opened)...)
	}
	slices.SortFunc(usage.Files, func(a, b File) int { return strings.Compare(a.Name, b.Name) })
	return usage
}

var metadataCopy = regexp.MustCompile(`^maven-metadata-(.+)\.xml$`)

// filesIn returns all that a build may need of a folder in which it has opened something. Maven
// can resolve a jar without opening it.
func (w *Watch) filesIn(dir string, opened map[string]bool) (files []File) {
	entries, _ := os.ReadDir(filepath.Join(w.root, dir)) // the build may have removed it
	origins, isTracked := w.origins(dir)
	var lists string
	for _, entry := range entries {
		if match := metadataCopy.FindStringSubmatch(entry.Name()); match != nil && match[1] != "local" {
			file := File{Name: filepath.Join(w.root, dir, entry.Name()), Repositories: match[1:]}
			text, _ := os.ReadFile(file.Name)
			if file.Path, _ = layout.Parse(dir + layout.MavenMetadata); opened[dir+entry.Name()] {
				files, lists = append(files, file), lists+string(text)
			}
		}
	}
	for _, entry := range entries {
		remote, err := layout.Parse(dir + entry.Name())
		c, isArtifact := remote.Coordinates()
		from := origins[entry.Name()]
		switch {
		case err != nil || !isArtifact || remote.Kind() != layout.Release || strings.HasSuffix(entry.Name(), ".lastUpdated"):
		case isTracked && (from == nil || slices.Contains(from, "")): // it was installed
		case opened[dir+entry.Name()]:
			files = append(files, File{remote, filepath.Join(w.root, dir, entry.Name()), from})
		case c.Classifier == "sources", c.Classifier == "javadoc":
		case layout.IsSnapshot(c.Version) && !strings.Contains(lists, buildStamp.FindString(c.Version)): // an older build
		default:
			files = append(files, File{remote, filepath.Join(w.root, dir, entry.Name()), from})
		}
	}
	return files
}

var buildStamp = regexp.MustCompile(`\d{8}\.\d{6}`)

// origins reads lines such as "a-1.jar>central=". An installed file has an empty id.
func (w *Watch) origins(dir string) (_ map[string][]string, isTracked bool) {
	text, err := os.ReadFile(filepath.Join(w.root, dir, trackingFile))
	origins := map[string][]string{}
	for line := range strings.Lines(string(text)) {
		line = strings.ReplaceAll(strings.TrimSuffix(strings.TrimSpace(line), "="), `\`, "")
		if name, id, found := strings.Cut(line, ">"); found && !strings.HasPrefix(line, "#") {
			origins[name] = append(origins[name], id)
		}
	}
	return origins, err == nil
}
