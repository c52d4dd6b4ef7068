package api

import (
	"fmt"
	"net/http"

	"repoproxy/cache"
	"repoproxy/internal/pattern"
)

func (s *Server) purge(r *http.Request) (cache.Usage, error) {
	covered, err := pattern.Parse(r.FormValue("pattern"))
	if err != nil {
		return cache.Usage{}, badRequest(err)
	}
	upstream := r.FormValue("upstream")
	removed, err := s.Proxy.Purge(r.Context(), covered, upstream)
	// A name that is no longer configured is how its leftovers are purged.
	if err == nil && upstream != "" && removed == (cache.Usage{}) && s.Proxy.Routing().Upstream(upstream) == nil {
		return removed, badRequest(fmt.Errorf("no upstream is named %q", upstream))
	}
	return removed, err
}
