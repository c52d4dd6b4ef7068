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

// Run serves until ctx ends, and returns when every handler has. With no request
// in progress, that is at once.
func Run(ctx context.Context, listener net.Listener, opts Options) error {
	return run(ctx, listener, opts, stallLimit)
}

func run(ctx context.Context, listener net.Listener, opts Options, stallLimit time.Duration) error {
	var handlers tracker
	conns := connections{open: map[net.Conn]connState{}}
	server := &http.Server{
		Handler:           handlers.track(watchBodies(watchStreams(opts.Handler, stallLimit), stallLimit)),
		ErrorLog:          slog.NewLogLogger(opts.Logger.Handler(), slog.LevelDebug),
		ReadHeaderTimeout: headerLimit,
		IdleTimeout:       idleLimit,
		MaxHeaderBytes:    32 << 10,
		ConnState:         conns.note,
	}
	listener = watchedListener{listener, stallLimit}
	if opts.Certificate != nil {
		listener = newHandshakeListener(listener, server, opts.Certificate)
	}
	if opts.Shortcut != nil {
		listener = shortcutListener{listener, opts.Shortcut}
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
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
	if conns.drain(grace, server) {
		opts.Logger.Warn("cutting off the requests that did not finish in time")
	}
	handlers.close()
	return err
}
