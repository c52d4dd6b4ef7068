package api

import (
	"cmp"
	"net/http"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/pick"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
)

// Resolved is the file that coordinates stand for.
type Resolved struct {
	layout.Coordinates
	// Path is below the server's base URL, and URL the same in full.
	Path string `json:"path"`
	URL  string `json:"url"`
	// Partial is set if the version was picked from a list that lacks a failing upstream's share.
	Partial bool `json:"partial,omitempty"`
}

// resolve picks the version. It does not fetch the file, which may yet be absent.
func (s *Server) resolve(r *http.Request) (Resolved, error) {
	repository := cmp.Or(r.FormValue("repository"), s.repositoryIn(r.FormValue("coordinates")))
	if err := auth.UserOf(r).Need(auth.Read, repository); err != nil {
		return Resolved{}, err
	}
	c, partial, err := pick.Resolve(r.Context(), s.Proxy, repository, r.FormValue("coordinates"))
	if err != nil {
		return Resolved{}, err
	}
	file, err := c.Path()
	if err != nil {
		return Resolved{}, &proxy.Error{Status: http.StatusBadGateway, Message: "the upstream lists a version that is no valid name"}
	}
	path := "/maven2/"
	if repository != "" {
		path = "/repository/" + repository + "/"
	}
	path = layout.Escape(path + file.String())
	return Resolved{c, path, s.BaseURL(r) + path, partial}, nil
}

// repositoryIn returns the repository that a URL names, if this server has one of that name.
func (s *Server) repositoryIn(text string) string {
	request, _ := s.Proxy.ParseTarget(text, "") // resolving it will say what is wrong
	if routing := s.Proxy.Routing(); routing.Upstream(request.Repository) == nil && routing.Groups[request.Repository] == nil {
		return ""
	}
	return request.Repository
}

// BaseURL is where the sender of a request reaches this server.
func (s *Server) BaseURL(r *http.Request) string {
	switch {
	case s.PublicURL != "":
		return s.PublicURL
	case r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https":
		return "https://" + r.Host
	}
	return "http://" + r.Host
}
