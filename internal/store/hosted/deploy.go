package hosted

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
	"repoproxy/merge"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

func refuse(status int, format string, args ...any) *proxy.Error {
	return &proxy.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

var (
	errBadName = refuse(http.StatusBadRequest, "this server's filesystem cannot hold a file of that name")
	errClash   = refuse(http.StatusConflict, "a file and a directory cannot share a name")
)

// Upload is one file on its way in.
type Upload struct {
	Path layout.Path
	Body io.Reader
	By   string
	// Sums are those that the client declared, in hex.
	Sums map[checksum.Algorithm]string
	// Merged is the format of a document that is merged across upstreams.
	Merged *merge.Format
	// KeepSnapshots is how many builds of a snapshot stay, or zero for all.
	KeepSnapshots int
}

// Deploy stores an upload durably and brings the metadata up to date. created is
// false if the repository had the same already. A refusal is a *proxy.Error.
func (r *Repository) Deploy(ctx context.Context, u Upload) (created bool, err error) {
	switch kind := u.Path.Kind(); {
	case kind == layout.Directory || isHidden(u.Path.String()):
		return false, refuse(http.StatusBadRequest, "deploy to a file's path, in which no name starts with a dot")
	case kind == layout.Checksum:
		return false, r.checkSidecar(ctx, u)
	}
	file, err := r.staging.stage(u.Body)
	if err != nil {
		return false, err
	}
	defer file.discard()
	for a, declared := range u.Sums {
		if actual := file.sums.Hex(a); actual != declared {
			return false, refuse(http.StatusBadRequest, "the request gives the %s %s, but its body has %s", a, declared, actual)
		}
	}
	// From here on a client that hangs up must not leave the metadata behind the files.
	ctx = context.WithoutCancel(ctx)
	c := &change{Repository: r, ctx: ctx}
	if u.Merged != nil {
		created, err = true, c.putDocument(u, file)
	} else {
		created, err = c.putArtifact(u, file)
	}
	return created, errors.Join(err, c.announce())
}

// checkSidecar stores nothing: checksums are computed from the bytes.
func (r *Repository) checkSidecar(ctx context.Context, u Upload) error {
	subject, algorithm := u.Path.Subject()
	text, err := io.ReadAll(io.LimitReader(u.Body, 4096))
	if err != nil || u.Merged != nil {
		return err // it is of the client's copy, and the server keeps its own
	}
	file, err := r.describe(ctx, subject)
	if errors.Is(err, fs.ErrNotExist) {
		return refuse(http.StatusConflict, "upload %s before its checksum", subject.Name())
	} else if err != nil {
		return err
	}
	if declared, _ := checksum.Parse(algorithm, text); declared != file.Sums.Hex(algorithm) {
		return refuse(http.StatusBadRequest, "checksum mismatch: %s has the %s %s, and the upload says %.130q", subject.Name(), algorithm, file.Sums.Hex(algorithm), bytes.TrimSpace(text))
	}
	return nil
}

// change is one deploy or deletion, and the paths that it has touched.
type change struct {
	*Repository
	ctx   context.Context
	paths []layout.Path
	// doubts, if set, picks the directories about which the metadata is not believed.
	doubts func(dir layout.Path) bool
}

func (c *change) announce() error {
	if len(c.paths) == 0 {
		return nil
	}
	return c.Changed(c.name, c.paths)
}

func (c *change) putArtifact(u Upload, file *staged) (created bool, err error) {
	if upstream.IsPlaceholder(u.Path.Name(), bufio.NewReader(io.NewSectionReader(file, 0, file.size))) {
		return false, refuse(http.StatusBadRequest, "%s is empty or a web page, and would never be served", u.Path.Name())
	}
	c.paths = append(c.paths, u.Path)
	when := bucket.Condition{Absent: u.Path.Kind() != layout.Snapshot}
	// Looking first spares the upload to a bucket, and the condition settles a race.
	existing, err := c.describe(c.ctx, u.Path)
	if created = errors.Is(err, fs.ErrNotExist) || err == nil && !when.Absent; created {
		if err = c.tree.put(c.ctx, u.Path.String(), file, newNote(u.By, file.sums), when); errors.Is(err, bucket.ErrConflict) {
			created = false
			existing, err = c.describe(c.ctx, u.Path)
		}
	}
	if err != nil {
		return false, err
	} else if !created && existing.Sums != file.sums {
		return false, refuse(http.StatusConflict, "%s is already deployed with other content, and a release never changes; deploy a new version, or have an admin delete this one", u.Path.Name())
	}
	if created && c.Bucket == nil && file.size > alwaysHashed { // its first reader need not wait for that again
		if stored, err := c.describe(c.ctx, u.Path); err == nil && stored.Sums == file.sums {
			c.hashed.Set(hashedKey{path: u.Path, etag: stored.etag}, file.sums)
		}
	}
	// This runs for a repeat too, which mends what a crash left undone.
	project, inProject := u.Path.Project()
	if !inProject {
		return created, nil
	}
	c.projects.add(u.Path)
	if layout.IsSnapshot(project.Version) {
		if err := errors.Join(c.prune(u.Path.Dir(), u.KeepSnapshots), c.refresh(u.Path.Dir(), nil)); err != nil {
			return created, err
		}
	}
	return created, c.refreshAbove(u.Path.Dir())
}

func (c *change) refreshAbove(versionDir layout.Path) error {
	if err := c.refresh(versionDir.Parent(), nil); err != nil {
		return err
	}
	return c.refresh(versionDir.Parent().Parent(), nil)
}

func (c *change) putDocument(u Upload, file *staged) error {
	if file.size > maxDocument {
		return refuse(http.StatusRequestEntityTooLarge, "metadata may have at most %d MiB", maxDocument>>20)
	}
	document, err := io.ReadAll(file)
	if err != nil {
		return err
	}
	if document, err = u.Merged.Merge(document); err != nil {
		return refuse(http.StatusBadRequest, "unreadable metadata: %v", err)
	}
	if *u.Merged == merge.MavenMetadata || *u.Merged == merge.RepoMetadata {
		return c.refresh(u.Path.Dir(), &uploaded{*u.Merged, document})
	}
	defer c.lock(u.Path.Dir())()
	return retryConflicts(func() (bool, error) {
		old, etag, err := c.read(c.ctx, u.Path.String())
		if err != nil {
			return false, err
		}
		next := document
		if u.Merged.Check(old) == nil {
			if next, err = u.Merged.Merge(document, old); err != nil {
				return false, err
			}
		}
		return c.write(u.Path, old, etag, next)
	})
}

// Delete removes a version's directory, and returns how many files it had.
func (r *Repository) Delete(ctx context.Context, dir layout.Path) (int, error) {
	names, err := r.names(ctx, dir)
	if err != nil {
		return 0, err
	}
	var files []layout.Path
	for _, name := range names {
		path, _ := dir.Child(name) // names has checked it
		if _, inProject := path.Project(); inProject {
			files = append(files, path)
		}
	}
	if len(files) == 0 {
		return 0, refuse(http.StatusNotFound, "%s has no version at %s", r.name, dir)
	}
	defer r.projects.forget()
	c := &change{Repository: r, ctx: context.WithoutCancel(ctx)}
	// A directory outlives its version or project if it holds anything else.
	c.doubts = func(other layout.Path) bool { return other == dir || other == dir.Parent() }
	if err = c.removeFiles(files); err == nil {
		err = errors.Join(c.refresh(dir, nil), c.refreshAbove(dir))
	}
	return len(files), errors.Join(err, c.announce())
}

func (c *change) removeFiles(files []layout.Path) error {
	for _, path := range files {
		c.paths = append(c.paths, path)
		// A tree that was copied in has checksum files of its own.
		for _, a := range checksum.Algorithms() {
			if err := c.tree.remove(c.ctx, path.String()+"."+a.String()); err != nil {
				return err
			}
		}
		if err := c.tree.remove(c.ctx, path.String()); err != nil {
			return err
		}
	}
	return nil
}
