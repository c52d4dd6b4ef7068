package forward

import (
	"bufio"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/router"
	"repoproxy/internal/serve/server"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	jarPath = "/com/acme/lib/1.0/lib-1.0.jar"
	asCI    = "Proxy-Authorization: Bearer ci"
)

// scene is a proxy over the upstreams "secure", "plain" and "untrusted", each
// under /repo. Nobody may read but ci, and partner in "plain".
type scene struct {
	t                        *testing.T
	proxy                    *Proxy
	guard                    *auth.Guard
	rules                    Rules
	addr                     string
	secure, plain, untrusted *fakerepo.Repo
	stop                     func()
}

func newScene(t *testing.T, opts Options, tunnel ...string) *scene {
	t.Helper()
	s := &scene{t: t, secure: fakerepo.NewTLS(t), plain: fakerepo.New(t), untrusted: fakerepo.NewTLS(t), rules: Rules{Tunnel: tunnel}}
	routing, members := proxy.Routing{MetadataTTL: time.Hour, NotFoundTTL: time.Hour}, map[string][]string{}
	for name, repo := range map[string]*fakerepo.Repo{"secure": s.secure, "plain": s.plain, "untrusted": s.untrusted} {
		repo.Put("repo"+jarPath, fakerepo.Jar(name))
		u, err := upstream.New(upstream.Config{Name: name, URL: repo.URL() + "/repo", CAFile: s.secure.CAFile()})
		proxytest.Must(t, err)
		routing.Upstreams, members[name], members[""] = append(routing.Upstreams, u), []string{name}, append(members[""], name)
		s.rules.Bases = append(s.rules.Bases, Base{name, parseURL(t, repo.URL()+"/repo")})
	}
	files := proxytest.New(t, upstream.Config{Name: "replaced"}).Proxy
	proxytest.Must(t, files.Reconfigure(routing))
	account := func(name string, right auth.Right, repositories ...string) auth.Account {
		return auth.Account{Name: name, TokenSHA256: sha256.Sum256([]byte(name)), Grants: []auth.Grant{{Rights: []auth.Right{right}, Repositories: repositories}}}
	}
	s.guard = auth.NewGuard("admin", auth.Rules{Members: members, Accounts: []auth.Account{
		account("ci", auth.Read), account("partner", auth.Read, "plain"), account("uploader", auth.Deploy),
	}})
	opts.Router = &router.Router{Guard: s.guard, Files: files, Pages: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.proxy.ServePage(w, r) })}
	opts.DataDir, opts.Logger, opts.Grace = t.TempDir(), slog.New(slog.DiscardHandler), time.Second
	var err error
	s.proxy, err = New(opts, s.rules)
	proxytest.Must(t, err)
	listener, err := server.Listen("127.0.0.1:0")
	proxytest.Must(t, err)
	s.addr = listener.Addr().String()
	serving, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() {
		ended <- server.Run(serving, listener, server.Options{Handler: s.proxy, Shortcut: opts.Router.Shortcut, Logger: opts.Logger})
	}()
	s.stop = sync.OnceFunc(func() {
		stop()
		proxytest.Must(t, <-ended)
		s.proxy.Close(context.Background())
	})
	t.Cleanup(s.stop)
	return s
}

func parseURL(t *testing.T, text string) *url.URL {
	t.Helper()
	u, err := url.Parse(text)
	proxytest.Must(t, err)
	return u
}

func hostOf(repo *fakerepo.Repo) string {
	_, host, _ := strings.Cut(repo.URL(), "://")
	return host
}

// wire is one connection, on which requests go exactly as written.
type wire struct {
	t    *testing.T
	conn net.Conn
	in   *bufio.Reader
	host string
}

func (s *scene) dial() *wire {
	s.t.Helper()
	conn, err := net.Dial("tcp", s.addr)
	proxytest.Must(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	proxytest.Must(s.t, conn.SetDeadline(time.Now().Add(2*time.Minute))) // ends a hang
	return &wire{s.t, conn, bufio.NewReader(conn), s.addr}
}

func (s *scene) connect(repo *fakerepo.Repo, credentials string) *wire {
	s.t.Helper()
	w := s.dial()
	w.host = hostOf(repo)
	w.want(http.StatusOK, "CONNECT "+w.host, credentials)
	return w
}

// intercepted trusts the proxy's authority alone.
func (s *scene) intercepted(repo *fakerepo.Repo, credentials string) *wire {
	s.t.Helper()
	_, ca := s.dial().want(http.StatusOK, "GET /forward/ca.pem", "Authorization: Bearer partner")
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(ca))
	w := s.connect(repo, credentials)
	w.conn = tls.Client(w.conn, &tls.Config{RootCAs: roots, ServerName: "127.0.0.1"})
	w.in = bufio.NewReader(w.conn)
	return w
}

func (w *wire) send(line string, headers ...string) (*http.Response, error) {
	fields := strings.Join(append([]string{"Host: " + w.host}, headers...), "\r\n")
	if _, err := fmt.Fprintf(w.conn, "%s HTTP/1.1\r\n%s\r\n\r\n", line, fields); err != nil {
		return nil, err
	}
	return http.ReadResponse(w.in, &http.Request{Method: strings.Fields(line)[0]})
}

func (w *wire) want(status int, line string, headers ...string) (http.Header, string) {
	w.t.Helper()
	response, err := w.send(line, headers...)
	proxytest.Must(w.t, err)
	var body []byte
	if !strings.HasPrefix(line, "CONNECT") || response.StatusCode != http.StatusOK {
		body, err = io.ReadAll(response.Body)
		proxytest.Must(w.t, err)
	}
	if response.StatusCode != status {
		w.t.Fatalf("%s: status %d, want %d; body %.200q", line, response.StatusCode, status, body)
	}
	return response.Header, string(body)
}

func (w *wire) wantClosed() {
	w.t.Helper()
	if _, err := w.in.ReadByte(); err != io.EOF { //nolint:errorlint // Read returns it bare
		w.t.Errorf("read gave %v, want the end of the connection", err)
	}
}
