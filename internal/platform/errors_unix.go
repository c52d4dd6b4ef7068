//go:build unix

package platform

import "syscall"

const (
	errNotDirectory = syscall.ENOTDIR
	errOtherVolume  = syscall.EXDEV
	errAddressInUse = syscall.EADDRINUSE
)

func badName() []syscall.Errno { return []syscall.Errno{syscall.ENAMETOOLONG} }

func full() []syscall.Errno { return []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT} }

func unavailable() []syscall.Errno {
	return []syscall.Errno{syscall.EACCES, syscall.EPERM, syscall.EROFS, syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM, syscall.ENODEV}
}
