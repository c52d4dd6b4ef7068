package router

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/server"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

// setup is a set of the server's options.
type setup byte

const (
	withTLS setup = 1 << iota
	withUsers
	withJSON
	withPrefix
	setups = 1 << iota
)

const (
	pom   = "/maven2/g/a/1/a-1.pom"
	large = "/maven2/g/a/1/a-1.bin" // its body is not kept in memory
)

// newFiles returns a proxy that has two upstreams, with some of their files in memory.
func newFiles(t testing.TB) *proxy.Proxy {
	rig := proxytest.New(t, upstream.Config{Name: "one"}, upstream.Config{Name: "two"})
	for _, repo := range rig.Repos {
		repo.Put("g/a/1/a-1.pom", fakerepo.POM("g:a:1"))
		repo.Put("g/a/1/a-1.bin", bytes.Repeat([]byte("large\n"), 23_000))
		repo.Put("g/a/1/a-1.txt", nil)
		repo.Put("g/a/maven-metadata.xml", []byte("<metadata><groupId>g</groupId><artifactId>a</artifactId><versioning><versions><version>1</version></versions></versioning></metadata>"))
	}
	return rig.Proxy
}

// side is a running server with an access log.
type side struct {
	address   string
	tls       *tls.Config // the client's
	access    *AccessLog
	logName   string
	log       *os.File
	shortcuts atomic.Int64
}

// startSide starts a server with the shortcut, or one that leaves all to net/http, TLS too.
func startSide(t testing.TB, files *proxy.Proxy, with setup, fast bool) *side {
	s := &side{logName: filepath.Join(t.TempDir(), "access.log")}
	var err error
	s.access, err = OpenAccessLog(s.logName, with&withJSON != 0)
	proxytest.Must(t, err)
	s.log, err = os.Open(s.logName)
	proxytest.Must(t, err)

	rules := auth.Rules{AnonymousRead: with&withUsers == 0, Members: map[string][]string{"": {"one", "two"}, "one": {"one"}, "two": {"two"}}}
	if with&withUsers != 0 {
		rules.Accounts = []auth.Account{
			{Name: "ci", TokenSHA256: sha256.Sum256([]byte("ci")), Grants: []auth.Grant{{Rights: []auth.Right{auth.Read}}}},
			{Name: `a "partner"`, TokenSHA256: sha256.Sum256([]byte("partner")), Grants: []auth.Grant{{Rights: []auth.Right{auth.Read}, Repositories: []string{"two"}}}},
			{Name: "uploader", TokenSHA256: sha256.Sum256([]byte("uploader")), Grants: []auth.Grant{{Rights: []auth.Right{auth.Deploy}}}},
		}
	}
	routes := &Router{Guard: auth.NewGuard("admin", rules), Files: files, Loopback: true, Access: s.access,
		Pages: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, err := io.ReadAll(r.Body)
			fmt.Fprintf(w, "page with TLS %t, body %q, whole %t", r.TLS != nil, body, err == nil)
		})}
	if with&withPrefix != 0 {
		routes.Prefix = "/repository/one"
	}
	opts := server.Options{Logger: slog.New(slog.DiscardHandler), Handler: s.access.Wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The client's half-close would cancel a request or not, as the scheduler has it.
		routes.ServeHTTP(w, r.WithContext(context.WithoutCancel(r.Context())))
	}))}
	if fast {
		opts.Shortcut = func(head server.Head, reply server.Reply) bool {
			served := routes.Shortcut(head, reply)
			if served {
				s.shortcuts.Add(1)
			}
			return served
		}
	}
	listener, err := server.Listen("127.0.0.1:0")
	proxytest.Must(t, err)
	s.address = listener.Addr().String()
	if with&withTLS != 0 {
		certificate, _ := fakerepo.SelfSigned(t)
		if s.tls = (&tls.Config{InsecureSkipVerify: true, CurvePreferences: []tls.CurveID{tls.X25519}}); fast {
			opts.Certificate = func() *tls.Certificate { return &certificate }
		} else {
			listener = tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}})
		}
	}
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- server.Run(ctx, listener, opts) }()
	t.Cleanup(func() {
		stop()
		proxytest.Must(t, errors.Join(<-ended, s.access.Close(), s.log.Close()))
	})
	return s
}

// transcript is all that a connection led to, without what differs from run to run.
type transcript struct {
	received, logged string
	// reset means that the server closed with input unread, which may lose its last output.
	reset bool
}

// isCutFrom reports whether a reset explains why less was received than in other.
func (t transcript) isCutFrom(other transcript) bool {
	const longestVarying = 80 // one that is cut is not recognised
	return t.reset && strings.HasPrefix(other.received, t.received[:max(0, len(t.received)-longestVarying)])
}

var (
	// Each starts with a literal, which makes the search of a large body quick.
	varyingOutput = []*regexp.Regexp{regexp.MustCompile(`\r\nDate: [^\r]+`), regexp.MustCompile(`boundary=[0-9a-f]{60}`), regexp.MustCompile(`--[0-9a-f]{60}`)}
	varyingLog    = regexp.MustCompile(`time=\S+|took=\S+|"time":"[^"]+"|"took":\d+`)
)

// play sends a stream in pieces of the given lengths and then the rest, closes its own
// half of the connection, and reads until the server closes the other.
func (s *side) play(t testing.TB, stream, pieces []byte) transcript {
	conn, err := net.Dial("tcp", s.address)
	proxytest.Must(t, err)
	defer conn.Close()
	_ = conn.(*net.TCPConn).SetLinger(0) // a long run would use up the ports
	if _ = conn.SetDeadline(time.Now().Add(time.Minute)); s.tls != nil {
		conn = tls.Client(conn, s.tls)
	}
	sent := make(chan error)
	go func() {
		var failed error
		for _, length := range pieces {
			n, err := conn.Write(stream[:min(int(length), len(stream))])
			stream, failed = stream[n:], errors.Join(failed, err)
			time.Sleep(100 * time.Microsecond)
		}
		_, err := conn.Write(stream)
		sent <- errors.Join(failed, err, conn.(interface{ CloseWrite() error }).CloseWrite())
	}()
	received, err := io.ReadAll(conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("the server never hung up, after %q", received)
	}
	reset := <-sent != nil || errors.Is(err, syscall.ECONNRESET)
	s.access.file.flush()
	logged, err := io.ReadAll(s.log)
	proxytest.Must(t, err)
	for _, varying := range varyingOutput {
		received = varying.ReplaceAllLiteral(received, []byte("VARIES"))
	}
	return transcript{
		received: string(received), reset: reset,
		logged: varyingLog.ReplaceAllString(strings.ReplaceAll(string(logged), conn.LocalAddr().String(), "CLIENT"), "VARIES"),
	}
}
