package cache

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

const canSyncAll = true

// syncAll writes out the filesystem that holds dir.
func syncAll(dir string) error {
	file, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer file.Close()
	return os.NewSyscallError("syncfs", unix.Syncfs(int(file.Fd())))
}

// allocate gives a file its blocks without writing them.
func allocate(file *os.File, size int64) error { return unix.Fallocate(int(file.Fd()), 0, 0, size) }

// sync returns once every write so far is on the disk. Badger's own call leaves out the
// logs of the memtables that wait to be written as tables.
func (x *index) sync() error {
	if x.mode() >= readOnly {
		return nil
	}
	entries, err := os.ReadDir(x.dir)
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".mem" {
			err = errors.Join(err, syncIfThere(filepath.Join(x.dir, entry.Name())))
		}
	}
	return errors.Join(err, syncIfThere(x.dir))
}

func syncIfThere(name string) error {
	file, err := os.Open(name)
	if errors.Is(err, os.ErrNotExist) {
		return nil // its table has been written and synced
	} else if err != nil {
		return err
	}
	defer file.Close()
	return file.Sync()
}
