package router

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

// withLocalPath returns the request with its localPath. Redirects and listings are
// relative, so they lead back to the URL that the client used.
func (rt *Router) withLocalPath(r *http.Request) *http.Request {
	if path := rt.localPath(r.URL); path != r.URL.Path {
		r = r.Clone(r.Context())
		r.URL.Path, r.URL.RawPath = path, ""
	}
	return r
}

// localPath returns a URL's path without the Prefix, and with /repository/NAME in place
// of what Nexus and Artifactory call a repository.
func (rt *Router) localPath(u *url.URL) string {
	path := rt.withoutPrefix(u.Path)
	if proxy.Handles(path) {
		return path
	}
	prefix := u.Path[:len(u.Path)-len(path)]
	// The Prefix may itself be the start of an old URL, as /artifactory is.
	if rt.Prefix != "" && !isPage(path) {
		whole := u
		if prefix == "" { // a reverse proxy has removed it
			whole = &url.URL{Path: rt.Prefix + u.Path, RawPath: layout.Escape(rt.Prefix) + u.RawPath}
		}
		if old, ok := layout.ParseOldPath(whole, ""); ok {
			if name, exists := rt.Files.Routes().RepositoryOf(old); exists {
				return old.In(name)
			}
		}
	}
	if old, ok := layout.ParseOldPath(u, prefix); ok {
		name, _ := rt.Files.Routes().RepositoryOf(old)
		return old.In(name)
	}
	return path
}

// isPage reports whether a path is among the server's own, which no repository's name may hide.
func isPage(path string) bool {
	first, _, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	return slices.Contains([]string{"", "api", "ui", "forward", "metrics", "healthz", "readyz", "favicon.ico"}, first)
}

// wayToRoot leads from the URL as the client sent it, whose depth may not be its localPath's, to the home page.
func (rt *Router) wayToRoot(r *http.Request) string {
	sent, err := url.ParseRequestURI(r.RequestURI)
	if err != nil {
		sent = r.URL
	}
	prefix := strings.TrimSuffix(sent.Path, rt.withoutPrefix(sent.Path))
	return strings.Repeat("../", max(0, strings.Count(sent.EscapedPath(), "/")-strings.Count(prefix, "/")-1))
}
