package run

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"
)

// StartError is the failure to start the command, with the exit code that a shell gives it.
type StartError struct {
	ExitCode int
	error
}

func startError(name string, err error) error {
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		return StartError{127, fmt.Errorf("%s: command not found", name)}
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return StartError{126, fmt.Errorf("cannot run %s: %w", name, err)}
}

// CheckCommand returns a StartError unless a program of that name can be run.
func CheckCommand(name string) error {
	_, err := findProgram(name)
	return err
}

func findProgram(name string) (string, error) {
	program, err := exec.LookPath(name)
	if err == nil || errors.Is(err, exec.ErrDot) { // a shell would take it
		program, err = filepath.Abs(program)
	}
	if err != nil {
		return "", startError(name, err)
	}
	return program, nil
}

// runProcess gives a process the standard streams and the signals. One that a signal ends has
// the exit code that a shell gives it.
func runProcess(program string, argv, env []string) (exitCode int, _ error) {
	signals := make(chan os.Signal, 16)
	for _, s := range passedSignals() {
		if !signal.Ignored(s) { // as under nohup: the process then ignores it too
			signal.Notify(signals, s)
		}
	}
	defer signal.Stop(signals)
	process := &exec.Cmd{Path: program, Args: argv, Env: env, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
	err := process.Start()
	if errors.Is(err, syscall.ENOEXEC) { // a script with no #! line
		process = &exec.Cmd{Path: "/bin/sh", Args: append([]string{"sh", program}, argv[1:]...), Env: env, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
		err = process.Start()
	}
	if err != nil {
		return 0, startError(argv[0], err)
	}
	ended := make(chan error, 1)
	go func() { ended <- process.Wait() }()
	for {
		select {
		case s := <-signals:
			if !isFromTerminal(s) {
				_ = process.Process.Signal(s) // it may just have ended
			}
		case err := <-ended:
			if process.ProcessState == nil {
				return 0, err
			} else if status, ok := process.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
				return 128 + int(status.Signal()), nil
			}
			return process.ProcessState.ExitCode(), nil
		}
	}
}
