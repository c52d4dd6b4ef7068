//go:build unix

package run

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func passedSignals() []os.Signal {
	return []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGUSR1, syscall.SIGUSR2}
}

// isFromTerminal reports whether a key has probably sent the signal, and so to the command too.
// Many tools take a second Ctrl-C as the order to stop at once.
func isFromTerminal(s os.Signal) bool {
	if s != syscall.SIGINT && s != syscall.SIGQUIT {
		return false
	}
	for _, stream := range []int{unix.Stdin, unix.Stdout, unix.Stderr} {
		if foreground, err := unix.IoctlGetInt(stream, unix.TIOCGPGRP); err == nil {
			return foreground == syscall.Getpgrp()
		}
	}
	return false
}
