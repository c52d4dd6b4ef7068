package api

import (
	"maps"
	"net/http"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/auth"
	"repoproxy/upstream"
)

// Status describes a running server.
type Status struct {
	Version   string              `json:"version"`
	Started   time.Time           `json:"started"`
	Offline   bool                `json:"offline"`
	Cache     cache.Stats         `json:"cache"`
	Upstreams []UpstreamStatus    `json:"upstreams"`
	Groups    map[string][]string `json:"groups,omitempty"`
}

// UpstreamStatus is the health of an upstream's URL and of its mirrors.
type UpstreamStatus struct {
	Name string `json:"name"`
	upstream.Health
	Mirrors []upstream.Health `json:"mirrors,omitempty"`
}

func (s *Server) status(r *http.Request) (Status, error) { return s.Status(r), nil }

// Status describes the server, with the repositories that the request's user may read.
func (s *Server) Status(r *http.Request) Status {
	routing, user := s.Proxy.Routing(), auth.UserOf(r)
	status := Status{Version: s.Version, Started: s.Started, Offline: routing.Offline, Cache: s.Store.Stats(), Groups: maps.Clone(routing.Groups)}
	maps.DeleteFunc(status.Groups, func(name string, _ []string) bool { return !user.Can(auth.Read, name) })
	for _, u := range routing.Upstreams {
		if health := u.Health(); user.Can(auth.Read, u.Name()) {
			status.Upstreams = append(status.Upstreams, UpstreamStatus{u.Name(), health[0], health[1:]})
		}
	}
	return status
}
