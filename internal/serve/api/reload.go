package api

import (
	"net/http"

	"repoproxy/proxy"
)

// Reloaded is the result of reading the configuration again.
type Reloaded struct {
	// Changes describe the keys that have new values, without any secret.
	Changes []string `json:"changes"`
	// NeedRestart are the changed keys that are read only at start.
	NeedRestart []string `json:"need_restart"`
	Warnings    []string `json:"warnings"`
}

func (s *Server) reload(*http.Request) (Reloaded, error) {
	result, err := s.Reload()
	if err != nil {
		return result, &proxy.Error{Status: http.StatusUnprocessableEntity, Message: err.Error() + "; the server keeps the old configuration"}
	}
	return Reloaded{append([]string{}, result.Changes...), append([]string{}, result.NeedRestart...), append([]string{}, result.Warnings...)}, nil
}
