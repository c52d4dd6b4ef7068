package forward

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/url"

	"repoproxy/internal/serve/server"
)

// origin is what a CONNECT said. It poses as the connection's local address,
// which net/http puts in the context of every request.
type origin struct {
	target      endpoint
	credentials string
}

func (o *origin) Network() string { return "tcp" }
func (o *origin) String() string  { return o.target.String() }

type interceptedConn struct {
	net.Conn
	origin *origin
	forget func() bool
}

func (c *interceptedConn) LocalAddr() net.Addr { return c.origin }

func (c *interceptedConn) Close() error {
	c.forget()
	return c.Conn.Close()
}

// handoff is a listener for connections that this process already has.
type handoff struct {
	conns chan net.Conn
	open  context.Context
	close context.CancelFunc
}

func (h *handoff) Accept() (net.Conn, error) {
	select {
	case conn := <-h.conns:
		return conn, nil
	case <-h.open.Done():
		return nil, net.ErrClosed
	}
}

func (h *handoff) Close() error   { h.close(); return nil }
func (h *handoff) Addr() net.Addr { return &origin{} }

func (h *handoff) give(conn net.Conn) {
	select {
	case h.conns <- conn:
	case <-h.open.Done():
		_ = conn.Close()
	}
}

func (p *Proxy) startInnerServer() {
	p.inner = &handoff{conns: make(chan net.Conn)}
	p.inner.open, p.inner.close = context.WithCancel(context.Background())
	var handler http.Handler = http.HandlerFunc(p.serveInner)
	if p.opts.Access != nil {
		handler = p.opts.Access.Wrap(handler)
	}
	log := p.opts.Logger.With("connections", "intercepted")
	p.running.Go(func() {
		if err := server.Run(p.stopping, p.inner, server.Options{Handler: withAbsoluteURL(handler), Logger: log, Grace: p.opts.Grace}); err != nil {
			log.Error("stopped serving", "error", err)
		}
	})
}

func withAbsoluteURL(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !r.URL.IsAbs() {
			r = r.Clone(r.Context())
			r.URL.Scheme, r.URL.Host = "https", r.Host
		}
		next.ServeHTTP(w, r)
	})
}

// intercept hands the connection to the inner server, which also does the handshake.
func (p *Proxy) intercept(w http.ResponseWriter, r *http.Request, ca *authority, target endpoint) error {
	config, err := ca.serverConfig(target, p.connects)
	if err != nil {
		return err
	}
	from := &origin{target, r.Header.Get("Proxy-Authorization")}
	p.accept(w, r, func(client net.Conn) {
		forget := context.AfterFunc(p.cutting, func() { _ = client.Close() })
		p.inner.give(tls.Server(&interceptedConn{client, from, forget}, config))
	})
	return nil
}

// serveInner checks everything anew: the rules may have changed since the
// CONNECT, and a request can name any host.
func (p *Proxy) serveInner(w http.ResponseWriter, r *http.Request) {
	from := r.Context().Value(http.LocalAddrContextKey).(*origin)
	user, err := p.reader(r, from.credentials)
	if err != nil {
		w.Header().Set("Connection", "close") // only a new CONNECT can bring other credentials
		refuse(w, r, err)
		return
	}
	local, ok := p.routes.Load().localURL(r.URL)
	if !ok || !from.covers(r.URL) {
		refuse(w, r, forbidden("this URL is not under that of an upstream at %s", from.target))
		return
	}
	p.serveFile(w, r, user, local)
}

func (o *origin) covers(u *url.URL) bool { return u.Scheme == "https" && endpointOf(u) == o.target }
