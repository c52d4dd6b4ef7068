package api

import (
	"fmt"
	"net/http"

	"repoproxy/cache"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/read/pick"
	"repoproxy/proxy"
)

// Purged counts what was removed from the cache.
type Purged struct {
	cache.Usage
	// Shared counts the files and absences removed from the bucket.
	Shared int64 `json:"shared,omitempty"`
	// Warning is set if the pattern probably does not say what was meant.
	Warning string `json:"warning,omitempty"`
}

func (s *Server) purge(r *http.Request) (Purged, error) {
	covered, err := pattern.Parse(r.FormValue("pattern"))
	if err != nil { // a server can read more: a file's path, or its URL at an upstream
		if q, notCoordinates := pick.ParseQuery(s.Proxy, r.FormValue("pattern")); notCoordinates == nil && q.Version != "" {
			covered, err = pattern.Parse(q.GAV())
		}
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
	removed.Warning = covered.Warning()
	return removed, err
}
