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
	"slices"
	"strings"
	"sync"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/platform"
	"repoproxy/internal/store/bucket"
)

// folder is a tree on disk: a plain Maven repository, in which each deployed file
// also has a .sha1, an .md5 and a hidden note. The data directory's lock keeps
// other servers out.
type folder struct {
	root     string
	presence *presence
	staging  staging
	// mu makes a file and its companions change together.
	mu sync.RWMutex
}

func (f *folder) path(name string) (string, error) {
	local, err := platform.Localize(cmp.Or(strings.TrimSuffix(name, "/"), "."))
	if err != nil {
		return "", fs.ErrNotExist
	}
	return filepath.Join(f.root, local), nil
}

func notePath(path string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".json")
}

func companions(path string) []string { return []string{notePath(path), path + ".sha1", path + ".md5"} }

// errLost is the absence of a deployed file whose companions are still there. The server
// removes those first, so something else has taken the file.
var errLost = fmt.Errorf("the deployed file is gone from the folder; restore it from a backup, deploy it again, or have an admin delete it: %w", fs.ErrNotExist)

func etagOf(info fs.FileInfo) string {
	return fmt.Sprintf("%x-%x", info.ModTime().UnixNano(), info.Size())
}

// absence reports a name that cannot be there as one that is not, unless the whole
// folder is lost, or the volume of its directory. Its caller holds mu.
func (f *folder) absence(path string, err error) error {
	if !platform.IsAbsent(err) {
		return err
	}
	outage, _ := f.presence.check()
	return cmp.Or(outage, f.checkMounted(filepath.Dir(path)), fs.ErrNotExist)
}

func (f *folder) outage() error {
	f.mu.RLock()
	defer f.mu.RUnlock()
	outage, _ := f.presence.check()
	return outage
}

func (f *folder) open(_ context.Context, name string) (io.ReadCloser, entry, error) {
	path, err := f.path(name)
	if err != nil {
		return nil, entry{}, err
	}
	f.mu.RLock()
	defer f.mu.RUnlock()
	file, err := platform.Open(path)
	if err != nil {
		if err = f.absence(path, err); errors.Is(err, fs.ErrNotExist) && exists(notePath(path)) && exists(path+".sha1") {
			err = errLost
		}
		return nil, entry{}, err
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
			companion, err := f.staging.unbounded().stage(bytes.NewReader(content))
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
	if outage, _ := f.presence.check(); outage != nil {
		return outage
	} else if err := f.checkWritable(filepath.Dir(path)); err != nil {
		return err
	}
	switch info, err := os.Stat(path); {
	case err == nil && info.IsDir(), slices.ContainsFunc(companions(path), isDir):
		return errClash
	case platform.IsBadName(err), len(filepath.Base(notePath(path))) > 255:
		return errBadName
	case err == nil && (when.Absent || when.ETag != "" && when.ETag != etagOf(info)), err != nil && when.ETag != "":
		return bucket.ErrConflict
	}
	err := f.makeDir(filepath.Dir(path))
	if err == nil {
		err = f.removeAll(companions(path))
	}
	for i := 0; err == nil && i < len(files); i++ {
		err = platform.Replace(files[i].Name(), names[i])
	}
	if err != nil {
		f.pruneUp(filepath.Dir(path))
		return err
	}
	return cmp.Or(f.presence.check())
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// makeDir is os.MkdirAll, but never makes the root, and tells a file that is in the way
// from a missing parent, which Windows reports alike.
func (f *folder) makeDir(dir string) error {
	switch info, err := os.Stat(dir); {
	case err == nil && !info.IsDir():
		return errClash
	case !platform.IsAbsent(err) || len(dir) <= len(f.root):
		return err
	}
	err := f.makeDir(filepath.Dir(dir))
	if err == nil {
		err = os.Mkdir(dir, 0o755)
	}
	if platform.IsBadName(err) {
		return errBadName
	}
	return err
}

func (f *folder) removeAll(paths []string) error {
	for _, path := range paths {
		if err := platform.Remove(path, f.staging.dir); err != nil && !platform.IsAbsent(err) {
			return err
		}
	}
	return nil
}

// syncUp makes a directory's entries durable, and those of the ones above it,
// which may be new too.
func (f *folder) syncUp(dir string) error {
	for ; len(dir) >= len(f.root); dir = filepath.Dir(dir) {
		if err := platform.SyncDir(dir); err != nil && !platform.IsAbsent(err) { // it may have been pruned
			return err
		}
	}
	return nil
}

// pruneUp removes empty directories. It leaves a link, which os.Remove would take whatever it leads to.
func (f *folder) pruneUp(dir string) {
	for ; len(dir) > len(f.root); dir = filepath.Dir(dir) {
		if info, err := os.Lstat(dir); !platform.IsAbsent(err) && (err != nil || !info.IsDir() || os.Remove(dir) != nil) {
			return
		}
	}
}

func (f *folder) remove(_ context.Context, name string) error {
	path, err := f.path(name)
	if err != nil {
		return nil
	}
	f.mu.Lock()
	if err, _ = f.presence.check(); err == nil {
		err = f.checkWritable(filepath.Dir(path))
	}
	if err == nil {
		err = f.presence.leaving(path)
	}
	if err == nil {
		err = f.removeAll(append(companions(path), path))
		f.pruneUp(filepath.Dir(path))
	}
	f.mu.Unlock()
	return errors.Join(err, f.syncUp(filepath.Dir(path)))
}

// deleted has nothing to do, since remove keeps the folder's record up to date.
func (*folder) deleted(context.Context) error { return nil }

func (f *folder) list(ctx context.Context, dir string, recursive bool, visit func(string) bool) error {
	start, err := f.path(dir)
	if err != nil {
		return nil
	}
	_, err = f.listBelow(ctx, start, "", recursive, visit)
	return cmp.Or(f.outage(), err) // an empty mount point lists without an error
}

// listBelow puts prefix before each name.
func (f *folder) listBelow(ctx context.Context, dir, prefix string, recursive bool, visit func(string) bool) (more bool, _ error) {
	entries, err := os.ReadDir(dir)
	if platform.IsAbsent(err) {
		err = f.checkMounted(dir)
		return err == nil, err
	}
	for more = err == nil; more && len(entries) > 0; entries = entries[1:] {
		name, path := prefix+entries[0].Name(), filepath.Join(dir, entries[0].Name())
		linksDir := entries[0].Type()&fs.ModeSymlink != 0 && f.linksDirectory(path)
		switch {
		case !entries[0].IsDir() && !linksDir:
			more = visit(name)
		case dir == f.root && (isSystemDir(name) || name == trashDir), linksDir && f.isAlias(path):
		case !recursive:
			more = visit(name + "/")
		case ctx.Err() != nil:
			return false, ctx.Err()
		default:
			more, err = f.listBelow(ctx, path, name+"/", true, visit)
		}
	}
	return more, err
}
