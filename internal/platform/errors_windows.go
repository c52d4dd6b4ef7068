package platform

import (
	"syscall"

	"golang.org/x/sys/windows"
)

const (
	errNotDirectory = windows.ERROR_DIRECTORY // syscall.ENOTDIR is any missing parent here
	errOtherVolume  = windows.ERROR_NOT_SAME_DEVICE
	errAddressInUse = windows.WSAEADDRINUSE
)

func badName() []syscall.Errno {
	return []syscall.Errno{windows.ERROR_INVALID_NAME, windows.ERROR_BAD_PATHNAME, windows.ERROR_FILENAME_EXCED_RANGE, syscall.ENAMETOOLONG}
}

func full() []syscall.Errno {
	return []syscall.Errno{windows.ERROR_DISK_FULL, windows.ERROR_HANDLE_DISK_FULL, windows.ERROR_DISK_QUOTA_EXCEEDED}
}

// busy are the errors for a file that somebody has open.
func busy() []syscall.Errno {
	return []syscall.Errno{windows.ERROR_ACCESS_DENIED, windows.ERROR_SHARING_VIOLATION, windows.ERROR_LOCK_VIOLATION, windows.ERROR_USER_MAPPED_FILE}
}

func unavailable() []syscall.Errno {
	return append(busy(), windows.ERROR_WRITE_PROTECT, windows.ERROR_NOT_READY, windows.ERROR_TOO_MANY_OPEN_FILES, windows.ERROR_NOT_ENOUGH_MEMORY,
		windows.ERROR_OUTOFMEMORY, windows.ERROR_COMMITMENT_LIMIT, windows.ERROR_NO_SYSTEM_RESOURCES, windows.ERROR_NETNAME_DELETED)
}
