// Package web is the interface for people: pages that are rendered on the server
// from what the API would tell the same user.
//
// Home is at / and every other page directly under /ui/, so those link to each
// other by bare name. No link is absolute, so any sub-path works.
package web

import (
	"bytes"
	"embed"
	"errors"
	"html/template"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"

	"repoproxy/internal/observe/activity"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
)

const contentSecurityPolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; " +
	"base-uri 'none'; frame-ancestors 'none'; form-action 'self'" // one page adds to the last

//go:embed templates assets
var embedded embed.FS

// Site serves the pages to the user that auth.UserOf gives.
type Site struct {
	api    *api.Server
	recent *activity.Recorder
	others *http.ServeMux
	routes map[string]http.HandlerFunc
	// templates are parsed for the first visitor, whom most servers never have.
	templates func() (*template.Template, error)
}

// New returns a Site that leaves to others the routes they have.
func New(server *api.Server, recent *activity.Recorder, others *http.ServeMux) *Site {
	s := &Site{api: server, recent: recent, others: others}
	s.templates = sync.OnceValues(func() (*template.Template, error) {
		return template.New("").Funcs(templateFuncs()).ParseFS(embedded, "templates/*.html")
	})
	s.routes = map[string]http.HandlerFunc{
		"/":              pageOf(s, "home", s.home),
		"/ui/search":     pageOf(s, "search", s.search),
		"/ui/browse":     pageOf(s, "browse", s.browse),
		"/ui/version":    pageOf(s, "version", s.version),
		"/ui/used-by":    pageOf(s, "used-by", s.usedBy),
		"/ui/explain":    pageOf(s, "explain", s.explain),
		"/ui/tokens":     s.forPerson(s.tokens),
		"/ui/people":     s.forPerson(s.people),
		"/ui/login":      s.forPerson(s.approve),
		"/ui/sign-in":    s.signIn,
		"/ui/callback":   s.callback,
		"/ui/signed-out": s.signedOut,
		"/ui/sign-out":   s.signOut,
		TokenPage:        signInWithToken,
		"/ui":            redirectHome,
		"/ui/":           redirectHome,
		"/ui/style.css":  asset("style.css", "text/css; charset=utf-8"),
		"/ui/copy.js":    asset("copy.js", "text/javascript; charset=utf-8"),
		"/ui/icon.svg":   asset("icon.svg", "image/svg+xml"),
		// Browsers ask for this one when they show a repository's file.
		"/favicon.ico": asset("icon.svg", "image/svg+xml"),
	}
	return s
}

func (s *Site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	route, own := s.routes[r.URL.Path]
	if !own && s.othersAnswer(r) {
		s.others.ServeHTTP(w, r)
		return
	}
	if strings.HasPrefix(r.URL.Path+"/", api.Prefix) {
		http.NotFound(w, r) // as the API does for a route that it lacks
		return
	}
	w.Header().Set("Content-Security-Policy", contentSecurityPolicy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Referrer-Policy", "same-origin")
	switch allowed := methodsOf(r.URL.Path); {
	case !own:
		s.fail(w, r, &proxy.Error{Status: http.StatusNotFound, Message: "There is no page at this address. Files are under /maven2/ and /repository/NAME/."})
	case !slices.Contains(allowed, r.Method):
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		s.fail(w, r, &proxy.Error{Status: http.StatusMethodNotAllowed, Message: "This page takes only " + strings.Join(allowed, " or ") + "."})
	default:
		route(w, r)
	}
}

func methodsOf(page string) []string {
	switch page {
	case "/ui/tokens", "/ui/people", "/ui/login":
		return []string{http.MethodGet, http.MethodHead, http.MethodPost}
	case "/ui/sign-out":
		return []string{http.MethodPost}
	}
	return []string{http.MethodGet, http.MethodHead}
}

// othersAnswer is false where a ServeMux would redirect to a tidier path, since
// its absolute Location would leave a sub-path.
func (s *Site) othersAnswer(r *http.Request) bool {
	_, pattern := s.others.Handler(r)
	return pattern != "" && !strings.HasSuffix(pattern, r.URL.Path+"/") && path.Clean(r.URL.Path) == strings.TrimSuffix(r.URL.Path, "/")
}

// content is what a page's template is given.
type content interface{ Title() string }

// frame is what the layout around every page is given.
type frame struct {
	Title, Page, Root, Version string
	User                       *auth.User
	// HasPeople is set if there is an identity provider. Here is the page's own address, from home.
	HasPeople bool
	Here      string
	Body      template.HTML
}

func pageOf[T content](s *Site, name string, load func(*http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if page, err := load(r); err != nil {
			s.fail(w, r, err)
		} else {
			s.render(w, r, http.StatusOK, name, page)
		}
	}
}

type errorPage struct {
	Status        int
	Message, Root string
}

func (p errorPage) Title() string { return http.StatusText(p.Status) }

func (s *Site) fail(w http.ResponseWriter, r *http.Request, err error) {
	status := http.StatusInternalServerError
	if known, ok := errors.AsType[*proxy.Error](err); ok {
		status = known.Status
	}
	s.render(w, r, status, "error", errorPage{status, err.Error(), rootOf(r)})
}

func (s *Site) render(w http.ResponseWriter, r *http.Request, status int, name string, page content) {
	var body, whole bytes.Buffer
	templates, err := s.templates()
	if err == nil {
		err = templates.ExecuteTemplate(&body, name+".html", page)
	}
	if err == nil {
		err = templates.ExecuteTemplate(&whole, "layout.html", frame{
			Title: page.Title(), Page: name, Root: rootOf(r), User: auth.UserOf(r), Version: s.api.Version,
			HasPeople: s.api.SignIn.HasPeople(), Here: r.URL.RequestURI(),
			Body: template.HTML(body.String()), // escaped by the page's template
		})
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if w.Header().Get("Cache-Control") != "no-store" {
		w.Header().Set("Cache-Control", "private, no-cache")
	}
	w.WriteHeader(status)
	_, _ = whole.WriteTo(w) // only a client that left can fail it
}

// rootOf is the relative URL of home.
func rootOf(r *http.Request) string {
	if depth := strings.Count(r.URL.EscapedPath(), "/") - 1; depth > 0 {
		return strings.Repeat("../", depth)
	}
	return "./"
}

func redirectHome(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Location", rootOf(r))
	w.WriteHeader(http.StatusFound)
}

func asset(name, contentType string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", contentType)
		w.Header().Set("Cache-Control", "private, max-age=300")
		http.ServeFileFS(w, r, embedded, "assets/"+name)
	}
}
