package api

import (
	"cmp"
	"fmt"
	"net/http"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/proxy"
)

// Purged counts what was removed from the cache.
type Purged struct {
	cache.Usage
	// Shared counts the files and absences removed from the bucket.
	Shared int64 `json:"shared,omitempty"`
}

func (s *Server) purge(r *http.Request) (Purged, error) {
	covered, err := pattern.Parse(r.FormValue("pattern"))
	if c, notCoordinates := layout.ParseCoordinates(r.FormValue("pattern")); err != nil && notCoordinates == nil {
		covered, err = pattern.Parse(c.Group + ":" + c.Artifact + ":" + cmp.Or(c.Version, "*"))
	}
	if err != nil {
		return Purged{}, badRequest(err)
	}
	upstream := r.FormValue("upstream")
	var removed Purged
	if s.Shared != nil { // first, or a request in between would bring a copy back
		if removed.Shared, err = s.Shared.Purge(r.Context(), covered, upstream); err != nil {
			return removed, &proxy.Error{Status: http.StatusServiceUnavailable, Message: err.Error()}
		}
	}
	removed.Usage, err = s.Proxy.Purge(r.Context(), covered, upstream)
	// A name that is no longer configured is how its leftovers are purged.
	if err == nil && upstream != "" && removed == (Purged{}) && s.Proxy.Routing().Upstream(upstream) == nil {
		return removed, badRequest(fmt.Errorf("no upstream is named %q", upstream))
	}
	return removed, err
}
