package upstream

import (
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/public"
)

// peers is what an upstream knows of the server that it is part of.
type peers struct {
	all    []*Upstream
	served func(*Upstream) (layout.Path, bool)
}

// Link tells upstreams of each other. One that redirects to the same file at another then
// returns a *Referral, and a rate limit holds for all that share the host. served returns
// a file that an upstream gave before this process began, if one is known.
func Link(all []*Upstream, served func(*Upstream) (layout.Path, bool)) {
	for _, u := range all {
		u.peers.Store(&peers{all, served})
	}
}

func (u *Upstream) servedEarlier() (layout.Path, bool) {
	if p := u.peers.Load(); p != nil && p.served != nil {
		return p.served(u)
	}
	return layout.Path{}, false
}

func (u *Upstream) isAnonymous() bool {
	c := &u.config
	for name := range c.Headers {
		if !strings.EqualFold(name, "User-Agent") {
			return false
		}
	}
	return c.Username == "" && c.Password == ""
}

// anonymousPeers include the upstream itself. One with credentials is left out: a redirect
// must not borrow them, and its limits are its account's.
func (u *Upstream) anonymousPeers() []*Upstream {
	all := []*Upstream{u}
	if p := u.peers.Load(); p != nil {
		all = p.all
	}
	return slices.DeleteFunc(slices.Clone(all), func(other *Upstream) bool { return !other.isAnonymous() })
}

// addressesOf returns a base URL, and the others of the same public repository.
func addressesOf(base *url.URL) []*url.URL {
	all := []*url.URL{base}
	service, _ := public.At(base.String())
	for _, text := range service.URLs {
		address, _ := url.Parse(text + "/") // they are constants
		all = append(all, address)
	}
	return all
}

// keeps reports whether a URL is where the upstream, or one of its mirrors, keeps a file.
func (u *Upstream) keeps(target *url.URL, location string) bool {
	return slices.ContainsFunc(u.endpoints, func(e *endpoint) bool {
		return slices.ContainsFunc(e.addresses, func(base *url.URL) bool { return sameOrigin(target, base) && target.Path == base.Path+location })
	})
}

// peerWith returns the other upstream that keeps the file at a location under a URL, or nil.
// One that checks less than this one does not count, or a redirect would lift a protection.
func (u *Upstream) peerWith(target *url.URL, location string) *Upstream {
	if u.keeps(target, location) {
		return nil
	}
	for _, other := range u.anonymousPeers() {
		isLaxer := other.config.MinAge < u.config.MinAge || u.config.Checksums == Require && other.config.Checksums != Require
		if !isLaxer && other.Layout().Equal(u.Layout()) && other.keeps(target, location) {
			return other
		}
	}
	return nil
}

// peersAt returns the breakers of the endpoints on a URL's host.
func (u *Upstream) peersAt(target *url.URL) (all []*breaker) {
	for _, other := range u.anonymousPeers() {
		for _, e := range other.endpoints {
			if slices.ContainsFunc(e.addresses, func(base *url.URL) bool { return sameOrigin(target, base) }) {
				all = append(all, &e.breaker)
			}
		}
	}
	return all
}

func (u *Upstream) restPeersAt(target *url.URL, except *breaker, pause time.Duration, cause error) {
	for _, b := range u.peersAt(target) {
		if b != except {
			_ = b.rest(pause, cause) // the error is for its own next request
		}
	}
}

// breakerOf returns the breaker of the host that a request has gone to.
func (e *endpoint) breakerOf(target *url.URL) *breaker {
	if sameOrigin(target, e.base) {
		return &e.breaker
	}
	if known := e.upstream.peersAt(target); len(known) > 0 {
		return known[0]
	}
	return e.upstream.otherHosts.breakerOf(target.Scheme+"://"+strings.ToLower(target.Host), e.upstream)
}

// otherHosts are those that redirects lead to, and that belong to no upstream.
type otherHosts struct {
	mu       sync.Mutex
	breakers map[string]*breaker
}

func (h *otherHosts) breakerOf(origin string, u *Upstream) *breaker {
	const maxHosts = 256 // some stores have a name for every bucket
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.breakers[origin] == nil {
		if h.breakers == nil || len(h.breakers) >= maxHosts {
			h.breakers = map[string]*breaker{}
		}
		h.breakers[origin] = &breaker{interval: u.config.Timing.Trial, log: u.log, health: Health{URL: origin}}
	}
	return h.breakers[origin]
}
