package forward

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"sync"
	"time"

	"repoproxy/internal/platform"
	"repoproxy/proxy"
)

const (
	defaultMaxTunnels = 256
	defaultTunnelIdle = 5 * time.Minute
	dialLimit         = 15 * time.Second
	parentHeadLimit   = 32 << 10
)

func (p *Proxy) reserveTunnel() error {
	select {
	case p.tunnels <- struct{}{}:
		return nil
	default:
		return &proxy.Error{Status: http.StatusServiceUnavailable, Message: fmt.Sprintf("all %d tunnels are in use", cap(p.tunnels)), RetryAfter: 5 * time.Second}
	}
}

func (p *Proxy) releaseTunnel() { <-p.tunnels }

func unreachable(target endpoint, err error) error {
	return &proxy.Error{Status: http.StatusBadGateway, Message: fmt.Sprintf("cannot reach %s: %v", target, err)}
}

// tunnel relays outside the handler, since the server waits for handlers before Close is called.
func (p *Proxy) tunnel(w http.ResponseWriter, r *http.Request, target endpoint) error {
	if err := p.reserveTunnel(); err != nil {
		return err
	}
	remote, err := p.openTunnel(r, target)
	if err != nil {
		p.releaseTunnel()
		return unreachable(target, err)
	}
	taken := p.accept(w, r, func(client net.Conn) {
		p.running.Go(func() {
			defer p.releaseTunnel()
			relay(p.stopping, client, remote)
		})
	})
	if !taken {
		_ = remote.Close()
		p.releaseTunnel()
	}
	return nil
}

// relay copies both ways until the remote end is done or idle, or ctx ends.
func relay(ctx context.Context, client net.Conn, remote *idleConn) {
	closeBoth := func() { _, _ = client.Close(), remote.Close() }
	defer context.AfterFunc(ctx, closeBoth)()
	var sending sync.WaitGroup
	sending.Go(func() {
		_, err := io.Copy(remote, client)
		if half, ok := remote.Conn.(interface{ CloseWrite() error }); err != nil || !ok || half.CloseWrite() != nil {
			closeBoth()
		}
	})
	// The client's ReadFrom would count the remote end's silence as a stalled write.
	_, _ = io.Copy(struct{ io.Writer }{client}, remote)
	closeBoth()
	sending.Wait()
}

// idleConn fails once nothing has moved in either direction for limit.
type idleConn struct {
	net.Conn
	limit time.Duration
}

func (c *idleConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.limit)) // fails only if closed, as Read then does
	return c.Conn.Read(p)
}

func (c *idleConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.limit))
	return c.Conn.Write(p)
}

func (p *Proxy) dial(ctx context.Context, address string) (*idleConn, error) {
	conn, err := platform.Dialer{}.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return &idleConn{conn, p.opts.TunnelIdle}, nil
}

// parentFor returns nil where there is no parent proxy, or it is this server.
func (p *Proxy) parentFor(r *http.Request, target *url.URL) (*url.URL, error) {
	if p.opts.Parent == nil {
		return nil, nil
	}
	parent, err := p.opts.Parent(&http.Request{URL: target})
	if err != nil || parent != nil && parent.Scheme != "http" && parent.Scheme != "https" {
		// The cause is left out, since it may quote a password.
		return nil, fmt.Errorf("the server's proxy for %s is not an http or https URL", target.Scheme)
	}
	if parent == nil || p.isSelf(r, parent) {
		return nil, nil
	}
	return parent, nil
}

func (p *Proxy) openTunnel(r *http.Request, target endpoint) (*idleConn, error) {
	ctx, cancel := context.WithTimeout(r.Context(), dialLimit)
	defer cancel()
	parent, err := p.parentFor(r, &url.URL{Scheme: "https", Host: target.String()})
	if err != nil {
		return nil, err
	} else if parent == nil {
		return p.dial(ctx, target.String())
	}
	conn, err := p.dial(ctx, endpointOf(parent).String())
	if err != nil {
		return nil, err
	}
	if parent.Scheme == "https" {
		conn.Conn = tls.Client(conn.Conn, &tls.Config{ServerName: parent.Hostname()})
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	header := http.Header{"Via": append(r.Header.Values("Via"), p.via)}
	if err := askParent(conn, parent.User, target, header); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

func askParent(conn net.Conn, user *url.Userinfo, target endpoint, header http.Header) error {
	if user != nil {
		password, _ := user.Password()
		header.Set("Proxy-Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password)))
	}
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: target.String()}, Host: target.String(), Header: header}
	if err := request.Write(conn); err != nil {
		return err
	}
	response, err := http.ReadResponse(bufio.NewReader(io.LimitReader(byteByByte{conn}, parentHeadLimit)), request)
	if err == nil && response.StatusCode/100 != 2 {
		err = fmt.Errorf("the parent proxy answered %d", response.StatusCode)
	}
	return err
}

// byteByByte keeps a bufio.Reader from taking the tunnel's first bytes.
type byteByByte struct{ io.Reader }

func (b byteByByte) Read(p []byte) (int, error) { return b.Reader.Read(p[:min(len(p), 1)]) }

// passThrough relays one plain request. ReverseProxy drops the hop-by-hop
// headers, Proxy-Authorization among them, and aborts a response that breaks off.
func (p *Proxy) passThrough(w http.ResponseWriter, r *http.Request) {
	if err := p.reserveTunnel(); err != nil {
		refuse(w, r, err)
		return
	}
	defer p.releaseTunnel()
	relay := httputil.ReverseProxy{
		Rewrite: func(request *httputil.ProxyRequest) {
			request.Out.URL.RawQuery = r.URL.RawQuery
			request.Out.Header.Add("Via", p.via)
			// An upgraded connection would hold up shutdown; CONNECT serves that need.
			request.Out.Header.Del("Connection")
			request.Out.Header.Del("Upgrade")
		},
		Transport: &http.Transport{
			Proxy:              func(*http.Request) (*url.URL, error) { return p.parentFor(r, r.URL) },
			DialContext:        func(ctx context.Context, _, address string) (net.Conn, error) { return p.dial(ctx, address) },
			DisableKeepAlives:  true,
			DisableCompression: true,
		},
		ErrorLog: slog.NewLogLogger(p.opts.Logger.Handler(), slog.LevelDebug),
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			refuse(w, r, unreachable(endpointOf(r.URL), err))
		},
	}
	relay.ServeHTTP(w, r)
}
