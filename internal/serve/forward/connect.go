package forward

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"

	"github.com/elazarl/goproxy"

	"repoproxy/proxy"
)

// takeover is given the client's connection once its CONNECT is accepted, and owns it.
type takeover func(client net.Conn)

type takeoverKey struct{}

// newDispatcher returns a goproxy that accepts a CONNECT only if it comes with a
// takeover. Left to its defaults, goproxy would relay anything.
func newDispatcher(log *slog.Logger) *goproxy.ProxyHttpServer {
	dispatcher := goproxy.NewProxyHttpServer()
	dispatcher.Logger = slog.NewLogLogger(log.Handler(), slog.LevelDebug)
	dispatcher.OnRequest().HandleConnectFunc(func(host string, ctx *goproxy.ProxyCtx) (*goproxy.ConnectAction, string) {
		take, accepted := ctx.Req.Context().Value(takeoverKey{}).(takeover)
		if !accepted {
			return goproxy.RejectConnect, host
		}
		return &goproxy.ConnectAction{Action: goproxy.ConnectHijack, Hijack: func(_ *http.Request, client net.Conn, _ *goproxy.ProxyCtx) {
			_, _ = io.WriteString(client, "HTTP/1.1 200 Connection established\r\n\r\n") // the first read fails too
			take(client)
		}}, host
	})
	dispatcher.OnRequest().DoFunc(func(r *http.Request, _ *goproxy.ProxyCtx) (*http.Request, *http.Response) {
		return r, goproxy.NewResponse(r, goproxy.ContentTypeText, http.StatusForbidden, "not relayed\n")
	})
	return dispatcher
}

// accept answers a CONNECT with 200, and reports whether take was called.
func (p *Proxy) accept(w http.ResponseWriter, r *http.Request, take takeover) (taken bool) {
	noting := takeover(func(client net.Conn) {
		taken = true
		take(client)
	})
	p.connects.ServeHTTP(earlyBytesKeeper{w}, r.WithContext(context.WithValue(r.Context(), takeoverKey{}, noting)))
	return taken
}

// earlyBytesKeeper hands goproxy a connection that starts with what the client sent along
// with its CONNECT. goproxy drops the buffer in which net/http has left that.
type earlyBytesKeeper struct{ http.ResponseWriter }

func (w earlyBytesKeeper) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffered, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err == nil && buffered.Reader.Buffered() > 0 {
		conn = &prefixedConn{conn, io.MultiReader(io.LimitReader(buffered, int64(buffered.Reader.Buffered())), conn)}
	}
	return conn, buffered, err
}

type prefixedConn struct {
	net.Conn
	from io.Reader
}

func (c *prefixedConn) Read(p []byte) (int, error) { return c.from.Read(p) }

// serveConnect refuses on the ResponseWriter itself, where the access log sees the status.
func (p *Proxy) serveConnect(w http.ResponseWriter, r *http.Request) {
	routes, target := p.routes.Load(), endpointOf(r.URL)
	isUpstream := routes.isSecureUpstream(target)
	_, err := p.reader(r, r.Header.Get("Proxy-Authorization"))
	switch {
	case err != nil:
	case r.ProtoMajor != 1:
		err = forbidden("CONNECT is accepted over HTTP/1 only")
	case isUpstream && p.opts.Intercept && routes.authority == nil:
		err = &proxy.Error{Status: http.StatusServiceUnavailable, Message: "the server has no certificate authority; its log says why"}
	case isUpstream && p.opts.Intercept: // ahead of tunnel, where a wildcard would bypass the policy
		err = p.intercept(w, r, routes.authority, target)
	case routes.tunnels(target):
		err = p.tunnel(w, r, target)
	case isUpstream:
		err = forbidden("%s is an upstream, but HTTPS can be cached only with forward.intercept; forward.tunnel would let it pass uncached", target)
	default:
		err = forbidden("%.300s is neither an https upstream nor listed in forward.tunnel", target)
	}
	if err != nil {
		// Java shows its user the status alone.
		if refusal := proxy.AsError(err); refusal.Status != http.StatusUnauthorized {
			p.opts.Logger.Info("refused a CONNECT", "client", r.RemoteAddr, "reason", refusal.Message)
		}
		refuse(w, r, err)
	}
}
