// Package forward answers requests that use the server as an HTTP proxy, so that
// builds with hard-coded repository URLs get the cache.
//
// goproxy takes over accepted CONNECTs and mints certificates. Every response is
// written by an http.Server, because goproxy's own loops have no limits and can
// end a failed download as if it were whole.
package forward

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/elazarl/goproxy"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/router"
	"repoproxy/proxy"
)

// Options configure a Proxy. Router and Logger are required.
type Options struct {
	// Without Enabled, every proxy request is refused.
	Enabled bool
	// Intercept decrypts CONNECTs to upstreams, under an authority kept in DataDir.
	Intercept bool
	DataDir   string
	Router    *router.Router
	// OwnHosts are names of this machine, and PublicURL is the server's, if it has one.
	OwnHosts  []string
	PublicURL *url.URL
	// Parent chooses the next proxy for what is passed through, as http.Transport.Proxy does.
	Parent func(*http.Request) (*url.URL, error)
	// Access, if set, logs the requests on intercepted connections.
	Access *router.AccessLog
	// MaxTunnels and TunnelIdle bound what is passed through. Zero means the default.
	MaxTunnels int
	TunnelIdle time.Duration
	// Grace is the longest that Close waits for intercepted requests.
	Grace  time.Duration
	Logger *slog.Logger
}

// Proxy is the handler in front of the Router.
type Proxy struct {
	opts     Options
	routes   atomic.Pointer[routes]
	connects *goproxy.ProxyHttpServer
	inner    *handoff
	tunnels  chan struct{} // holds one token for each in use
	via      string        // by which it recognises a request of its own

	// stopping ends tunnels and idle connections, and cutting all that is left.
	stopping, cutting context.Context
	stop, cut         context.CancelFunc
	running           sync.WaitGroup
}

// New returns a Proxy that the caller must Close.
func New(opts Options, rules Rules) (*Proxy, error) {
	if opts.MaxTunnels == 0 {
		opts.MaxTunnels = defaultMaxTunnels
	}
	if opts.TunnelIdle == 0 {
		opts.TunnelIdle = defaultTunnelIdle
	}
	opts.Intercept = opts.Intercept && opts.Enabled
	p := &Proxy{opts: opts, tunnels: make(chan struct{}, opts.MaxTunnels), via: "1.1 repoproxy-" + rand.Text()}
	if err := p.Reconfigure(rules); err != nil {
		return nil, err
	}
	p.stopping, p.stop = context.WithCancel(context.Background())
	p.cutting, p.cut = context.WithCancel(context.Background())
	p.connects = newDispatcher(opts.Logger)
	if opts.Intercept {
		p.startInnerServer()
	}
	return p, nil
}

// Reconfigure applies rules to the requests that follow. If it fails to issue an
// authority, the rules hold all the same and nothing is intercepted. Calls must not overlap.
func (p *Proxy) Reconfigure(rules Rules) (err error) {
	next := newRoutes(rules)
	if hosts := next.secureHosts(); p.opts.Intercept && len(hosts) > 0 {
		if next.authority, err = ensureAuthority(p.opts.DataDir, hosts, p.opts.Logger); err != nil {
			err = fmt.Errorf("forward proxy's certificate authority: %w", err)
		}
	}
	p.routes.Store(next)
	return err
}

// Close ends tunnels at once, and intercepted requests when grace does. ServeHTTP
// must no longer be running.
func (p *Proxy) Close(grace context.Context) {
	defer p.cut()
	defer context.AfterFunc(grace, p.cut)()
	p.stop()
	p.running.Wait()
}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	isConnect := r.Method == http.MethodConnect
	switch {
	case !isConnect && (!r.URL.IsAbs() || p.isSelf(r, r.URL)):
		p.opts.Router.ServeHTTP(w, r)
	case !p.opts.Enabled:
		refuse(w, r, forbidden("this server is not a forward proxy; forward.enabled makes it one"))
	case slices.ContainsFunc(r.Header.Values("Via"), func(via string) bool { return strings.Contains(via, p.via) }):
		refuse(w, r, &proxy.Error{Status: http.StatusLoopDetected, Message: "the server's HTTP_PROXY or HTTPS_PROXY leads back to itself"})
	case isConnect:
		p.serveConnect(w, r)
	default:
		p.servePlain(w, r)
	}
}

func (p *Proxy) servePlain(w http.ResponseWriter, r *http.Request) {
	routes := p.routes.Load()
	user, err := p.reader(r, r.Header.Get("Proxy-Authorization"))
	if err != nil {
		refuse(w, r, err)
	} else if local, ok := routes.localURL(r.URL); ok {
		p.serveFile(w, r, user, local)
	} else if r.URL.Scheme == "http" && routes.tunnels(endpointOf(r.URL)) {
		p.passThrough(w, r)
	} else {
		refuse(w, r, forbidden("this URL is under no upstream's, and forward.tunnel does not let it pass"))
	}
}

// reader returns the sender of credentials, if they may read anything at all.
func (p *Proxy) reader(r *http.Request, credentials string) (*auth.User, error) {
	user, err := p.opts.Router.Identify(r, credentials)
	if err != nil {
		return nil, err
	}
	return user, user.NeedAnywhere(auth.Read)
}

// serveFile answers as the server's own URL local would.
func (p *Proxy) serveFile(w http.ResponseWriter, r *http.Request, user *auth.User, local *url.URL) {
	request, err := proxy.ParseURL(local)
	if err != nil {
		p.opts.Router.Files.Refuse(w, r, request, err)
		return
	}
	if u := p.opts.Router.Files.Routing().Upstream(request.Repository); u != nil {
		request.Layout = proxy.LayoutOf(u) // the client used the upstream's own URL
	}
	p.opts.Router.ServeFile(w, r, user, request)
}

func forbidden(format string, args ...any) error {
	return &proxy.Error{Status: http.StatusForbidden, Message: fmt.Sprintf(format, args...)}
}

// refuse turns a 401 into a 407: a client would answer a 401 with its password
// for the real repository.
func refuse(w http.ResponseWriter, r *http.Request, err error) {
	if e, ok := errors.AsType[*proxy.Error](err); ok && e.Status == http.StatusUnauthorized {
		w.Header().Set("Proxy-Authenticate", `Basic realm="repoproxy"`)
		err = &proxy.Error{Status: http.StatusProxyAuthRequired, Message: e.Message}
	}
	proxy.AsError(err).ServeHTTP(w, r)
}
