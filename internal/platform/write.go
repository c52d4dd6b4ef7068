package platform

import (
	"errors"
	"os"
	"path/filepath"
)

// WriteSecret replaces a file, whole or not at all and durably, with one of mode 0600.
// A crash can leave a hidden file beside it.
func WriteSecret(name string, content []byte) error {
	file, err := os.CreateTemp(filepath.Dir(name), ".new-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	} else if err := Replace(file.Name(), name); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(name))
}

// TempFile is a file in the system's temporary directory that Close removes. Where an
// open file can be removed, not even a kill leaves it behind.
type TempFile struct {
	*os.File
	removed bool
}

// NewTempFile creates an empty one.
func NewTempFile() (TempFile, error) {
	file, err := os.CreateTemp("", "repoproxy-*")
	if err != nil {
		return TempFile{}, err
	}
	return TempFile{file, os.Remove(file.Name()) == nil}, nil
}

// Close closes and removes the file.
func (f TempFile) Close() error {
	if f.removed {
		return f.File.Close()
	}
	return errors.Join(f.File.Close(), os.Remove(f.Name()))
}
