package cache

import (
	"os"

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
