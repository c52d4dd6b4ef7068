package server

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
)

// largeSize is more than the sockets buffer.
const largeSize = 32 << 20

func pattern(size int) []byte { return bytes.Repeat([]byte("0123456789abcdefg"), size/17+1)[:size] }

// echoServer serves each request's path, prefixed by who answered.
//
// The shortcut takes paths under /hot. It serves SIZE bytes at /hot/memory/SIZE and
// /hot/file/SIZE, and one fewer than it declares at /hot/short/SIZE. The handler
// serves them at /cold/SIZE, and at /pausing/SIZE rests in the middle.
type echoServer struct {
	t           *testing.T
	address     string
	certificate atomic.Pointer[tls.Certificate]
	stall       time.Duration
	stop        func()
	ended       chan struct{}
	warnings    bytes.Buffer // to be read once it has ended
}

func echo(t *testing.T, secure bool, stall, grace time.Duration) *echoServer {
	t.Helper()
	listener, err := Listen("127.0.0.1:0")
	proxytest.Must(t, err)
	ctx, stop := context.WithCancel(context.Background())
	s := &echoServer{t: t, address: listener.Addr().String(), stall: stall, stop: stop, ended: make(chan struct{})}
	opts := Options{Handler: s, Shortcut: s.shortcut, Grace: grace, Logger: slog.New(slog.NewTextHandler(&s.warnings, &slog.HandlerOptions{Level: slog.LevelWarn}))}
	if secure {
		s.renewCertificate()
		opts.Certificate = s.certificate.Load
	}
	go func() {
		defer close(s.ended)
		if err := run(ctx, listener, opts, stall); err != nil {
			t.Error(err)
		}
	}()
	t.Cleanup(func() { stop(); <-s.ended })
	return s
}

func eachTransport(t *testing.T, test func(*testing.T, *echoServer)) {
	t.Run("plain", func(t *testing.T) { test(t, echo(t, false, stallLimit, time.Minute)) })
	t.Run("TLS", func(t *testing.T) { test(t, echo(t, true, stallLimit, time.Minute)) })
}

func (s *echoServer) renewCertificate() {
	certificate, _ := fakerepo.SelfSigned(s.t)
	s.certificate.Store(&certificate)
}

func (s *echoServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var size int
	if _, err := fmt.Sscanf(r.URL.Path, "/cold/%d", &size); err == nil {
		_, _ = w.Write(pattern(size))
	} else if _, err := fmt.Sscanf(r.URL.Path, "/pausing/%d", &size); err == nil {
		_, _ = w.Write(pattern(size)[:size/2])
		_ = http.NewResponseController(w).Flush()
		time.Sleep(2 * s.stall)
		_, _ = w.Write(pattern(size)[size/2:])
	} else {
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(w, "handler %s %d", r.URL.Path, len(body))
	}
}

func (s *echoServer) shortcut(head Head, reply Reply) bool {
	if !strings.HasPrefix(head.Path, "/hot") {
		return false
	}
	body := []byte("shortcut " + head.Path)
	size, from := len(body), "memory"
	if _, err := fmt.Sscanf(strings.ReplaceAll(head.Path, "/", " "), " hot %s %d", &from, &size); err != nil {
		from = "memory"
	} else if body = pattern(size); from == "short" {
		body = body[:size-1]
	}
	var file *os.File
	if from != "memory" {
		name := filepath.Join(s.t.TempDir(), "file")
		_ = os.WriteFile(name, body, 0o600) // a failure shows in the response
		body = nil
		file, _ = os.Open(name)
		defer file.Close()
	}
	_ = reply.Send(fmt.Appendf(nil, "HTTP/1.1 200 OK\r\nContent-Length: %d\r\n", size), body, file, int64(size))
	return true
}

func (s *echoServer) dialTCP() net.Conn {
	conn, err := net.Dial("tcp", s.address)
	proxytest.Must(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	return conn
}

// dial uses TLS if the server does.
func (s *echoServer) dial(protocols ...string) net.Conn {
	if s.certificate.Load() == nil {
		return s.dialTCP()
	}
	conn := tls.Client(s.dialTCP(), &tls.Config{InsecureSkipVerify: true, NextProtos: protocols})
	proxytest.Must(s.t, conn.Handshake())
	return conn
}

func ask(t *testing.T, conn net.Conn, responses *bufio.Reader, path string) *http.Response {
	t.Helper()
	fmt.Fprint(conn, get(path))
	response, err := http.ReadResponse(responses, nil)
	proxytest.Must(t, err)
	return response
}
