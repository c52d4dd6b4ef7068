//go:build unix

package platform

import (
	"io/fs"
	"os"
	"syscall"
)

// CopyOwner gives a new file the owner and group of another.
func CopyOwner(file *os.File, from fs.FileInfo) error {
	own, err := file.Stat()
	if err != nil {
		return err
	}
	has, want := own.Sys().(*syscall.Stat_t), from.Sys().(*syscall.Stat_t)
	if has.Uid == want.Uid && has.Gid == want.Gid {
		return nil // some filesystems refuse even this
	}
	return file.Chown(int(want.Uid), int(want.Gid))
}
