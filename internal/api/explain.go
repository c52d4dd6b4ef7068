package api

import (
	"net/http"

	"repoproxy/proxy"
)

func (s *Server) explain(r *http.Request) (proxy.Explanation, error) {
	request, err := s.Proxy.ParseTarget(r.FormValue("target"), r.FormValue("repository"))
	if err != nil {
		return proxy.Explanation{}, badRequest(err)
	}
	return s.Proxy.Explain(r.Context(), request)
}
