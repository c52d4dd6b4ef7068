package warm_test

import (
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/client/warm"
)

// refuse makes the server answer 403 for the files whose names start with prefix.
func (s *scene) refuse(prefix string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(path.Base(r.URL.Path), prefix) {
			w.WriteHeader(http.StatusForbidden)
		} else {
			s.proxy.ServeHTTP(w, r)
		}
	}))
	s.t.Cleanup(server.Close)
	s.options.Server = server.URL
}

// wantNote checks that one note has all the parts.
func (s *scene) wantNote(report warm.Report, parts ...string) {
	s.t.Helper()
	hasAll := func(note string) bool {
		return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(note, part) })
	}
	if !slices.ContainsFunc(report.Notes, hasAll) {
		s.t.Errorf("no note with %q among %q", parts, report.Notes)
	}
}

func TestARefusedPOMBelowMavensReportIsAWarning(t *testing.T) {
	s := newScene(t)
	s.publish("a:1", deps(dep("x:3")))
	s.publish("x:2")
	s.refuse("x-3")
	report := s.warm("+- g:a:jar:1:compile\n\\- g:x:jar:2:compile")
	s.wantProblems(report, "")
	s.wantNote(report, "g/x/3/x-3.pom", "Maven will fail if it reads", "403")
}

func TestARefusedVersionThatLosesInTheCatalogIsANote(t *testing.T) {
	const catalog = "[libraries]\napp = 'g:app:1'\n"
	for refused, what := range map[string]string{"core-1.jar": "g/core/1/core-1.jar", "core-1.": "g/core/1/core-1.pom"} {
		s := newScene(t)
		s.publish("app:1", deps(dep("core:1")))
		s.publish("core:1")
		s.publish("core:2")
		s.refuse(refused)
		report := s.warm(catalog + "core = 'g:core:2'")
		s.wantProblems(report, "")
		s.wantNote(report, what, "403")
		s.wantProblems(s.warm(catalog), what)
	}
}

func TestAWarningOfABuildThatPassedIsANote(t *testing.T) {
	s := newScene(t)
	s.publish("x:2")
	const warning = "[WARNING] The POM for g:x:jar:1 is missing, no dependency information available\n"
	for _, rest := range []string{"[INFO] BUILD SUCCESS", "[INFO] \\- g:x:jar:2:compile"} {
		report := s.warm(warning + rest)
		s.wantProblems(report, "")
		s.wantNote(report, "g/x/1/x-1.pom")
	}
	for _, rest := range []string{"", "[INFO] BUILD SUCCESS\n[INFO] BUILD FAILURE", "[INFO] BUILD SUCCESS\n[ERROR] Could not find artifact g:x:pom:1 in m"} {
		s.wantProblems(s.warm(warning+rest), "g/x/1/x-1.pom")
	}
}

func TestAJarWithoutAPOM(t *testing.T) {
	s := newScene(t)
	s.attachJars("a:1", ".jar")
	for _, text := range []string{`\--- g:a:1`, `\- g:a:jar:1:compile`, "g:a:1=runtimeClasspath", dep("a:1"), "g:a:1"} {
		report := s.warm(text)
		s.wantFetched(report, "a-1.jar")
		s.wantNote(report, "g/a/1/a-1.pom")
	}
	// Gradle takes such a jar only if the build script says so, and a path asks for the POM itself.
	for _, text := range []string{"[libraries]\na = 'g:a:1'", "g/a/1/a-1.pom"} {
		s.wantProblems(s.warm(text), "g/a/1/a-1.pom")
	}
}
