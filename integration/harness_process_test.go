package integration

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

// patience bounds every wait, so that a hang fails with a message. It is far
// above what a loaded machine needs, and says nothing about speed.
const patience = 2 * time.Minute

// process is a child of the test. It is killed, if need be, when the test ends.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
}

func startProcess(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.stdout, &p.stderr
	cmd.WaitDelay = 10 * time.Second // for a grandchild that holds the pipes
	must(t, cmd.Start())
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // wait reports the exit code
	}()
	t.Cleanup(func() {
		p.kill()
		if stderr := p.stderr.String(); strings.Contains(stderr, "WARNING: DATA RACE") {
			t.Errorf("data race in %s:\n%s", cmd, stderr)
		}
	})
	return p
}

// kill ends the process without warning, and waits until it is gone.
func (p *process) kill() {
	_ = p.cmd.Process.Kill() // fails only if it has exited
	<-p.exited
}

func (p *process) wait() result {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatalf("%s did not exit\n%s%s", p.cmd, &p.stdout, &p.stderr)
	}
	return result{p.cmd.String(), p.cmd.ProcessState.ExitCode(), p.stdout.String(), p.stderr.String()}
}

// output is a buffer that can be read while a process writes to it.
type output struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.String()
}

// result is what a finished process left.
type result struct {
	command        string
	exitCode       int // -1 after a signal
	stdout, stderr string
}

func (r result) String() string {
	return fmt.Sprintf("%s\nexit code %d\nstdout:\n%sstderr:\n%s", r.command, r.exitCode, r.stdout, r.stderr)
}

// wantExit ends the test on any other exit code.
func (r result) wantExit(t *testing.T, code int) result {
	t.Helper()
	if r.exitCode != code {
		t.Fatalf("want exit code %d from %s", code, r)
	}
	return r
}

// wantOneLine checks that stderr is a single line that has all the parts.
func (r result) wantOneLine(t *testing.T, parts ...string) {
	t.Helper()
	if strings.Count(r.stderr, "\n") != 1 {
		t.Errorf("want one line on stderr from %s", r)
	}
	wantContains(t, r.stderr, parts...)
}

// command prepares repoproxy to run in an empty folder, which is also its home,
// with none of the caller's environment. Its HTTP proxy is a trap that fails
// the test, so a request for any host but loopback never leaves the machine.
func command(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	return commandOf(t, binary, args...)
}

// commandOf is command for any build of repoproxy.
func commandOf(t *testing.T, program string, args ...string) *exec.Cmd {
	t.Helper()
	must(t, dependOnSources())
	trap := fakerepo.New(t)
	t.Cleanup(func() {
		if requests := trap.Requests(); len(requests) > 0 {
			t.Errorf("repoproxy %v asked for a remote host: %v", args, requests)
		}
	})
	cmd := exec.Command(program, args...)
	cmd.Dir = t.TempDir()
	cmd.Env = []string{
		"HOME=" + cmd.Dir,
		"HTTP_PROXY=" + trap.URL(),
		"HTTPS_PROXY=" + trap.URL(),
		"REPOPROXY_CACHE_MIN_FREE=1MB", // the tests pass on a nearly full disk
		"GORACE=atexit_sleep_ms=0",
	}
	if runtime.GOOS == "windows" {
		cmd.Env = append(cmd.Env, "LocalAppData="+cmd.Dir, "USERPROFILE="+cmd.Dir, "TMP="+os.TempDir())
	}
	return cmd
}

// run runs repoproxy to its end.
func run(t *testing.T, args ...string) result {
	t.Helper()
	return startProcess(t, command(t, args...)).wait()
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for !condition() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
		time.Sleep(5 * time.Millisecond)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantContains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

// writeFile creates the file and its folders, and returns its path.
func writeFile(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func readFile(t *testing.T, dir, name string) string {
	t.Helper()
	body, err := os.ReadFile(filepath.Join(dir, name))
	must(t, err)
	return string(body)
}
