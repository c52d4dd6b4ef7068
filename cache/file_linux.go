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
