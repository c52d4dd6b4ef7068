//go:build linux

package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// lab is what the parts share. One goroutine uses it.
type lab struct {
	options
	// scratch is deleted at the end, and logs with it unless -keep was given.
	scratch, logs string
	// serverCore and clientCore differ unless the machine has only one.
	serverCore, clientCore core
	// debianRequests are those of a direct Debian build, once one has run.
	debianRequests []exchange
	serial         int
	report         report
}

func newLab(ctx context.Context, opts options) (_ *lab, err error) {
	l := &lab{options: opts}
	if l.scratch, err = os.MkdirTemp("", "repoproxy-bench-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			l.close()
		}
	}()
	if l.logs, err = filepath.Abs(cmp.Or(opts.keep, l.newPath("logs"))); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(l.logs, 0o755); err != nil {
		return nil, err
	}
	if l.serverCore, l.clientCore, err = pickCores(); err != nil {
		return nil, err
	}
	if err := raiseFileLimit(); err != nil {
		return nil, err
	}
	if l.binary != "" {
		l.binary, err = filepath.Abs(l.binary)
		return l, err
	}
	l.binary = l.newPath("repoproxy")
	if output, err := exec.CommandContext(ctx, "go", "build", "-o", l.binary, "./cmd/repoproxy").CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building ./cmd/repoproxy: %w\n%s", err, output)
	}
	return l, nil
}

func (l *lab) close() { os.RemoveAll(l.scratch) }

// newPath returns an unused path in the scratch directory.
func (l *lab) newPath(name string) string {
	l.serial++
	return filepath.Join(l.scratch, fmt.Sprintf("%03d-%s", l.serial, name))
}

// newDir creates a scratch directory that holds files, given by relative path.
func (l *lab) newDir(name string, files map[string]string) (string, error) {
	dir := l.newPath(name)
	for relative, text := range files {
		path := filepath.Join(dir, relative)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return "", err
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			return "", err
		}
	}
	return dir, os.MkdirAll(dir, 0o755)
}

// keepList saves lines among the logs.
func (l *lab) keepList(name string, lines []string) error {
	var text strings.Builder
	for _, line := range lines {
		text.WriteString(line + "\n")
	}
	return os.WriteFile(filepath.Join(l.logs, name+".txt"), []byte(text.String()), 0o644)
}

// pickCores returns the first and the last core that this process may use.
func pickCores() (first, last core, err error) {
	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return anyCore, anyCore, err
	}
	for cpu, found := 0, 0; found < allowed.Count(); cpu++ {
		if allowed.IsSet(cpu) {
			last = core(strconv.Itoa(cpu))
			first = cmp.Or(first, last)
			found++
		}
	}
	return first, last, nil
}

// raiseFileLimit lets children open thousands of sockets. Go raises its own
// limit, but hands the old one down unless it is set explicitly.
func raiseFileLimit() error {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
		return err
	}
	limit.Cur = min(limit.Max, 1<<16)
	return syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit)
}
