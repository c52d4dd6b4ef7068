package relay

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"sync"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/public"
	"repoproxy/internal/serve/lease"
	"repoproxy/proxy"
)

// Target is a repository that a build would ask.
type Target struct {
	lease.Repository
	// ForCentral is set if it has Central's id, or is a mirror of that.
	ForCentral bool
	// TrustStore is the file of the build's Java keystore, if that is known.
	TrustStore, TrustStorePassword string
}

// Login is what a build must send on a route: the password under a Basic username, or else
// in a header. The zero Login admits anybody.
type Login struct{ Username, Header, Password string }

func (l Login) admits(request *http.Request) bool {
	if l.Header != "" {
		return isEqual(request.Header.Get(l.Header), l.Password)
	}
	name, password, _ := request.BasicAuth()
	return l == Login{} || isEqual(name+":"+password, l.Username+":"+l.Password)
}

func isEqual(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

// Route leads from a URL of the relay to the server.
type Route struct {
	// Name is the same from run to run, and tells nothing of a URL's path.
	Name  string
	Login Login

	relay  *Relay
	target Target
	mu     sync.Mutex
	// path is that of the repository on the server, such as /maven2. It is empty until the lease has added it.
	path string
}

// URL is what the build asks in place of the repository's own.
func (route *Route) URL() string { return "http://" + route.relay.Address + "/" + route.Name }

// Plan says what becomes of a repository.
type Plan struct {
	// Relayed is false if the build must ask it directly.
	Relayed bool
	// Borrowed is set if the server will ask it, with the build's own login and network settings.
	Borrowed bool
	// NeedsLogin is set if its route gives what not everybody on the machine may have.
	NeedsLogin bool
	path       string
}

// Plan decides where a target leads.
func (r *Relay) Plan(t Target) Plan {
	key := public.Key(t.URL)
	if key == "" {
		return Plan{}
	}
	own := Plan{Relayed: true, NeedsLogin: r.Private || !r.Public, path: r.pathOnServer(t.URL)}
	routes := r.configuredRoutes()
	i := slices.IndexFunc(routes, func(route setup.Route) bool { return route.From == key })
	switch {
	case own.path != "":
	case i >= 0:
		own.path = strings.TrimPrefix(routes[i].To, r.URL)
	case t.ForCentral && r.Configured, r.Lease == nil && r.Offline:
		own.path = "/maven2"
	case r.Lease == nil:
		return Plan{}
	default:
		// The server may have a login of its own for a default upstream.
		service, _ := public.At(t.URL)
		own.Borrowed = true
		own.NeedsLogin = r.Private || service.Name != "" && !r.Public || service.Name != public.Central && (t.Username != "" || len(t.Headers) > 0)
	}
	return own
}

func (r *Relay) configuredRoutes() []setup.Route {
	return setup.Options{Server: r.URL, Upstreams: r.Upstreams}.Routes()
}

// pathOnServer returns the repository that a URL names if it is the server's own, as after "repoproxy setup".
func (r *Relay) pathOnServer(address string) string {
	rest, isOwn := strings.CutPrefix(loopbackKey(address), loopbackKey(r.URL)+"/")
	request, err := proxy.ParseURL(&url.URL{Path: r.ownRoute("/" + rest + "/")})
	switch {
	case !isOwn || err != nil || request.Layout != "" || request.Path.String() != "":
		return ""
	case request.Repository == "":
		return "/maven2"
	}
	return "/repository/" + url.PathEscape(request.Repository)
}

// ownRoute turns a path below the server's URL that is in the form of Nexus 2 or
// Artifactory into one under /repository/. The server's URL may have the start of that form.
func (r *Relay) ownRoute(path string) string {
	server, err := url.Parse(r.URL)
	if err != nil || proxy.Handles(path) {
		return path
	}
	old, ok := layout.ParseOldPath(&url.URL{Path: path}, "")
	if !ok {
		if old, ok = layout.ParseOldPath(&url.URL{Path: server.Path + path}, ""); !ok {
			return path
		}
	}
	named := func(name string) bool {
		return slices.ContainsFunc(r.Upstreams, func(u setup.Upstream) bool { return u.Name == name })
	}
	if !named(old.Name) && named(old.Remote()) {
		return old.In(old.Remote())
	}
	return old.In(old.Name)
}

func loopbackKey(address string) string {
	key := public.Key(address)
	if rest, found := strings.CutPrefix(key, "localhost:"); found {
		return "127.0.0.1:" + rest
	}
	return key
}

// Add returns the route to a target whose Plan is Relayed. The server hears of it at the first request.
func (r *Relay) Add(t Target, login Login) *Route {
	r.mu.Lock()
	defer r.mu.Unlock()
	route := &Route{Name: routeName(t.URL), Login: login, relay: r, target: t, path: r.Plan(t).path}
	// An earlier start of a tool may still be using the name.
	for n := 2; r.routes[route.Name] != nil && !r.routes[route.Name].isLike(route); n++ {
		route.Name = fmt.Sprintf("%s-%d", routeName(t.URL), n)
	}
	r.put(route)
	return route
}

func (route *Route) isLike(other *Route) bool {
	return route.Login == other.Login && reflect.DeepEqual(route.target, other.target)
}

// put needs mu.
func (r *Relay) put(route *Route) {
	r.routes[route.Name] = route
	close(r.arrived)
	r.arrived = make(chan struct{})
}

// routeName starts with the host, so that a build's log still says where a file is from.
func routeName(address string) string {
	key := public.Key(address)
	host := strings.Map(func(c rune) rune {
		if c == '.' || 'a' <= c && c <= 'z' || '0' <= c && c <= '9' {
			return c
		}
		return '-'
	}, strings.Split(key, "/")[0])
	sum := sha256.Sum256([]byte(key))
	return fmt.Sprintf("%s-%x", host, sum[:3])
}

func (r *Relay) await(ctx context.Context, name string) (*Route, error) {
	for {
		r.mu.Lock()
		route, arrived := r.routes[name], r.arrived
		r.mu.Unlock()
		if route != nil {
			return route, nil
		}
		select {
		case <-arrived:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// IsPublic reports whether a route stands for one of the public repositories.
func (r *Relay) IsPublic(route string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if found := r.routes[route]; found != nil {
		service, isPublic := public.At(found.target.URL)
		return isPublic && (service.Name == public.Central || found.target.Username == "" && len(found.target.Headers) == 0)
	}
	return false
}

// Base returns the path on the server of the repository that a route leads to.
func (r *Relay) Base(ctx context.Context, route string) (string, error) {
	found, err := r.await(ctx, route)
	if err != nil {
		return "", err
	}
	return found.base(ctx)
}

func (route *Route) base(ctx context.Context) (string, error) {
	route.mu.Lock()
	defer route.mu.Unlock()
	if route.path != "" {
		return route.path, nil
	}
	repository := route.target.Repository
	if address, err := url.Parse(repository.URL); err == nil && repository.Proxy == "" {
		// The server may have been started with other variables.
		if through, _ := http.ProxyFromEnvironment(&http.Request{URL: address}); through != nil {
			repository.Proxy = through.String()
		}
	}
	if route.target.TrustStore != "" && strings.HasPrefix(strings.ToLower(repository.URL), "https:") && !route.relay.Offline {
		repository.Authorities, _ = setup.TrustedIn(route.target.TrustStore, route.target.TrustStorePassword) // the system's may do
	}
	added, err := route.relay.Lease.Add(ctx, repository)
	if err == nil {
		route.path = "/repository/" + url.PathEscape(added.Handle)
	}
	return route.path, err
}
