package api

import (
	"net/http"

	"repoproxy/internal/auth"
	"repoproxy/proxy"
)

func (s *Server) explain(r *http.Request) (proxy.Explanation, error) {
	request, err := s.Proxy.ParseTarget(r.FormValue("target"), r.FormValue("repository"))
	if err != nil {
		return proxy.Explanation{}, badRequest(err)
	}
	if err := auth.UserOf(r).Need(auth.Read, request.Repository); err != nil {
		return proxy.Explanation{}, err
	}
	return s.Proxy.Explain(r.Context(), request)
}
