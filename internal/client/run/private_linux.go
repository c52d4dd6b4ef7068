package run

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// inMemory returns a file that is on no disk and ends with this process, and the name under
// which this user's other processes can open it. It returns nil if the system has none.
func inMemory() (_ *os.File, name string) {
	fd, err := unix.MemfdCreate("settings.xml", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, ""
	}
	file, name := os.NewFile(uintptr(fd), "settings.xml"), fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), fd)
	own, err := file.Stat()
	named, _ := os.Stat(name)
	// Others cannot look into a process that has capabilities of its own, as for port 443.
	dumpable, _ := unix.PrctlRetInt(unix.PR_GET_DUMPABLE, 0, 0, 0, 0)
	if err != nil || named == nil || !os.SameFile(own, named) || dumpable != 1 || hasFileCapabilities() || file.Chmod(0o600) != nil {
		file.Close()
		return nil, ""
	}
	return file, name
}

func hasFileCapabilities() bool {
	size, err := unix.Getxattr("/proc/self/exe", "security.capability", nil)
	return err == nil && size > 0
}
