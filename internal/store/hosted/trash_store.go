package hosted

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/platform"
	"repoproxy/internal/store/bucket"
)

// trashDir holds the trash inside a repository's folder, and so on the same volume.
const trashDir = ".trash"

// trashStore is where a repository's removed files wait. Each name is FOLDER/FILE.
type trashStore interface {
	// admits refuses a directory from which nothing can be removed.
	admits(dir layout.Path) error
	// link keeps a file of the tree without copying it, if that can be done and the file still has this ETag.
	link(name, from, etag string) bool
	// put is durable when it returns, and so is all that was linked into the same folder.
	put(ctx context.Context, name string, file *staged) error
	// mark makes an empty file, which a power failure may lose.
	mark(ctx context.Context, name string) error
	open(ctx context.Context, name string) (io.ReadCloser, error)
	remove(ctx context.Context, name string) error
	// list visits the whole names in one folder, or with "" in all.
	list(ctx context.Context, folder string, visit func(name string)) error
}

type folderTrash struct{ *folder }

func (t folderTrash) place(name string) string {
	return filepath.Join(t.root, trashDir, filepath.FromSlash(name))
}

// create holds the folder's lock, so that no directory goes before it has its first file.
func (t folderTrash) create(name string, as func(path string) error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if outage, _ := t.presence.check(); outage != nil {
		return outage
	} else if err := t.makeDir(filepath.Dir(t.place(name))); err != nil {
		return err
	}
	return as(t.place(name))
}

func (t folderTrash) admits(dir layout.Path) error {
	path, err := t.path(dir.String())
	if err != nil {
		return nil
	}
	return t.checkWritable(path)
}

func (t folderTrash) link(name, from, etag string) bool {
	source, err := t.path(from)
	return err == nil && t.create(name, func(path string) error {
		// A symbolic link would lead elsewhere from the trash.
		if info, err := os.Lstat(source); err != nil || !info.Mode().IsRegular() || etagOf(info) != etag {
			return fs.ErrInvalid
		}
		return os.Link(source, path)
	}) == nil
}

func (t folderTrash) put(_ context.Context, name string, file *staged) error {
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return err
	} else if err := t.create(name, func(path string) error { return platform.Replace(file.Name(), path) }); err != nil {
		return err
	}
	return t.syncUp(filepath.Dir(t.place(name)))
}

func (t folderTrash) mark(_ context.Context, name string) error {
	return t.create(name, func(path string) error { return os.WriteFile(path, nil, 0o644) })
}

func (t folderTrash) open(_ context.Context, name string) (io.ReadCloser, error) {
	return platform.Open(t.place(name))
}

func (t folderTrash) remove(_ context.Context, name string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer t.pruneUp(filepath.Dir(t.place(name)))
	return t.removeAll([]string{t.place(name)})
}

func (t folderTrash) list(ctx context.Context, folder string, visit func(string)) error {
	_, err := t.listBelow(ctx, t.place(folder), "", true, func(name string) bool { visit(path.Join(folder, name)); return true })
	if outage := t.outage(); outage != nil {
		return outage
	}
	return err
}

// bucketTrash lies beside the hosted repositories, so that listing one does not pass through it.
type bucketTrash struct{ bucket *bucket.Bucket }

func (bucketTrash) admits(layout.Path) error { return nil }

func (bucketTrash) link(string, string, string) bool { return false }

func (t bucketTrash) put(ctx context.Context, name string, file *staged) error {
	return t.bucket.Put(ctx, name, file, file.size, file.sums.Hex(checksum.SHA256), "", bucket.Condition{})
}

func (t bucketTrash) mark(ctx context.Context, name string) error {
	return t.bucket.Write(ctx, name, []byte("\n"), bucket.Condition{})
}

func (t bucketTrash) open(ctx context.Context, name string) (io.ReadCloser, error) {
	body, _, err := t.bucket.Get(ctx, name)
	return body, err
}

func (t bucketTrash) remove(ctx context.Context, name string) error {
	return t.bucket.Delete(ctx, name)
}

func (t bucketTrash) list(ctx context.Context, folder string, visit func(string)) error {
	if folder != "" {
		folder += "/"
	}
	return t.bucket.List(ctx, folder, true, func(name string) bool { visit(folder + name); return true })
}
