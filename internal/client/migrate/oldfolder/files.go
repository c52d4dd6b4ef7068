package oldfolder

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/platform"
)

func (f *Folder) root(repository string) string {
	if f.IsTree {
		return f.Dir
	}
	return filepath.Join(f.Dir, repository)
}

// Ping fails if the folder is gone.
func (f *Folder) Ping(context.Context) error {
	_, err := os.Stat(f.Dir)
	return err
}

// Files visits a repository's files. A hidden folder is visited as if it were one, and so
// is one that cannot be read, with its Problem.
func (f *Folder) Files(ctx context.Context, repository string, visit func(oldserver.File) error) error {
	root, err := filepath.EvalSymlinks(f.root(repository))
	if err != nil {
		return err
	}
	return (&walk{ctx, f, root, visit}).folder("", []string{root})
}

type walk struct {
	ctx context.Context
	*Folder
	root  string
	visit func(oldserver.File) error
}

// folder reads the last of some real paths, each of which has led to the next.
func (w *walk) folder(prefix string, way []string) error {
	dir := way[len(way)-1]
	entries, err := os.ReadDir(dir)
	if err != nil && prefix != "" {
		return w.visit(oldserver.File{Path: prefix, Problem: err.Error()})
	}
	for _, e := range entries {
		if err == nil && !isRecord(e.Name()) && prefix+e.Name() != "lost+found" {
			err = cmp.Or(w.ctx.Err(), w.entry(prefix+e.Name(), filepath.Join(dir, e.Name()), e, way))
		}
	}
	return err
}

// isRecord is true of the hidden files that a repoproxy keeps in a hosted repository's folder.
func isRecord(name string) bool {
	return strings.HasPrefix(name, ".") && strings.HasSuffix(name, ".json")
}

func (w *walk) entry(name, path string, e fs.DirEntry, way []string) (err error) {
	if strings.HasPrefix(e.Name(), ".") {
		return w.visit(oldserver.File{Path: name})
	}
	if e.Type()&fs.ModeSymlink != 0 {
		path, err = w.resolve(w.root, path)
	}
	var info fs.FileInfo
	if err == nil {
		info, err = os.Stat(path)
	}
	switch {
	case err != nil:
		return w.visit(oldserver.File{Path: name, Problem: err.Error()})
	case info.IsDir() && slices.Contains(way, path):
		return nil // a link to a folder above, whose files are all visited
	case info.IsDir():
		return w.folder(name+"/", append(way, path))
	case !info.Mode().IsRegular():
		return w.visit(oldserver.File{Path: name, Problem: "it is no ordinary file"})
	}
	return w.visit(oldserver.File{Path: name, Size: info.Size(), Modified: info.ModTime().UTC(), Brief: true})
}

// resolve keeps a link from publishing a file of this machine that is no part of the repository.
func (f *Folder) resolve(root, path string) (string, error) {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", err
	}
	if within, err := filepath.Rel(root, target); !f.followLinks && (err != nil || !filepath.IsLocal(within)) {
		return "", fmt.Errorf("it links to %s, outside the repository's folder; --follow-links copies that", target)
	}
	return target, nil
}

// Describe adds what Nexus 2, or another repoproxy, has recorded of a file. A checksum file
// beside it counts before their checksums, since builds have gone by that.
func (f *Folder) Describe(_ context.Context, repository string, file oldserver.File) (oldserver.File, error) {
	root := f.root(repository)
	path := filepath.Join(root, filepath.FromSlash(file.Path))
	a := readAttributes(root, file.Path)
	var note struct {
		By string
		At time.Time
	}
	_ = json.Unmarshal(readSmall(filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".json")), &note) // a file need have none
	file.By, file.Brief = cmp.Or(a.User, note.By), false
	file.Created, file.Modified = cmp.Or(fromMilliseconds(a.Created), note.At), cmp.Or(fromMilliseconds(a.Modified), note.At, file.Modified)
	if _, err := os.Stat(path + ".sha1"); err != nil && a.SHA1 != "" {
		file.Sums[checksum.SHA1], _ = checksum.Parse(checksum.SHA1, []byte(a.SHA1))
	}
	return file, nil
}

// Download hands a file to consume. Its error wraps fs.ErrNotExist if there is no such file.
func (f *Folder) Download(_ context.Context, repository string, path layout.Path, consume func(io.Reader) error) error {
	local, err := platform.Localize(path.String())
	if err != nil {
		return fs.ErrNotExist
	}
	root, err := filepath.EvalSymlinks(f.root(repository))
	if err != nil {
		return err
	}
	name, err := f.resolve(root, filepath.Join(root, local))
	if platform.IsAbsent(err) {
		return fs.ErrNotExist
	} else if err != nil {
		return err
	}
	file, err := platform.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	return consume(file)
}
