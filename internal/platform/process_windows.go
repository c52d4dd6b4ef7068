package platform

import (
	"errors"
	"syscall"

	"golang.org/x/sys/windows"
)

// Detached keeps a process out of reach of the console's Ctrl-C.
func Detached() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: windows.DETACHED_PROCESS | windows.CREATE_NEW_PROCESS_GROUP}
}

// Exec fails, since a process cannot become another here.
func Exec(string, []string, []string) error { return errors.ErrUnsupported }
