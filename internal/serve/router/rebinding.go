package router

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"repoproxy/proxy"
)

// Any web page can point its own host name at 127.0.0.1, and then read a server that
// counts on being reachable from this machine only. The page cannot choose the Host header,
// so that gives it away. Build tools are not checked: a reverse proxy passes theirs on.

// checkHost refuses a browser that has come to a loopback server under a foreign name.
// Over TLS, the browser has checked the name itself.
func (rt *Router) checkHost(r *http.Request) error {
	if !rt.Loopback || r.TLS != nil || !isBrowser(r.Header) {
		return nil
	}
	host := strings.TrimSuffix(strings.ToLower((&url.URL{Host: r.Host}).Hostname()), ".")
	_, notIP := netip.ParseAddr(host)
	if notIP == nil || host == "localhost" || strings.HasSuffix(host, ".localhost") || host != "" && strings.EqualFold(host, rt.PublicHost) {
		return nil
	}
	return &proxy.Error{Status: http.StatusForbidden, Message: fmt.Sprintf(
		"this server listens on loopback, and does not answer browsers under the name %.100q; if that is its reverse proxy's, set public_url", host)}
}

// isBrowser goes by more than the User-Agent, which a page may replace. It can give
// Accept-Language another value but cannot remove it, nor set a Sec-Fetch header.
func isBrowser(h http.Header) bool {
	isNode := h.Get("Accept-Language") == "*" && h["Sec-Fetch-Mode"] != nil
	return h["Sec-Fetch-Site"] != nil || h["Origin"] != nil || h["Accept-Language"] != nil && !isNode || isBrowserAgent(h.Get("User-Agent"))
}

// isBrowserAgent spares PowerShell, with which Windows scripts download.
func isBrowserAgent(agent string) bool {
	return strings.HasPrefix(agent, "Mozilla/") && !strings.Contains(agent, "PowerShell/")
}
