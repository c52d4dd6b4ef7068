package hosted

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
	"repoproxy/merge"
)

var errDeployed = refuse(http.StatusConflict, "differs from the hosted file, which stays; 'repoproxy delete' removes its version")

// Import adds the files that a bundle has of a repository. It prunes nothing and
// replaces no deploy. One goroutine may use it at a time, and must Finish it.
type Import struct {
	repository *Repository
	// stale says of each directory that it bears on whether its metadata has to be
	// made from the files, which it need not if the bundle has brought it.
	stale map[layout.Path]bool
	// dated has the entries of the snapshots' metadata that could not be stored as it came.
	// Their files may follow it in the bundle.
	dated map[layout.Path][]fileXML
}

// StartImport begins an Import.
func (r *Repository) StartImport() *Import {
	return &Import{r, map[layout.Path]bool{}, map[layout.Path][]fileXML{}}
}

// Add stores a file, and reports whether that changed anything. format is set for a
// merged document, which stays as a build saw it unless the repository has its own.
// A refusal is a *proxy.Error.
func (m *Import) Add(ctx context.Context, path layout.Path, body io.Reader, modified time.Time, format *merge.Format) (stored bool, err error) {
	r := m.repository
	if isHidden(path.String()) {
		return false, errBadName
	}
	file, err := r.staging.stage(body)
	if err != nil {
		return false, err
	}
	defer file.discard()
	c := &change{Repository: r, ctx: context.WithoutCancel(ctx), adopting: true}
	defer func() { err = errors.Join(err, c.announce()) }()
	if format != nil {
		return m.addDocument(c, Upload{Path: path, Merged: format}, file)
	}
	if _, inProject := path.Project(); inProject {
		r.projects.add(path)
		for _, dir := range [...]layout.Path{path.Dir(), path.Parent(), path.Parent().Parent()} {
			if _, known := m.stale[dir]; !known && (dir != path.Dir() || isSnapshotDir(dir)) {
				m.stale[dir] = true
			}
		}
	}
	n, when := newNote("", file.sums), bucket.Condition{Absent: true}
	if n.Imported = true; !modified.IsZero() {
		n.At = modified
	}
	switch existing, err := r.describe(c.ctx, path); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil || existing.Sums == file.sums:
		return false, err
	case path.Kind() != layout.Snapshot || !existing.Imported:
		return false, errDeployed
	case existing.At.After(n.At):
		return false, nil
	default:
		when = bucket.Condition{ETag: existing.etag}
		if err := c.dropSignatures(path, time.Time{}); err != nil { // a bundle has them after their file
			return false, err
		}
	}
	c.paths = append(c.paths, path)
	if err = r.tree.put(c.ctx, path.String(), file, n, when); errors.Is(err, bucket.ErrConflict) {
		return false, errDeployed
	}
	return err == nil, err
}

func (m *Import) addDocument(c *change, u Upload, file *staged) (stored bool, _ error) {
	document, err := io.ReadAll(io.NewSectionReader(file, 0, maxDocument+1))
	if err != nil {
		return false, err
	}
	old, etag, err := c.read(c.ctx, u.Path.String())
	if err != nil {
		return false, err
	}
	if etag == "" && len(document) <= maxDocument && u.Merged.Check(document) == nil {
		c.paths = append(c.paths, u.Path)
		stored, err = c.store(u.Path.String(), nil, "", document, &note{Imported: true})
	}
	if !stored && !bytes.Equal(old, document) || errors.Is(err, bucket.ErrConflict) {
		if err = c.putDocument(u, file); c.dated != nil {
			m.dated[u.Path.Dir()] = c.dated
		}
		return len(c.paths) > 0, err
	}
	if err == nil && u.Path.Name() == layout.MavenMetadata {
		m.stale[u.Path.Dir()] = false
	}
	return stored, err
}

// Finish lists the files whose metadata the bundle has not brought.
func (m *Import) Finish(ctx context.Context) error {
	c := &change{Repository: m.repository, ctx: context.WithoutCancel(ctx)}
	for _, dir := range deepestFirst(m.stale) {
		if c.dated = m.dated[dir]; m.stale[dir] {
			if err := c.rebuild(dir); err != nil {
				return errors.Join(err, c.announce())
			}
		}
	}
	return c.announce()
}

// deepestFirst orders directories so that each comes after those below it, on whose documents its own draw.
func deepestFirst(dirs map[layout.Path]bool) []layout.Path {
	return slices.SortedFunc(maps.Keys(dirs), func(a, b layout.Path) int { return strings.Compare(b.String(), a.String()) })
}
