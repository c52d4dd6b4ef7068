//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// core is a CPU's number, as taskset takes it.
type core string

const anyCore core = ""

// command describes a child. It inherits only PATH and JAVA_HOME, so that no
// proxy or upstream that the user has configured leads it off the machine.
type command struct {
	// label names the log file.
	label string
	args  []string
	dir   string
	env   []string
	core  core
}

// process is a running child, which leads a process group of its own.
type process struct {
	label, logFile string
	pid            int
	started        time.Time
	// exited is closed once err is set.
	exited chan struct{}
	err    error
}

func (l *lab) start(c command) (*process, error) {
	if c.core != anyCore {
		c.args = append([]string{"taskset", "--cpu-list", string(c.core)}, c.args...)
	}
	output, err := os.Create(filepath.Join(l.logs, filepath.Base(l.newPath(c.label))+".log"))
	if err != nil {
		return nil, err
	}
	defer output.Close()
	cmd := exec.Command(c.args[0], c.args[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = c.dir, output, output
	cmd.Env = append([]string{
		"PATH=" + os.Getenv("PATH"), "JAVA_HOME=" + os.Getenv("JAVA_HOME"), "HOME=" + l.scratch, "LC_ALL=C.UTF-8",
	}, c.env...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	p := &process{label: c.label, logFile: output.Name(), started: time.Now(), exited: make(chan struct{})}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p.pid = cmd.Process.Pid
	go func() {
		p.err = cmd.Wait()
		close(p.exited)
	}()
	return p, nil
}

// finish runs a command that must succeed within limit.
func (l *lab) finish(ctx context.Context, c command, limit time.Duration) (*process, error) {
	p, err := l.start(c)
	if err != nil {
		return nil, err
	}
	defer p.stop()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(limit):
		return nil, p.failure(fmt.Errorf("still running after %s", limit))
	case <-p.exited:
	}
	if p.err != nil {
		return nil, p.failure(p.err)
	}
	return p, nil
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// stop asks the process to end, and kills its group if it takes too long.
func (p *process) stop() {
	if !p.running() {
		return
	}
	_ = syscall.Kill(p.pid, syscall.SIGTERM) // it may have just exited
	select {
	case <-p.exited:
	case <-time.After(40 * time.Second):
		_ = syscall.Kill(-p.pid, syscall.SIGKILL)
		<-p.exited
	}
}

// failure adds the end of the log to cause, since the log is usually deleted.
func (p *process) failure(cause error) error {
	output, _ := os.ReadFile(p.logFile)
	return fmt.Errorf("%s: %w\n%s", p.label, cause, output[max(0, len(output)-2500):])
}

// cpuTime is the user and system time of the process and its direct children,
// which is where nginx and Varnish do their work.
func (p *process) cpuTime() time.Duration {
	const tick = 10 * time.Millisecond // USER_HZ
	// Positions among the fields that follow the command's name.
	const parent, user, system = 1, 11, 12
	pid := strconv.Itoa(p.pid)
	var total time.Duration
	files, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, file := range files {
		data, _ := os.ReadFile(file) // empty if that process has ended
		stat := string(data)
		fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])
		if len(fields) <= system || (fields[parent] != pid && !strings.HasPrefix(stat, pid+" ")) {
			continue
		}
		for _, field := range fields[user : system+1] {
			ticks, _ := strconv.Atoi(field)
			total += time.Duration(ticks) * tick
		}
	}
	return total
}

// awaitSteady returns once reading has given the same value twice, interval apart.
func awaitSteady[T comparable](ctx context.Context, what string, interval time.Duration, reading func() T) error {
	const limit = 2 * time.Minute
	last := reading()
	for deadline := time.Now().Add(limit); time.Now().Before(deadline); {
		if err := pause(ctx, interval); err != nil {
			return err
		}
		now := reading()
		if now == last {
			return nil
		}
		last = now
	}
	return fmt.Errorf("%s did not stop within %s", what, limit)
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
