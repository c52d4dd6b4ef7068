package setup

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"repoproxy/internal/platform"
)

const maxLinks = 40

// userFile is one of the user's files, as it was read.
type userFile struct {
	// path is its name, and target where that leads through symbolic links.
	path, target string
	// content and info are nil if there is no file.
	content []byte
	info    fs.FileInfo
	// private has its replacement readable by its owner alone.
	private bool
}

func readUserFile(path string) (f userFile, err error) {
	f.path = path
	if f.target, err = followLinks(path); err != nil {
		return f, err
	}
	switch f.info, err = os.Stat(f.target); {
	case errors.Is(err, fs.ErrNotExist):
		return f, nil
	case err != nil:
		return f, err
	case !f.info.Mode().IsRegular():
		return f, errors.New("it is not a regular file")
	}
	f.content, err = os.ReadFile(f.target)
	return f, err
}

// followLinks differs from filepath.EvalSymlinks in that the last link may lead to no file.
func followLinks(path string) (string, error) {
	for range maxLinks {
		next, err := os.Readlink(path)
		if err != nil {
			return path, nil // it is no link, and any other trouble shows when it is read
		}
		if !filepath.IsAbs(next) {
			dir, err := filepath.EvalSymlinks(filepath.Dir(path))
			if err != nil {
				return "", err
			}
			next = dir + string(filepath.Separator) + next // Join would take ".." after a link for its folder
		}
		path = next
	}
	return "", errors.New("its symbolic links form a loop")
}

// replace swaps the content in one step, or deletes the file if content is nil. It returns the backup's name.
func (f userFile) replace(content []byte, backUp bool) (backup string, err error) {
	// Renaming needs no permission on the file, and root needs none at all.
	if f.info != nil && f.info.Mode().Perm()&0o200 == 0 {
		return "", errors.New("it is read-only; make it writable first")
	}
	dir, name := filepath.Split(f.target)
	staged := dir + "." + name + "." + rand.Text()[:8] + ".tmp"
	if content != nil {
		if err := os.MkdirAll(dir+".", 0o755); err != nil {
			return "", err
		}
		mask := fs.ModePerm
		if f.private {
			mask = 0o600
		}
		if err := f.create(staged, content, mask); err != nil {
			return "", err
		}
		defer os.Remove(staged)
	}
	if backUp {
		if backup, err = f.backUp(); err != nil {
			return "", fmt.Errorf("making a backup: %w", err)
		}
	}
	if now, err := readUserFile(f.path); err != nil || !bytes.Equal(now.content, f.content) {
		return "", errors.New("another program changed it meanwhile; try again")
	}
	if content == nil {
		return backup, os.Remove(f.target)
	}
	if err := platform.Replace(staged, f.target); err != nil {
		return "", err
	}
	_ = platform.SyncDir(dir + ".") // the change is made, and a crash could only bring the old file back
	return backup, nil
}

// backUp copies the content to a new file, unless an earlier backup has it. The copy lies beside
// the link and not its target, which may be under version control.
func (f userFile) backUp() (string, error) {
	exists := false
	name := freeName(f.path+".repoproxy-backup", func(name string) bool {
		info, err := os.Lstat(name)
		if err == nil && info.Mode().IsRegular() {
			earlier, err := os.ReadFile(name)
			exists = err == nil && bytes.Equal(earlier, f.content)
		}
		return err == nil && !exists
	})
	if exists {
		return name, nil
	}
	if err := f.create(name, f.content, 0o600); err != nil {
		return "", err
	}
	return name, platform.SyncDir(filepath.Dir(name))
}

// create writes a file that must not exist, with f's owner and those of its permissions that are in mask.
func (f userFile) create(name string, content []byte, mask fs.FileMode) error {
	mode := fs.FileMode(0o600)
	if f.info == nil {
		mode = 0o644 & mask
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot write in %s: %w", filepath.Dir(name), failed.Err)
	}
	if f.info != nil {
		if err = platform.CopyOwner(file, f.info); err != nil {
			err = fmt.Errorf("cannot keep its owner and group: %w", err)
		} else {
			err = file.Chmod(f.info.Mode().Perm() & mask)
		}
	}
	if err == nil {
		_, err = file.Write(content)
	}
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		os.Remove(name)
	}
	return err
}
