package api

import (
	"cmp"
	"fmt"
	"net/http"

	"repoproxy/cache"
	"repoproxy/internal/layout"
	"repoproxy/internal/pattern"
)

func (s *Server) purge(r *http.Request) (cache.Usage, error) {
	covered, err := pattern.Parse(r.FormValue("pattern"))
	if c, notCoordinates := layout.ParseCoordinates(r.FormValue("pattern")); err != nil && notCoordinates == nil {
		covered, err = pattern.Parse(c.Group + ":" + c.Artifact + ":" + cmp.Or(c.Version, "*"))
	}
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
