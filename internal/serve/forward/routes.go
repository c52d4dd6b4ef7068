package forward

import (
	"cmp"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"slices"
	"strings"
)

// Rules are what a reload can change.
type Rules struct {
	// Bases are in order of priority, which decides between equal URLs.
	Bases []Base
	// Tunnel holds "host:port" and "*.host:port".
	Tunnel []string
}

// Base is an upstream's URL or a mirror's, without a trailing slash.
type Base struct {
	Upstream string
	URL      *url.URL
}

// endpoint is a host and port in the one spelling that is compared.
type endpoint struct{ host, port string }

func (e endpoint) String() string { return net.JoinHostPort(e.host, e.port) }

func endpointOf(u *url.URL) endpoint {
	host, port := strings.ToLower(u.Hostname()), u.Port()
	if ip, err := netip.ParseAddr(host); err == nil {
		host = ip.Unmap().String()
	}
	switch u.Scheme {
	case "http":
		port = cmp.Or(port, "80")
	case "https":
		port = cmp.Or(port, "443")
	}
	return endpoint{host, port}
}

func (e endpoint) isLoopback() bool {
	ip, err := netip.ParseAddr(e.host)
	return e.host == "localhost" || err == nil && ip.IsLoopback()
}

// routes are Rules, ready for use. They never change.
type routes struct {
	bases     []Base // longest path first
	tunnel    []endpoint
	authority *authority // nil if nothing is intercepted
}

func newRoutes(rules Rules) *routes {
	r := &routes{}
	for _, base := range rules.Bases {
		if base.URL.Scheme == "http" || base.URL.Scheme == "https" {
			r.bases = append(r.bases, base)
		}
	}
	slices.SortStableFunc(r.bases, func(a, b Base) int { return len(b.URL.Path) - len(a.URL.Path) })
	for _, entry := range rules.Tunnel {
		r.tunnel = append(r.tunnel, endpointOf(&url.URL{Host: entry}))
	}
	return r
}

// localURL returns the server's own URL for one that lies under an upstream's.
func (r *routes) localURL(target *url.URL) (*url.URL, bool) {
	at, cleaned := endpointOf(target), path.Clean("/"+target.Path)
	for _, base := range r.bases {
		rest, under := strings.CutPrefix(target.Path, base.URL.Path)
		under = under && (rest == "" || rest[0] == '/')
		staysUnder := strings.HasPrefix(cleaned+"/", strings.TrimSuffix(path.Clean("/"+base.URL.Path), "/")+"/")
		if under && staysUnder && base.URL.Scheme == target.Scheme && endpointOf(base.URL) == at {
			return &url.URL{Path: "/repository/" + base.Upstream + rest, RawQuery: target.RawQuery}, true
		}
	}
	return nil, false
}

func (r *routes) tunnels(target endpoint) bool {
	return slices.ContainsFunc(r.tunnel, func(allowed endpoint) bool {
		suffix, wild := strings.CutPrefix(allowed.host, "*")
		return allowed.port == target.port && (wild && strings.HasSuffix(target.host, suffix) || !wild && allowed.host == target.host)
	})
}

func (r *routes) isSecureUpstream(target endpoint) bool {
	return slices.ContainsFunc(r.bases, func(base Base) bool { return base.URL.Scheme == "https" && endpointOf(base.URL) == target })
}

// secureHosts returns the hosts of the https upstreams, sorted.
func (r *routes) secureHosts() (hosts []string) {
	for _, base := range r.bases {
		if base.URL.Scheme == "https" {
			hosts = append(hosts, endpointOf(base.URL).host)
		}
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}

// isSelf reports whether a URL names the server that r arrived at. It resolves no name.
func (p *Proxy) isSelf(r *http.Request, u *url.URL) bool {
	target := endpointOf(u)
	if public := p.opts.PublicURL; public != nil && public.Host != "" && target == endpointOf(public) && strings.HasPrefix(u.Path+"/", public.Path+"/") {
		return true
	}
	address, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	if !ok {
		return false
	}
	local := endpointOf(&url.URL{Host: address.String()})
	named := slices.ContainsFunc(p.opts.OwnHosts, func(host string) bool { return host != "" && strings.EqualFold(host, target.host) })
	return target.port == local.port && (target.host == local.host || named || target.host == "localhost" && local.isLoopback())
}
