package tokens

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"repoproxy/internal/platform"
	"repoproxy/internal/store/bucket"
)

// Files holds the records, under names with slashes. Each is written whole and durably.
type Files interface {
	// get fails with fs.ErrNotExist for a record that is not there.
	get(ctx context.Context, name string) ([]byte, error)
	// put with isNew fails with fs.ErrExist if the name is taken.
	put(ctx context.Context, name string, content []byte, isNew bool) error
	// remove succeeds for a record that is not there.
	remove(ctx context.Context, name string) error
	// list returns the whole names below a folder, which ends in a slash.
	list(ctx context.Context, dir string) ([]string, error)
}

// InFolder keeps the records in a directory, which is created with the first.
func InFolder(dir string) Files { return folder(dir) }

type folder string

func (f folder) path(name string) string { return filepath.Join(string(f), filepath.FromSlash(name)) }

func (f folder) get(_ context.Context, name string) ([]byte, error) { return os.ReadFile(f.path(name)) }

func (f folder) put(_ context.Context, name string, content []byte, isNew bool) error {
	path := f.path(name)
	if err := makeDir(filepath.Dir(path)); err != nil {
		return err
	} else if !isNew {
		return platform.WriteSecret(path, content)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return platform.SyncDir(filepath.Dir(path))
}

// makeDir is MkdirAll whose result survives a loss of power.
func makeDir(dir string) error {
	err := os.Mkdir(dir, 0o700)
	if errors.Is(err, fs.ErrNotExist) {
		if err = makeDir(filepath.Dir(dir)); err == nil {
			err = os.Mkdir(dir, 0o700)
		}
	}
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return platform.SyncDir(filepath.Dir(dir))
}

func (f folder) remove(_ context.Context, name string) error {
	if err := os.Remove(f.path(name)); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return platform.SyncDir(filepath.Dir(f.path(name)))
}

func (f folder) list(_ context.Context, dir string) (names []string, _ error) {
	err := fs.WalkDir(os.DirFS(string(f)), dir[:len(dir)-1], func(name string, entry fs.DirEntry, err error) error {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		} else if err == nil && !entry.IsDir() && entry.Name()[0] != '.' {
			names = append(names, name)
		}
		return err
	})
	return names, err
}

// InBucket keeps the records where every replica finds them.
func InBucket(b *bucket.Bucket) Files { return objects{b} }

type objects struct{ bucket *bucket.Bucket }

func (o objects) get(ctx context.Context, name string) ([]byte, error) {
	const maxRecord = 1 << 20
	body, _, err := o.bucket.Get(ctx, name)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(io.LimitReader(body, maxRecord))
}

func (o objects) put(ctx context.Context, name string, content []byte, isNew bool) error {
	err := o.bucket.Write(ctx, name, content, bucket.Condition{Absent: isNew})
	if errors.Is(err, bucket.ErrConflict) {
		return fs.ErrExist
	}
	return err
}

func (o objects) remove(ctx context.Context, name string) error { return o.bucket.Delete(ctx, name) }

func (o objects) list(ctx context.Context, dir string) (names []string, _ error) {
	err := o.bucket.List(ctx, dir, true, func(name string) bool {
		names = append(names, dir+name)
		return true
	})
	return names, err
}
