package hosted

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/store/bucket"
)

// folder is a tree on disk: a plain Maven repository, in which each deployed file
// also has a .sha1, an .md5 and a hidden note. The data directory's lock keeps
// other servers out.
type folder struct {
	root    string
	staging staging
	// mu makes a file and its companions change together.
	mu sync.RWMutex
}

func (f *folder) path(name string) (string, error) {
	local, err := filepath.Localize(cmp.Or(strings.TrimSuffix(name, "/"), "."))
	if err != nil {
		return "", fs.ErrNotExist
	}
	return filepath.Join(f.root, local), nil
}

func notePath(path string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".json")
}

func companions(path string) []string { return []string{notePath(path), path + ".sha1", path + ".md5"} }

func etagOf(info fs.FileInfo) string {
	return fmt.Sprintf("%x-%x", info.ModTime().UnixNano(), info.Size())
}

// absence reports a name that cannot be there as one that is not. The root's own
// absence is an outage: somebody has moved it.
func (f *folder) absence(err error) error {
	if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) && !errors.Is(err, syscall.ENAMETOOLONG) {
		return err
	}
	return cmp.Or(f.outage(), fs.ErrNotExist)
}

func (f *folder) outage() error {
	if _, err := os.Stat(f.root); err != nil {
		return errors.New("the repository's folder is gone")
	}
	return nil
}

func (f *folder) open(_ context.Context, name string) (io.ReadCloser, entry, error) {
	path, err := f.path(name)
	if err != nil {
		return nil, entry{}, err
	}
	f.mu.RLock()
	defer f.mu.RUnlock()
	file, err := os.Open(path)
	if err != nil {
		return nil, entry{}, f.absence(err)
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = fs.ErrNotExist
	}
	if err != nil {
		return nil, entry{}, errors.Join(err, file.Close())
	}
	e := entry{size: info.Size(), modified: info.ModTime(), etag: etagOf(info)}
	if text, err := os.ReadFile(notePath(path)); err == nil && json.Unmarshal(text, &e.note) != nil {
		e.note = nil
	}
	return file, e, nil
}

func (f *folder) put(_ context.Context, name string, file *staged, n *note, when bucket.Condition) error {
	path, err := f.path(name)
	if err != nil {
		return errBadName
	}
	// Everything is written first, so that a full disk leaves nothing behind.
	files, names := []*staged{file}, []string{path}
	if n != nil {
		text, _ := json.Marshal(n) // it has only plain fields
		for _, content := range [][]byte{text, []byte(n.Sums[checksum.SHA1]), []byte(n.Sums[checksum.MD5])} {
			companion, err := f.staging.stage(bytes.NewReader(content))
			if err != nil {
				return err
			}
			defer companion.discard()
			files = append(files, companion)
		}
		names = append(names, companions(path)...)
	}
	for _, file := range files {
		if err := errors.Join(file.Sync(), file.Close()); err != nil {
			return err
		}
	}
	if err := f.place(files, names, when); err != nil {
		return err
	}
	return f.syncUp(filepath.Dir(path))
}

// place removes the old companions before the file changes, and adds the new
// ones after it, so that a crash never leaves a checksum of other bytes.
func (f *folder) place(files []*staged, names []string, when bucket.Condition) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	path := names[0]
	switch info, err := os.Stat(path); {
	case err == nil && info.IsDir(), errors.Is(err, syscall.ENOTDIR):
		return errClash
	case errors.Is(err, syscall.ENAMETOOLONG), len(filepath.Base(notePath(path))) > 255:
		return errBadName
	case err == nil && (when.Absent || when.ETag != "" && when.ETag != etagOf(info)), err != nil && when.ETag != "":
		return bucket.ErrConflict
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if err := removeAll(companions(path)); err != nil {
		return err
	}
	for i, file := range files {
		if err := os.Rename(file.Name(), names[i]); err != nil {
			f.pruneUp(filepath.Dir(path))
			return err
		}
	}
	return nil
}

func removeAll(paths []string) error {
	for _, path := range paths {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// syncUp makes a directory's entries durable, and those of the ones above it,
// which may be new too.
func (f *folder) syncUp(dir string) error {
	for ; runtime.GOOS != "windows" && len(dir) >= len(filepath.Dir(f.root)); dir = filepath.Dir(dir) {
		file, err := os.Open(dir)
		if errors.Is(err, fs.ErrNotExist) {
			continue // it was pruned
		} else if err != nil {
			return err
		}
		// Some network filesystems cannot sync a directory.
		if err := errors.Join(file.Sync(), file.Close()); err != nil && !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	return nil
}

func (f *folder) pruneUp(dir string) {
	for len(dir) > len(f.root) && os.Remove(dir) == nil {
		dir = filepath.Dir(dir)
	}
}

func (f *folder) remove(_ context.Context, name string) error {
	path, err := f.path(name)
	if err != nil {
		return nil
	}
	f.mu.Lock()
	err = removeAll(append(companions(path), path))
	f.pruneUp(filepath.Dir(path))
	f.mu.Unlock()
	return errors.Join(err, f.syncUp(filepath.Dir(path)))
}

func (f *folder) list(ctx context.Context, dir string, recursive bool, visit func(string) bool) error {
	start, err := f.path(dir)
	if err != nil {
		return nil
	}
	return fs.WalkDir(os.DirFS(start), ".", func(name string, e fs.DirEntry, err error) error {
		switch {
		case err != nil:
			if err = f.absence(err); errors.Is(err, fs.ErrNotExist) {
				return nil
			}
			return err
		case e.IsDir() && (recursive || name == "."):
			return ctx.Err()
		case e.IsDir() && visit(name+"/"):
			return fs.SkipDir
		case e.IsDir() || name != "." && !visit(name):
			return fs.SkipAll
		}
		return nil
	})
}
