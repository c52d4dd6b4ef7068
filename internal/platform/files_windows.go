package platform

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode/utf8"
)

// Localize is filepath.Localize, and also refuses a name that the system would take for
// another: Windows drops the dots and spaces at the end of one.
func Localize(name string) (string, error) {
	for part := range strings.SplitSeq(name, "/") {
		if name != "." && strings.TrimRight(part, ". ") != part || strings.ContainsAny(part, `<>"|?*`) || utf8.RuneCountInString(part) > 255 {
			return "", fs.ErrInvalid
		}
	}
	return filepath.Localize(name)
}

// Open opens a file for reading, and leaves it free for Replace and Remove. An os.Root
// asks for FILE_SHARE_DELETE, and os.Open does not.
func Open(name string) (*os.File, error) {
	if file, err := os.OpenInRoot(filepath.Dir(name), filepath.Base(name)); err == nil {
		return file, nil
	}
	return os.Open(name) // for its error, or a link that leads elsewhere
}

// Replace renames a file over another, whose readers go on undisturbed. The
// directory above from's must hold to, at any depth.
func Replace(from, to string) error {
	return whileBusy(func() error {
		err := os.Rename(from, to)
		if !isAny(err, busy()) {
			return err
		} else if renameOverOpen(from, to) == nil {
			return nil
		} else if info, statErr := os.Lstat(to); statErr != nil || info.IsDir() {
			return err
		}
		// Other filesystems take two steps. A crash between them leaves the old file beside its place.
		aside := filepath.Join(filepath.Dir(to), "."+filepath.Base(to)+".old")
		if err := os.Rename(to, aside); err != nil {
			return err
		}
		if err := os.Rename(from, to); err != nil {
			return errors.Join(err, os.Rename(aside, to))
		}
		_ = Remove(aside, filepath.Dir(from)) // if it stays, it is hidden
		return nil
	})
}

// renameOverOpen has POSIX's semantics, which an os.Root asks for and NTFS grants.
func renameOverOpen(from, to string) error {
	top := filepath.Dir(filepath.Dir(from))
	root, err := os.OpenRoot(top)
	if err != nil {
		return err
	}
	defer root.Close()
	from, fromErr := filepath.Rel(top, from)
	to, toErr := filepath.Rel(top, to)
	if err := errors.Join(fromErr, toErr); err != nil {
		return err
	}
	return root.Rename(from, to)
}

// Remove frees a file's name, and its readers go on undisturbed. Until they end it may
// lie in trash, a directory on the same filesystem.
func Remove(name, trash string) error {
	if info, err := os.Lstat(name); err != nil {
		return err
	} else if moved := filepath.Join(trash, rand.Text()); !info.IsDir() && os.Rename(name, moved) == nil {
		_ = os.Remove(moved) // the trash's owner sweeps what stays
		return nil
	}
	return whileBusy(func() error { return os.Remove(name) })
}

// whileBusy waits out a virus scanner or an indexer, which hold a new file for a moment.
func whileBusy(step func() error) error {
	err := step()
	for wait := time.Millisecond; wait < time.Second && isAny(err, busy()); wait *= 2 {
		time.Sleep(wait)
		err = step()
	}
	return err
}

// SyncDir does nothing: package os cannot sync a directory here.
func SyncDir(string) error { return nil }
