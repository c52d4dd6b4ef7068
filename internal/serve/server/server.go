// Package server runs the HTTP listener, with limits that let a large download
// take as long as it needs and still drop a client that has stopped.
package server

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"repoproxy/internal/platform"
)

const (
	headerLimit = 10 * time.Second
	idleLimit   = 5 * time.Minute
)

// Listen opens the address, with an error that says what to do about a busy one.
func Listen(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if platform.IsAddressInUse(err) {
		return nil, fmt.Errorf("cannot listen on %s: address already in use; stop what uses it, or choose another with --listen", address)
	}
	return listener, err
}

// Options configure Run.
type Options struct {
	Handler http.Handler
	// Shortcut is optional.
	Shortcut Shortcut
	// Certificate, if set, turns on TLS and HTTP/2. It is asked at each handshake.
	Certificate func() *tls.Certificate
	Logger      *slog.Logger
	// Grace is how long requests in progress may go on after the context ends.
	Grace time.Duration
}

// Run serves until ctx ends, and returns when every handler has.
func Run(ctx context.Context, listener net.Listener, opts Options) error {
	var handlers, shortcuts tracker
	server := &http.Server{
		Handler:           handlers.track(watchBodies(opts.Handler, stallLimit)),
		ErrorLog:          slog.NewLogLogger(opts.Logger.Handler(), slog.LevelDebug),
		ReadHeaderTimeout: headerLimit,
		IdleTimeout:       idleLimit,
		MaxHeaderBytes:    32 << 10,
		ConnState:         noteIdle,
	}
	listener = watchedListener{listener, stallLimit}
	if opts.Shortcut != nil && opts.Certificate == nil {
		listener = shortcutListener{listener, opts.Shortcut, &shortcuts}
	}
	failed := make(chan error, 1)
	go func() {
		if opts.Certificate == nil {
			failed <- server.Serve(listener)
			return
		}
		server.TLSConfig = &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return opts.Certificate(), nil }}
		failed <- server.ServeTLS(listener, "", "")
	}()
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
		opts.Logger.Info("shutting down", "grace", opts.Grace)
		_ = listener.Close() // Serve fails on it, as intended
		<-failed
	}
	grace, cancel := context.WithTimeout(context.Background(), opts.Grace)
	defer cancel()
	shortcutsLeft := shortcuts.close()
	select {
	case <-shortcutsLeft.Done():
	case <-grace.Done():
	}
	if server.Shutdown(grace) != nil {
		opts.Logger.Warn("cutting off the requests that did not finish in time")
	}
	_ = server.Close() // its only error would be the listener's
	<-shortcutsLeft.Done()
	<-handlers.close().Done()
	return err
}
