package api

import (
	"net/http"

	"repoproxy/internal/read/pick"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
)

func (s *Server) explain(r *http.Request) (proxy.Explanation, error) {
	allow := func(repository string) error { return auth.UserOf(r).Need(auth.Read, repository) }
	return pick.Explain(r.Context(), s.Proxy, r.FormValue("target"), r.FormValue("repository"), allow)
}
