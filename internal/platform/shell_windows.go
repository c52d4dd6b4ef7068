package platform

import (
	"context"
	"os/exec"
	"syscall"
)

// ShellCommand has the system's shell run a line. The end of ctx kills the shell.
func ShellCommand(ctx context.Context, line string) *exec.Cmd {
	command := exec.CommandContext(ctx, "cmd.exe")
	// cmd.exe does not read the quoting that os/exec would give an argument.
	command.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd.exe /d /s /c "` + line + `"`}
	return command
}
