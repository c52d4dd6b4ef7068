// Package router stands before every route: it finds out who is asking,
// checks what they may do, and hands the request on.
package router

import (
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"

	"repoproxy/internal/serve/audit"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
)

// Router routes requests. Its fields must not change once it serves.
type Router struct {
	Guard *auth.Guard
	Files *proxy.Proxy
	// Write takes a PUT or a DELETE of a file, and checks the user's right itself.
	Write func(http.ResponseWriter, *http.Request, *auth.User, proxy.Request)
	// Conceals, if set, picks the requests that a deploy in progress needs answered with a 404.
	Conceals func(*http.Request, proxy.Request) bool
	// Prefix is a path that a reverse proxy may have left in front of every route.
	Prefix string
	// Loopback is set if the server listens there only. Browsers must then call it by an
	// address, localhost or PublicHost.
	Loopback   bool
	PublicHost string
	// PublicOrigin is the scheme and host under which browsers reach a reverse proxy.
	PublicOrigin string
	// LoginPath and SignInPages are open to strangers once somebody can sign in. TokenPage keeps its Basic challenge.
	LoginPath, TokenPage string
	SignInPages          []string
	Audit                *audit.Log
	// Pages serves all but files and health checks, to users who have some right.
	// Each page checks the rest with auth.UserOf.
	Pages http.Handler
	// Access, if set, logs what Shortcut answers. For the rest it has to wrap the handler.
	Access *AccessLog

	deployTargets atomic.Pointer[map[string]string]
}

func (rt *Router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if rt.Prefix != "" && r.URL.Path == rt.Prefix {
		w.Header().Set("Location", "./"+url.PathEscape(rt.Prefix[strings.LastIndexByte(rt.Prefix, '/')+1:])+"/")
		w.WriteHeader(http.StatusFound)
		return
	}
	r = rt.withLocalPath(r)
	// Readiness does not depend on upstreams: an outage is when the cache matters most.
	if r.URL.Path == "/healthz" || r.URL.Path == "/readyz" {
		_, _ = w.Write([]byte("ok\n"))
		return
	}
	if err := rt.checkHost(r); err != nil {
		proxy.AsError(err).ServeHTTP(w, r)
		return
	}
	user, err := rt.identifySender(w, r)
	if !proxy.Handles(r.URL.Path) {
		rt.servePage(w, r, user, err)
		return
	} else if err == nil && isRead(r) && rt.sendToSignIn(w, r, user) {
		return
	}
	request, parseErr := proxy.ParseURL(r.URL)
	if err == nil && parseErr != nil {
		if err = user.NeedAnywhere(auth.Read); err == nil {
			err = parseErr
		}
	}
	if err == nil {
		request, err = rt.routeDeploy(w, r, user, request)
	}
	if err != nil {
		rt.Files.Refuse(w, r, request, err)
		return
	}
	if rt.Write != nil && (r.Method == http.MethodPut || r.Method == http.MethodDelete) {
		rt.Write(w, r, user, request)
		return
	}
	rt.ServeFile(w, r, user, request)
}

func (rt *Router) withoutPrefix(path string) string {
	if rest, ok := strings.CutPrefix(path, rt.Prefix); ok && strings.HasPrefix(rest, "/") {
		return rest
	}
	return path
}

// ServeFile answers a request for a repository's file, if the user may have it.
func (rt *Router) ServeFile(w http.ResponseWriter, r *http.Request, user *auth.User, request proxy.Request) {
	if err := user.Need(auth.Read, request.Repository); err != nil {
		rt.Files.Refuse(w, r, request, err)
		return
	}
	if rt.Conceals != nil && rt.Conceals(r, rt.inDeployTarget(request)) {
		rt.Files.Refuse(w, r, request, &proxy.Error{Status: http.StatusNotFound, Message: "not found: it has not been uploaded yet"})
		return
	}
	request.Confined = !user.Can(auth.Read, "")
	rt.Files.Serve(w, r, request)
}

func (rt *Router) servePage(w http.ResponseWriter, r *http.Request, user *auth.User, err error) {
	if err == nil {
		err = rt.checkOrigin(r)
	}
	if err == nil && user.Name == "" && !rt.isOpen(r) {
		if rt.sendToSignIn(w, r, user) {
			return
		}
		err = user.Need(auth.Read, "")
	}
	if err != nil {
		proxy.AsError(err).ServeHTTP(w, r)
		return
	}
	rt.Pages.ServeHTTP(w, r.WithContext(auth.WithUser(r.Context(), user)))
}

// Require guards a page that shows something of every upstream.
func Require(right auth.Right, page http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := auth.UserOf(r).Need(right, ""); err != nil {
			proxy.AsError(err).ServeHTTP(w, r)
			return
		}
		page.ServeHTTP(w, r)
	})
}
