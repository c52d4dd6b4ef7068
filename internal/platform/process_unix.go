//go:build unix

package platform

import (
	"errors"
	"fmt"
	"syscall"
)

// Detached keeps a process out of reach of the terminal's signals.
func Detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

// Exec makes this process a program, and returns only if it cannot.
func Exec(program string, args, env []string) error {
	err := syscall.Exec(program, append([]string{program}, args...), env)
	if errors.Is(err, syscall.ENOEXEC) { // a script with no #! line
		err = syscall.Exec("/bin/sh", append([]string{"sh", program}, args...), env)
	}
	return fmt.Errorf("cannot run %s: %w", program, err)
}
