//go:build !windows

package platform

import (
	"context"
	"os/exec"
	"syscall"
)

// ShellCommand has the system's shell run a line. The end of ctx kills all that it has started.
func ShellCommand(ctx context.Context, line string) *exec.Cmd {
	command := exec.CommandContext(ctx, "/bin/sh", "-c", line)
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	return command
}
