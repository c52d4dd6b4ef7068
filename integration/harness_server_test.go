package integration

import (
	"cmp"
	"io"
	"net/http"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/loopback"
)

// option adds to how a server is started.
type option func(*server)

func withFlags(flags ...string) option {
	return func(s *server) { s.flags = append(s.flags, flags...) }
}

// withUpstream adds an upstream below those before it.
func withUpstream(name string, repo *fakerepo.Repo) option {
	return withFlags("--upstream", name+"="+repo.URL())
}

func withConfig(text string) option {
	return func(s *server) {
		s.flags = append(s.flags, "--config", writeFile(s.t, s.t.TempDir(), "config.yaml", text))
	}
}

// withEnv sets variables, each "NAME=VALUE".
func withEnv(variables ...string) option {
	return func(s *server) { s.env = append(s.env, variables...) }
}

// server is "repoproxy serve" on a port and data directory of its own, which
// it keeps across restarts. Its log is shown if the test fails.
type server struct {
	t          *testing.T
	program    string // what start and admin run, if not binary
	addr       string
	dataDir    string
	flags, env []string
	process    *process
}

// startServer returns once the server listens. The options must name an upstream.
func startServer(t *testing.T, options ...option) *server {
	t.Helper()
	s := &server{t: t, addr: loopback.Reserve(t), dataDir: t.TempDir()}
	for _, apply := range options {
		apply(s)
	}
	s.start()
	return s
}

var announcement = regexp.MustCompile(`https?://(127\.0\.0\.1:\d+)/maven2`)

// start brings a stopped or killed server back.
func (s *server) start() {
	s.t.Helper()
	cmd := s.command(append([]string{"serve", "--listen", s.addr, "--data", s.dataDir}, s.flags...)...)
	cmd.Env = append(cmd.Env, s.env...)
	p := startProcess(s.t, cmd)
	s.process = p
	s.t.Cleanup(func() {
		if s.t.Failed() {
			s.t.Logf("server log:\n%s", &p.stderr)
		}
	})
	eventually(s.t, "the server prints its URL", func() bool {
		select {
		case <-p.exited:
			s.t.Fatalf("the server did not start: %s", p.wait())
		default:
		}
		return announcement.MatchString(p.stdout.String())
	})
	s.addr = announcement.FindStringSubmatch(p.stdout.String())[1]
}

// terminate sends SIGTERM and does not wait.
func (s *server) terminate() {
	s.t.Helper()
	must(s.t, s.process.cmd.Process.Signal(syscall.SIGTERM))
}

// stop shuts the server down, and ends the test unless it exits with 0.
func (s *server) stop() {
	s.t.Helper()
	if runtime.GOOS == "windows" { // which has no signal to send
		s.kill()
		return
	}
	s.terminate()
	s.process.wait().wantExit(s.t, 0)
}

func (s *server) kill() { s.process.kill() }

func (s *server) url() string { return "http://" + s.addr }

// log returns what the server has logged since it last started.
func (s *server) log() string { return s.process.stderr.String() }

// admin runs a command against the server, with the token in its data directory.
func (s *server) admin(args ...string) result {
	s.t.Helper()
	return startProcess(s.t, s.command(append(args, "--server", s.url(), "--data", s.dataDir)...)).wait()
}

func (s *server) command(args ...string) *exec.Cmd {
	s.t.Helper()
	return commandOf(s.t, cmp.Or(s.program, binary), args...)
}

// response is an answer that was read to its end.
type response struct {
	request string
	status  int
	header  http.Header
	body    string
}

// get asks /maven2 for a repository path.
func (s *server) get(path string) response {
	s.t.Helper()
	return s.request(http.MethodGet, "/maven2/"+path, nil)
}

// request sends header as it is, and does not decode the answer.
func (s *server) request(method, target string, header http.Header) response {
	s.t.Helper()
	resp, err := s.open(method, target, header)
	must(s.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	must(s.t, err)
	return response{method + " " + target, resp.StatusCode, resp.Header, string(body)}
}

// open is request with the body left to the caller. Any goroutine may call it.
func (s *server) open(method, target string, header http.Header) (*http.Response, error) {
	req, err := http.NewRequestWithContext(s.t.Context(), method, s.url()+target, nil)
	if err != nil {
		return nil, err
	}
	if header != nil {
		req.Header = header
	}
	// No connection is kept, so none outlives a restart.
	transport := &http.Transport{DisableKeepAlives: true, DisableCompression: true}
	return (&http.Client{Transport: transport, Timeout: patience}).Do(req)
}

func (r response) wantStatus(t *testing.T, status int) response {
	t.Helper()
	if r.status != status {
		t.Fatalf("%s: status %d, want %d; body %.300q", r.request, r.status, status, r.body)
	}
	return r
}

// wantFile checks for a 200 with exactly this body.
func (r response) wantFile(t *testing.T, body []byte) response {
	t.Helper()
	if r.wantStatus(t, http.StatusOK).body != string(body) {
		t.Errorf("%s: %d bytes %.100q, want %d bytes %.100q", r.request, len(r.body), r.body, len(body), body)
	}
	return r
}

// largeJar is big enough to be kept as a file and streamed while it downloads.
func largeJar() []byte {
	return fakerepo.Jar("filler=" + strings.Repeat("0123456789abcdef", 8<<20/16))
}
