package api

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/client/setup"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/store/shared"
	"repoproxy/upstream"
)

// Status describes a running server.
type Status struct {
	Version string      `json:"version"`
	Started time.Time   `json:"started"`
	Offline bool        `json:"offline"`
	Cache   cache.Stats `json:"cache"`
	// IndexError is set once the index was found damaged.
	IndexError string              `json:"index_error,omitempty"`
	Shared     *shared.Status      `json:"shared,omitempty"`
	Upstreams  []UpstreamStatus    `json:"upstreams"`
	Groups     map[string][]string `json:"groups,omitempty"`
}

// UpstreamStatus is the health of an upstream's URL and of its mirrors.
type UpstreamStatus struct {
	Name string `json:"name"`
	upstream.Health
	Mirrors []upstream.Health `json:"mirrors,omitempty"`
	Hosted  bool              `json:"hosted,omitempty"`
	// Standalone is set if it is served under its own name only, and not in /maven2.
	Standalone bool `json:"standalone,omitempty"`
	// Unprotected are a hosted repository's groups that other upstreams may serve too.
	Unprotected []string `json:"unprotected,omitempty"`
}

// Setup adds to a client's options what the status says of the server.
func (s Status) Setup(o setup.Options) setup.Options {
	for _, u := range s.Upstreams {
		described := setup.Upstream{Name: u.Name, URLs: []string{u.URL}, Standalone: u.Standalone}
		for _, mirror := range u.Mirrors {
			described.URLs = append(described.URLs, mirror.URL)
		}
		o.Upstreams = append(o.Upstreams, described)
	}
	o.All = o.All || s.Offline // behind an air gap, nothing can be reached directly
	return o
}

func (s *Server) status(r *http.Request) (Status, error) { return s.Status(r), nil }

// Status describes the server, with the repositories that the request's user may read.
func (s *Server) Status(r *http.Request) Status {
	routing, user := s.Proxy.Routing(), auth.UserOf(r)
	status := Status{Version: s.Version, Started: s.Started, Offline: routing.Offline, Cache: s.Store.Stats(), Groups: maps.Clone(routing.Groups)}
	if err := s.Store.Err(); err != nil {
		status.IndexError = err.Error()
	}
	maps.DeleteFunc(status.Groups, func(name string, _ []string) bool { return !user.Can(auth.Read, name) })
	for _, u := range routing.Upstreams {
		if health := u.Health(); user.Can(auth.Read, u.Name()) {
			status.Upstreams = append(status.Upstreams, UpstreamStatus{
				Name: u.Name(), Health: health[0], Mirrors: health[1:], Hosted: u.Hosted(),
				Standalone: slices.Contains(routing.Standalone, u.Name()), Unprotected: s.unprotected(r.Context(), u),
			})
		}
	}
	if s.Shared != nil && user.Can(auth.Read, "") {
		status.Shared = new(s.Shared.Status())
	}
	return status
}

// unprotected leaves a failure to the upstream's health, and does not wait long for a bucket.
func (s *Server) unprotected(ctx context.Context, u *upstream.Upstream) (groups []string) {
	if !u.Hosted() || !u.Available() {
		return nil
	}
	repository, err := s.Hosted.Get(u.Name())
	if err != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	files, _ := repository.Projects(ctx)
	for _, file := range files {
		mayServe := func(other *upstream.Upstream) bool { return !other.Hosted() && s.Proxy.Refusal(other, file) == "" }
		if project, _ := file.Project(); slices.ContainsFunc(s.Proxy.Routing().Upstreams, mayServe) {
			groups = append(groups, project.Group)
		}
	}
	slices.Sort(groups)
	return slices.Compact(groups)
}
