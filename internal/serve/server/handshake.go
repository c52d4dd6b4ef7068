package server

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
)

const http2Protocol = "h2"

// handshakeListener returns TLS connections after their handshakes, when it is
// known which protocol they speak. net/http takes HTTP/2 only on a bare *tls.Conn,
// and the shortcut has to wrap the others.
//
// A connection whose handshake failed is returned too. It repeats its error to
// net/http, which logs it, and answers a client that spoke plain HTTP.
type handshakeListener struct {
	net.Listener
	server      *http.Server
	certificate func() *tls.Certificate

	start    sync.Once
	accepted chan acceptance
	open     context.Context
	close    context.CancelFunc
	running  sync.WaitGroup
}

type acceptance struct {
	conn net.Conn
	err  error
}

func newHandshakeListener(inner net.Listener, server *http.Server, certificate func() *tls.Certificate) *handshakeListener {
	l := &handshakeListener{Listener: inner, server: server, certificate: certificate, accepted: make(chan acceptance)}
	l.open, l.close = context.WithCancel(context.Background())
	return l
}

func (l *handshakeListener) Accept() (net.Conn, error) {
	l.start.Do(func() {
		config := &tls.Config{
			NextProtos:     []string{"http/1.1"},
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return l.certificate(), nil },
		}
		if l.server.TLSNextProto[http2Protocol] != nil { // Serve has set it up by now, unless GODEBUG forbids
			config.NextProtos = []string{http2Protocol, "http/1.1"}
		}
		l.running.Go(func() { l.acceptAll(config) })
	})
	select {
	case next := <-l.accepted:
		return next.conn, next.err
	case <-l.open.Done():
		return nil, net.ErrClosed
	}
}

// acceptAll passes errors on, and so keeps to the pauses that net/http makes after them.
func (l *handshakeListener) acceptAll(config *tls.Config) {
	for l.open.Err() == nil {
		conn, err := l.Listener.Accept()
		if err != nil {
			l.hand(acceptance{err: err})
			continue
		}
		if watched, ok := conn.(*watchedConn); ok {
			conn = &batchConn{watchedConn: watched}
		}
		l.running.Go(func() {
			ctx, cancel := context.WithTimeout(l.open, headerLimit)
			defer cancel()
			secure := tls.Server(conn, config)
			_ = secure.HandshakeContext(ctx)
			if !l.hand(acceptance{conn: secure}) {
				_ = conn.Close()
			}
		})
	}
}

func (l *handshakeListener) hand(next acceptance) bool {
	select {
	case l.accepted <- next:
		return true
	case <-l.open.Done():
		return false
	}
}

// Close also ends the handshakes in progress.
func (l *handshakeListener) Close() error {
	l.start.Do(func() {}) // so that nothing starts during the wait
	l.close()
	defer l.running.Wait()
	return l.Listener.Close()
}
