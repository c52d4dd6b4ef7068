package hosted

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
)

func isHidden(name string) bool { return strings.Contains("/"+name, "/.") }

func isServed(dir layout.Path, name string) bool {
	path, err := dir.Child(name)
	return err == nil && !isHidden(name) && path.Kind() != layout.Checksum
}

// names lists a directory, without hidden files and checksums.
func (r *Repository) names(ctx context.Context, dir layout.Path) (names []string, err error) {
	err = r.tree.list(ctx, dir.String(), false, func(name string) bool {
		if isServed(dir, name) {
			names = append(names, name)
		}
		return true
	})
	slices.Sort(names)
	return names, err
}

// Walk visits every file in order of path, until visit returns false. That includes
// those of which only a note is left, so that their loss shows.
func (r *Repository) Walk(ctx context.Context, visit func(layout.Path) bool) error {
	_, err := r.walk(ctx, layout.Path{}, visit)
	return err
}

// namesAndLost is names, with the deployed files that are gone from beside their notes.
func (r *Repository) namesAndLost(ctx context.Context, dir layout.Path) ([]string, error) {
	all := map[string]bool{}
	err := r.tree.list(ctx, dir.String(), false, func(name string) bool { all[name] = true; return true })
	var names []string
	for name := range all {
		if subject, isNote := subjectOf(name); isNote && isHidden(name) && !all[subject] && !isMetadata(subject) && all[subject+".sha1"] {
			name = subject
		}
		if isServed(dir, name) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names, err
}

func (r *Repository) walk(ctx context.Context, dir layout.Path, visit func(layout.Path) bool) (more bool, _ error) {
	names, err := r.namesAndLost(ctx, dir)
	for more = err == nil; more && len(names) > 0; names = names[1:] {
		if path, _ := dir.Child(names[0]); path.Kind() == layout.Directory { // isServed has checked it
			more, err = r.walk(ctx, path, visit)
		} else {
			more = visit(path)
		}
	}
	return more, err
}

// maxDocument bounds the metadata that an upload may lead to.
const maxDocument = 8 << 20

// read returns a document and its ETag, which is empty if there is no document.
func (r *Repository) read(ctx context.Context, name string) (document []byte, etag string, _ error) {
	body, e, err := r.tree.open(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "", nil
	} else if err != nil {
		return nil, "", err
	}
	defer body.Close()
	if e.size > fetch.MaxDocument { // a part of it must not pass for the whole
		return nil, "", fmt.Errorf("%s is larger than %d MiB", name, fetch.MaxDocument>>20)
	}
	buffer := bytes.NewBuffer(make([]byte, 0, max(e.size, 0)+bytes.MinRead))
	_, err = buffer.ReadFrom(body)
	return buffer.Bytes(), e.etag, err
}

func ignoreAbsence(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// Read returns a small file, such as a POM.
func (r *Repository) Read(ctx context.Context, path layout.Path) ([]byte, error) {
	document, etag, err := r.read(ctx, path.String())
	if err == nil && etag == "" {
		err = fs.ErrNotExist
	}
	return document, err
}

// File describes a deployed file.
type File struct {
	Path layout.Path
	Size int64
	Sums checksum.Sums
	// By is empty for a file that was copied into the tree.
	By       string
	At       time.Time
	Imported bool

	etag string
	// note is nil unless it has sums.
	note *note
}

func (r *Repository) describe(ctx context.Context, path layout.Path) (File, error) {
	body, e, err := r.tree.open(ctx, path.String())
	if err != nil {
		return File{}, err
	}
	defer body.Close()
	file, noted := File{Path: path, Size: e.size, At: e.modified.UTC(), etag: e.etag}, false
	if file.Sums, noted = e.note.sums(); noted {
		file.By, file.At, file.Imported, file.note = e.note.By, e.note.At, e.note.Imported, e.note
	} else {
		_, file.Sums, err = digest(io.Discard, body)
	}
	return file, err
}

// Files describes the artifacts and signatures in a version's directory, by name.
func (r *Repository) Files(ctx context.Context, dir layout.Path) (files []File, _ error) {
	names, err := r.names(ctx, dir)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		path, _ := dir.Child(name) // names has checked it
		if _, inProject := path.Project(); !inProject {
			continue
		}
		if file, err := r.describe(ctx, path); err == nil {
			files = append(files, file)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return files, nil
}

// Versions visits one file of each version's directory, until visit returns false.
func (r *Repository) Versions(ctx context.Context, visit func(layout.Path) bool) error {
	var last layout.Path
	more := true
	err := r.tree.list(ctx, "", true, func(name string) bool {
		path, _ := layout.Parse(name)
		if path.Kind() == layout.Loose && !isHidden(name) {
			r.projects.noteGroup(path)
		}
		if _, inProject := path.Project(); !inProject || isHidden(name) || path.Dir() == last {
			return true
		}
		last = path.Dir()
		r.projects.noteGroup(path)
		more = visit(path)
		return more
	})
	if err == nil && more {
		r.projects.surveyed.Store(true)
	}
	return err
}
