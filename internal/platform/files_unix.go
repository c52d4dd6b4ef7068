//go:build unix

package platform

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
)

// Localize is filepath.Localize, and also refuses a name that the system would take for another.
func Localize(name string) (string, error) { return filepath.Localize(name) }

// Open opens a file for reading, and leaves it free for Replace and Remove. It does not wait at a pipe.
func Open(name string) (*os.File, error) {
	return os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}

// Replace renames a file over another, whose readers go on undisturbed. The
// directory above from's must hold to, at any depth.
func Replace(from, to string) error { return os.Rename(from, to) }

// Remove frees a file's name, and its readers go on undisturbed. Until they end it may
// lie in trash, a directory on the same filesystem.
func Remove(name, _ string) error { return os.Remove(name) }

// SyncDir makes a directory's entries durable, where the filesystem can.
func SyncDir(dir string) error {
	file, err := os.Open(dir)
	if err != nil {
		return err
	}
	if err := errors.Join(file.Sync(), file.Close()); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil // some network filesystems cannot
}
