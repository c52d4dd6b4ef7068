package hosted

import (
	"context"
	"os"
	"path/filepath"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
)

// withChecksums names a file after the checksum files that a tree which was copied in may have of it.
func withChecksums(name string) (names []string) {
	for _, a := range checksum.Algorithms() {
		names = append(names, name+"."+a.String())
	}
	return append(names, name)
}

func (f *folder) take(_ context.Context, file layout.Path, etag string) (same bool, err error) {
	path, err := f.path(file.String())
	if err != nil {
		return true, nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if info, err := os.Stat(path); err == nil && etagOf(info) != etag {
		return false, nil
	}
	if err, _ = f.presence.check(); err == nil {
		err = f.checkWritable(filepath.Dir(path))
	}
	if err == nil {
		err = f.presence.leaving(path)
	}
	if err == nil {
		err = f.removeAll(append([]string{notePath(path)}, withChecksums(path)...))
		f.pruneUp(filepath.Dir(path))
	}
	return true, err
}

func (f *folder) taken(dir layout.Path) error {
	path, err := f.path(dir.String())
	if err != nil {
		return nil
	}
	return f.syncUp(path)
}

// take has to look first, since few servers can make a DELETE depend on an ETag.
func (o objects) take(ctx context.Context, file layout.Path, etag string) (same bool, _ error) {
	body, e, err := o.open(ctx, file.String())
	if err != nil {
		return true, ignoreAbsence(err)
	} else if _ = body.Close(); e.etag != etag {
		return false, nil
	}
	names := withChecksums(file.String())
	if _, noted := e.note.sums(); noted && file.Kind() == layout.Release { // it has replaced no file that was copied in
		names = names[len(names)-1:]
	}
	for _, name := range names {
		if err := o.remove(ctx, name); err != nil {
			return true, err
		}
	}
	return true, nil
}

func (objects) taken(layout.Path) error { return nil }
