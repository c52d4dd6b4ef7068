// Package fakerepo is a scriptable Maven repository on loopback, for tests and
// benchmarks. It behaves like Maven Central until told otherwise, and records
// every request.
//
// Paths are relative to the repository's root and have no leading slash. All
// methods are safe for concurrent use.
package fakerepo

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"testing"
	"time"

	"repoproxy/internal/testkit/loopback"
)

// Repo is a running fake repository.
type Repo struct {
	addr      string
	tlsConfig *tls.Config // nil for plain HTTP
	caFile    string
	// releasePort ends the hold that keeps the port ours while it is closed.
	releasePort func()

	// lifecycle is never taken by a handler, so it may be held while waiting
	// for the server.
	lifecycle sync.Mutex
	stop      func() // nil while stopped

	mu        sync.Mutex
	files     map[string]file
	tree      tree
	scripts   map[string]http.HandlerFunc
	checksums ChecksumMode
	listings  bool
	delay     time.Duration
	requests  []Request
}

// New starts an empty repository that is closed when the test ends.
func New(t testing.TB) *Repo {
	t.Helper()
	repo := Start()
	t.Cleanup(repo.Close)
	return repo
}

// NewTLS is New over HTTPS. Each repository has a certificate authority of its
// own, so trusting one does not trust another.
func NewTLS(t testing.TB) *Repo {
	t.Helper()
	certificate, caFile := SelfSigned(t)
	repo := start(&tls.Config{Certificates: []tls.Certificate{certificate}}, caFile)
	t.Cleanup(repo.Close)
	return repo
}

// Start starts an empty repository that the caller must Close. Like
// httptest.NewServer, it panics if it cannot listen.
func Start() *Repo {
	return start(nil, "")
}

func start(tlsConfig *tls.Config, caFile string) *Repo {
	listener, releasePort, err := loopback.Listen()
	if err != nil {
		panic(fmt.Sprintf("fakerepo: %v", err))
	}
	repo := &Repo{
		addr:        listener.Addr().String(),
		tlsConfig:   tlsConfig,
		caFile:      caFile,
		releasePort: releasePort,
		files:       map[string]file{},
		scripts:     map[string]http.HandlerFunc{},
	}
	repo.stop = repo.serve(listener)
	return repo
}

// URL returns the repository's root, without a trailing slash.
func (r *Repo) URL() string {
	if r.tlsConfig != nil {
		return "https://" + r.addr
	}
	return "http://" + r.addr
}

// CAFile returns the PEM file that verifies a repository made by NewTLS, and
// "" for any other.
func (r *Repo) CAFile() string {
	return r.caFile
}

// Stop closes the port and every open connection, and cancels the contexts of
// running scripts. Content, settings and recorded requests are kept.
func (r *Repo) Stop() {
	r.lifecycle.Lock()
	defer r.lifecycle.Unlock()
	if r.stop != nil {
		r.stop()
		r.stop = nil
	}
}

// Restart reopens the port that Stop closed. It does nothing to a running
// repository, and panics if the port cannot be had.
func (r *Repo) Restart() {
	r.lifecycle.Lock()
	defer r.lifecycle.Unlock()
	if r.stop != nil {
		return
	}
	// A child that the test has forked keeps the old listener open until its exec.
	deadline := time.Now().Add(5 * time.Second)
	for {
		listener, err := net.Listen("tcp", r.addr)
		if err == nil {
			r.stop = r.serve(listener)
			return
		}
		if time.Now().After(deadline) {
			panic(fmt.Sprintf("fakerepo: %v", err))
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// Close releases the repository. It may be called more than once.
func (r *Repo) Close() {
	r.Stop()
	r.releasePort()
}

// serve answers on listener until the returned function is called.
func (r *Repo) serve(listener net.Listener) (stop func()) {
	if r.tlsConfig != nil {
		listener = tls.NewListener(listener, r.tlsConfig)
	}
	ctx, cancel := context.WithCancel(context.Background())
	server := &http.Server{
		Handler:     r,
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	if r.tlsConfig != nil {
		// Tests provoke failed handshakes on purpose.
		server.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = server.Serve(listener) // always an error, once closed
	}()
	return func() {
		// Connections go first: a script woken by its context must not be able
		// to end its response cleanly.
		_ = server.Close()
		cancel()
		<-done
	}
}
