package web

import (
	"crypto/sha256"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/observe/activity"
	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/observe/missing"
	"repoproxy/internal/observe/tags"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/router"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

// scene is a site over the upstreams "corp" and "open", also reachable under /maven.
// The user "admin" may read both, and "partner" only "open".
type scene struct {
	*proxytest.Rig
	t       *testing.T
	routes  http.Handler
	catalog *catalog.Catalog
}

const corp, open = 0, 1

func newScene(t *testing.T) *scene {
	rig, log := proxytest.New(t, upstream.Config{Name: "corp"}, upstream.Config{Name: "open"}), slog.New(slog.DiscardHandler)
	recorded, err := tags.Open(rig.Store, log)
	proxytest.Must(t, err)
	projects, misses, recent := catalog.Open(rig.Store, rig.Proxy, nil, log), missing.New(rig.Proxy, rig.Store, log), activity.New(time.Now)
	t.Cleanup(projects.Close)
	rig.Proxy.Observe(recorded.Observe)
	rig.Proxy.Observe(projects.Observe)
	rig.Proxy.Observe(misses.Observe)
	rig.Proxy.Observe(recent.Observe)
	server := &api.Server{Proxy: rig.Proxy, Store: rig.Store, Tags: recorded, Catalog: projects, Missing: misses}
	others := http.NewServeMux()
	others.Handle(api.Prefix, server.Handler())
	guard := auth.NewGuard("admin", auth.Rules{
		Accounts: []auth.Account{{Name: "partner", TokenSHA256: sha256.Sum256([]byte("partner")), Grants: []auth.Grant{{Rights: []auth.Right{auth.Read}, Repositories: []string{"open"}}}}},
		Members:  map[string][]string{"": {"corp", "open"}, "corp": {"corp"}, "open": {"open"}},
	})
	return &scene{rig, t, &router.Router{Guard: guard, Files: rig.Proxy, Prefix: "/maven", Pages: New(server, recent, others)}, projects}
}

// cachePOM publishes a POM and fetches it under the tag "nightly".
func (s *scene) cachePOM(repo int, coordinates string, pom []byte) {
	s.t.Helper()
	gav := strings.Split(coordinates, ":")
	path := strings.ReplaceAll(gav[0], ".", "/") + "/" + gav[1] + "/" + gav[2] + "/" + gav[1] + "-" + gav[2] + ".pom"
	s.Repos[repo].Put(path, pom)
	s.visit("admin", "/tag/nightly/maven2/"+path, http.StatusOK)
}

type visited struct {
	*httptest.ResponseRecorder
	t *testing.T
}

func (s *scene) visit(user, target string, status int) visited {
	s.t.Helper()
	if strings.Contains(target, "/ui/") {
		s.catalog.Await(s.t.Context())
	}
	request, response := httptest.NewRequest(http.MethodGet, target, nil), httptest.NewRecorder()
	request.Header.Set("Authorization", "Bearer "+user)
	if s.routes.ServeHTTP(response, request); response.Code != status {
		s.t.Fatalf("%s: status %d, want %d\n%s", target, response.Code, status, response.Body)
	}
	return visited{response, s.t}
}

func (v visited) has(parts ...string) visited {
	v.t.Helper()
	for _, part := range parts {
		if !strings.Contains(v.Body.String(), part) {
			v.t.Errorf("no %q in:\n%s", part, v.Body)
		}
	}
	return v
}

func (v visited) lacks(parts ...string) {
	v.t.Helper()
	for _, part := range parts {
		if strings.Contains(v.Body.String(), part) {
			v.t.Errorf("%q is in:\n%s", part, v.Body)
		}
	}
}
