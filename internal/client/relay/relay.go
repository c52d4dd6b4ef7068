// Package relay is the loopback server that a build talks to under "repoproxy run". It leads
// each of the build's repositories to the proxy, keeps the proxy's token from the build and
// the build's logins from other users of the machine, and counts the files.
package relay

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/internal/client/preload"
	"repoproxy/internal/client/setup"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/lease"
	"repoproxy/proxy"
)

// The server does not prefetch for an agent whose name starts so.
const userAgent = "repoproxy/run"

// Server is the proxy that a run uses.
type Server struct {
	// URL is the server's own. Client leads to it, or to the Lease if there is one.
	URL    string
	Client *api.Client
	// Lease is nil for a server that cannot take a build's repositories as upstreams.
	Lease *lease.Lease
	// Upstreams take the place of the repositories at their addresses. If they were
	// Configured, they also take that of Central and its mirror.
	Upstreams  []setup.Upstream
	Configured bool
	// Public is set if anybody on the machine could read those.
	Public, Offline bool
	// Deploys is set if a build may deploy to the server with the Client's token, and
	// Exchanged if that came from a JWT in REPOPROXY_TOKEN, which is no password itself.
	Deploys, Exchanged bool
	// Superseded is a job's saved token, in whose place the Client has a newer one.
	Superseded string
}

// Options configure a Relay.
type Options struct {
	Server
	// Address is the host and port at which the caller serves the Relay.
	Address string
	// Tag, if set, records the build's requests.
	Tag string
	// Key is what Gradle's init script logs in with.
	Key string
	// DeployLogin is what Maven deploys with.
	DeployLogin Login
	// Private makes every repository need a login.
	Private bool
}

// Relay is an http.Handler. It is safe for concurrent use.
type Relay struct {
	Options
	Tally
	forward *httputil.ReverseProxy
	// explained is set once a HEAD that failed has been repeated for its message.
	explained atomic.Bool

	mu     sync.Mutex
	routes map[string]*Route
	// arrived is closed and replaced when a route is added.
	arrived chan struct{}
	gradle  gradleStart
	notice  []func(preload.File, int)
}

// exchange is a request on its way to the server.
type exchange struct {
	file   preload.File
	target *url.URL
}

type exchangeKey struct{}

// New returns a Relay with no routes.
func New(opts Options) *Relay {
	r := &Relay{Options: opts, routes: map[string]*Route{}, arrived: make(chan struct{})}
	r.forward = &httputil.ReverseProxy{
		Transport: opts.Client.HTTP.Transport, Rewrite: r.rewrite, ModifyResponse: r.inspect, FlushInterval: 100 * time.Millisecond,
		ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError),
		ErrorHandler: func(w http.ResponseWriter, request *http.Request, err error) {
			if request.Context().Err() == nil {
				r.fail(w, request, request.Context().Value(exchangeKey{}).(exchange).file, fmt.Errorf("no answer from %s: %w", r.URL, err))
			}
		},
	}
	return r
}

// Observe has fn called with the status of each GET that follows.
func (r *Relay) Observe(fn func(preload.File, int)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.notice = append(r.notice, fn)
}

func (r *Relay) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	if request.Host != r.Address { // a web page can point its own name at this address
		(&proxy.Error{Status: http.StatusForbidden, Message: "this server answers only as " + r.Address}).ServeHTTP(w, request)
		return
	} else if strings.HasPrefix(request.URL.Path, deployPrefix) {
		r.serveDeploy(w, request)
		return
	}
	route, rest, err := r.routeOf(request)
	var path layout.Path
	if err == nil {
		if path, err = layout.Parse(rest); err != nil {
			err = &proxy.Error{Status: http.StatusBadRequest, Message: err.Error()}
		}
	}
	if err != nil {
		proxy.AsError(err).ServeHTTP(w, request)
		return
	}
	file := preload.File{Repository: route.Name, Path: path}
	base, err := route.base(request.Context())
	var target *url.URL
	if err == nil {
		target, err = url.Parse(r.location(r.Tag, base, path))
	}
	if err != nil {
		r.fail(w, request, file, err)
		return
	}
	r.forward.ServeHTTP(w, request.WithContext(context.WithValue(request.Context(), exchangeKey{}, exchange{file, target})))
}

// routeOf returns the route of a request that may take it, and the path below that.
func (r *Relay) routeOf(request *http.Request) (_ *Route, path string, _ error) {
	if request.Method != http.MethodGet && request.Method != http.MethodHead {
		return nil, "", &proxy.Error{Status: http.StatusMethodNotAllowed, Message: "this URL of repoproxy run is for downloads only; publish to the repository's own URL"}
	}
	if rest, ok := strings.CutPrefix(request.URL.EscapedPath(), gradlePrefix); ok {
		return r.gradleRoute(request, rest)
	}
	name, path, _ := strings.Cut(strings.TrimPrefix(request.URL.Path, "/"), "/")
	r.mu.Lock()
	route := r.routes[name]
	r.mu.Unlock()
	switch {
	case route == nil: // not a 404, which a build would take for an absent file
		return nil, "", &proxy.Error{Status: http.StatusBadRequest, Message: "this run has no such repository"}
	case !route.Login.admits(request):
		return nil, "", errLogin()
	}
	return route, path, nil
}

func errLogin() error {
	return &proxy.Error{Status: http.StatusUnauthorized, Message: "this repository is for the build that repoproxy run has started"}
}

func (r *Relay) location(tag, base string, path layout.Path) string {
	if tag != "" {
		base = "/tag/" + tag + base
	}
	return r.Client.Server + base + "/" + layout.Escape(path.String())
}

// rewrite passes on nothing of the build's login.
func (r *Relay) rewrite(p *httputil.ProxyRequest) {
	p.Out.URL, p.Out.Host, p.Out.Header = p.In.Context().Value(exchangeKey{}).(exchange).target, "", r.header(p.In.Context(), " "+p.In.UserAgent())
	for _, name := range []string{"Range", "If-Range", "If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"} {
		if values := p.In.Header[name]; values != nil {
			p.Out.Header[name] = values
		}
	}
}

func (r *Relay) header(ctx context.Context, agentSuffix string) http.Header {
	header := http.Header{"User-Agent": {userAgent + agentSuffix}}
	r.Client.Authorize(ctx, header)
	return header
}

// advice says what to do about a 401.
func (r *Relay) advice() string {
	return cmp.Or(r.Client.Advice(), "give repoproxy run a --token, or run repoproxy login")
}

func (r *Relay) inspect(response *http.Response) error {
	file := response.Request.Context().Value(exchangeKey{}).(exchange).file
	var said string
	if response.StatusCode >= http.StatusBadRequest {
		said = readMessage(response)
		response.Body.Close()
		response.Body = io.NopCloser(strings.NewReader(said + "\n"))
		response.Header.Del("Content-Length")
		response.ContentLength = -1
	}
	if request := response.Request; request.Method == http.MethodHead && said != "" && response.StatusCode != http.StatusNotFound && r.explained.CompareAndSwap(false, true) {
		// The run's line names the first failure's cause, which only a body has.
		if _, _, err := r.ask(request.Context(), http.MethodGet, request.URL.String()); err != nil {
			said = strings.TrimPrefix(err.Error(), fs.ErrPermission.Error()+": ")
		}
	}
	if response.StatusCode == http.StatusUnauthorized { // the build's own login would not help
		response.StatusCode, said = http.StatusForbidden, said+"; "+r.advice()
		response.Header.Del("WWW-Authenticate")
	}
	r.answered(response.Request.Method, file, answer{response.StatusCode, r.isCached(response), said})
	return nil
}

func readMessage(response *http.Response) string {
	text, _ := io.ReadAll(io.LimitReader(response.Body, 2<<10)) // the status is enough without it
	if said := strings.TrimSpace(string(text)); said != "" && strings.HasPrefix(response.Header.Get("Content-Type"), "text/plain") {
		return said
	}
	return "the server answered " + response.Status
}

// isCached reports whether no upstream sent the file just now.
func (r *Relay) isCached(response *http.Response) bool {
	return r.Offline || !strings.Contains(response.Header.Get("Cache-Status"), "fwd=uri-miss")
}

func (r *Relay) fail(w http.ResponseWriter, request *http.Request, file preload.File, err error) {
	r.answered(request.Method, file, answer{status: http.StatusBadGateway, message: err.Error()})
	(&proxy.Error{Status: http.StatusBadGateway, Message: err.Error()}).ServeHTTP(w, request)
}

func (r *Relay) answered(method string, file preload.File, a answer) {
	r.record(file, a)
	r.mu.Lock()
	observers := r.notice
	r.mu.Unlock()
	if method == http.MethodGet {
		for _, notice := range observers {
			notice(file, a.status)
		}
	}
}
