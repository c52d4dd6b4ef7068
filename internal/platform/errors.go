// Package platform stands between the product and the system: it dials, and hides how
// Windows differs from Unix in its errors and in what may be done to an open file. Most of
// package syscall's error numbers exist on Windows only as values that no call returns.
package platform

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"syscall"
)

func isAny(err error, causes []syscall.Errno) bool {
	return slices.ContainsFunc(causes, func(cause syscall.Errno) bool { return errors.Is(err, cause) })
}

// IsBadName reports that the filesystem cannot hold a name.
func IsBadName(err error) bool { return isAny(err, badName()) }

// IsAbsent reports that a name leads to nothing, also if it cannot be a name or lies below a file.
func IsAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, errNotDirectory) || IsBadName(err)
}

// IsFull reports that the disk, or the user's share of it, is full.
func IsFull(err error) bool { return isAny(err, full()) }

// IsOtherVolume reports a rename that failed because its two names are on different filesystems.
func IsOtherVolume(err error) bool { return errors.Is(err, errOtherVolume) }

// IsAddressInUse reports that another socket listens there.
func IsAddressInUse(err error) bool { return errors.Is(err, errAddressInUse) }

// BlamesMachine reports whether an error's text names a lack of rights or resources,
// which says nothing of what a file holds. It is for libraries that flatten their errors.
func BlamesMachine(err error) bool {
	return slices.ContainsFunc(append(full(), unavailable()...), func(cause syscall.Errno) bool {
		return strings.Contains(err.Error(), cause.Error())
	})
}
