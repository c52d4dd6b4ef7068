package api

import (
	"net/http"
	"time"

	"repoproxy/cache"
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

func (s *Server) status(*http.Request) (Status, error) {
	routing := s.Proxy.Routing()
	status := Status{Version: s.Version, Started: s.Started, Offline: routing.Offline, Cache: s.Store.Stats(), Groups: routing.Groups}
	for _, u := range routing.Upstreams {
		health := u.Health()
		status.Upstreams = append(status.Upstreams, UpstreamStatus{u.Name(), health[0], health[1:]})
	}
	return status, nil
}
