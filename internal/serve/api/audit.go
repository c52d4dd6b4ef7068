package api

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/auth"
)

// record writes the audit record of an admin's operation that can change or take out something,
// also if it was refused or failed.
func (s *Server) record(r *http.Request, route route, err error) {
	user := auth.UserOf(r)
	if s.SignIn == nil || route.right != auth.Admin || route.method == http.MethodGet || user.Name == "" {
		return
	} else if err == nil && slices.Contains([]string{"lock", "unlock", "migrate/compare"}, route.path) {
		return // the first two have a fuller record, and the last only reads
	}
	given := r.Form
	if given == nil {
		given = r.URL.Query()
	}
	var parameters []string
	for _, key := range slices.Sorted(maps.Keys(given)) {
		for _, value := range given[key] {
			parameters = append(parameters, key+"="+layout.WithoutSecrets(value))
		}
	}
	details := []any{"method", route.method, "parameters", fmt.Sprintf("%.1000s", strings.Join(parameters, " "))}
	if err != nil {
		details = append(details, "error", fmt.Sprintf("%.1000s", err))
	}
	s.SignIn.Audit.Record(r, user, route.path, details...)
}
