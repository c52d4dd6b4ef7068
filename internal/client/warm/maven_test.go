package warm_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
)

// disagree publishes app:1, below which Maven 3 picks x:1, Maven 4 x:2 and Gradle x:4.
// x:3 loses with all of them.
func (s *scene) disagree() {
	s.publish("app:1", deps(dep("a:1")), tag("dependencyManagement", deps(dep("x:2"))))
	s.publish("a:1", deps(dep("x:1"), dep("b:1")), tag("dependencyManagement", deps(dep("x:9"))))
	s.publish("b:1", deps(dep("x:3"), dep("c:1")))
	s.publish("c:1", deps(dep("x:4")))
	for version := 1; version <= 4; version++ {
		s.publish(fmt.Sprint("x:", version))
	}
}

func TestEachToolsChoiceIsFetched(t *testing.T) {
	s := newScene(t)
	s.disagree()
	s.wantFetched(s.warm("g:app:1"), `app-1.pom app-1.jar a-1.pom a-1.jar b-1.pom b-1.jar c-1.pom c-1.jar
		x-1.pom x-1.jar x-2.pom x-2.jar x-3.pom x-4.pom x-4.jar`)
}

func TestOnlyWhatTheInputNeedsFailsTheRun(t *testing.T) {
	s := newScene(t)
	s.disagree()
	for _, status := range []int{http.StatusForbidden, http.StatusNotFound} {
		withholding := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if name := path.Base(r.URL.Path); strings.HasPrefix(name, "x-") && !strings.HasSuffix(name, ".pom") {
				w.WriteHeader(status)
			} else {
				s.proxy.ServeHTTP(w, r)
			}
		}))
		t.Cleanup(withholding.Close)
		s.options.Server, s.options.Sources = withholding.URL, true
		for text, needed := range map[string]string{
			"g:app:1":    "g/x/1/x-1.jar",
			dep("app:1"): "g/x/1/x-1.jar",
			project("top:1", tag("modelVersion", "4.1.0"), deps(dep("app:1"))):            "g/x/2/x-2.jar",
			"[libraries]\napp = 'g:app:1'":                                                "g/x/4/x-4.jar",
			"+- g:b:jar:1:compile\n\\- g:x:jar:2:compile":                                 "g/x/2/x-2.jar",
			"+--- g:b:1\n\\--- g:x:1 -> 3":                                                "g/x/3/x-3.jar",
			"[ERROR] Could not find artifact g:x:jar:3 in m":                              "g/x/3/x-3.jar",
			"+- g:b:jar:1:compile\n\\- (g:x:jar:3:compile - omitted for conflict with 2)": "",
			"g/x/3/x-3.pom": "",
		} {
			s.wantProblems(s.warm(text), needed)
		}
		notes := s.warm("g:app:1").Notes
		for _, want := range []string{"skipped g/x/2/x-2.jar, which Maven 4 may", "skipped g/x/4/x-4.jar, which Gradle may"} {
			if !slices.ContainsFunc(notes, func(note string) bool { return strings.HasPrefix(note, want) }) {
				t.Errorf("with %d, %q is not among %q", status, want, notes)
			}
		}
	}
}

func TestALoserMayBeAbsentAltogether(t *testing.T) {
	s := newScene(t)
	s.publish("app:1", deps(dep("x:2"), dep("a:1")))
	s.publish("a:1", deps(dep("x:1")))
	s.publish("x:2")
	s.wantFetched(s.warm("g:app:1"), "app-1.pom app-1.jar a-1.pom a-1.jar x-2.pom x-2.jar")
}

func TestMaven4Project(t *testing.T) {
	s := newScene(t)
	for _, name := range strings.Fields("a:1 b:2 c:1 d:1") {
		s.publish(name)
	}
	module := func(name string, more ...string) string {
		return tag("project", append(more, tag("modelVersion", "4.1.0"), tag("artifactId", name))...)
	}
	sibling := func(name string, more ...string) string {
		return tag("dependency", append(more, tag("groupId", "${project.groupId}"), tag("artifactId", name))...)
	}
	dir := writeTree(t, map[string]string{
		"pom.xml": module("top", tag("groupId", "g"), tag("version", "${revision}"), tag("properties", tag("revision", "7")), tag("packaging", "pom"),
			tag("subprojects", tag("subproject", "web"), tag("subproject", "libs"), tag("subproject", "bom"))),
		"web/pom.xml": module("web", tag("parent", tag("groupId", "g"), tag("artifactId", "libs")),
			tag("dependencyManagement", deps(sibling("bom", tag("type", "pom"), tag("scope", "import")))),
			deps(sibling("core"), tag("dependency", tag("artifactId", "deep")), dep("b:"))),
		"bom/pom.xml":         module("bom", "<parent/>", tag("packaging", "bom"), tag("dependencyManagement", deps(dep("b:2")))),
		"libs/pom.xml":        module("libs", "<parent/>", tag("packaging", "pom"), deps(dep("d:1"))),
		"libs/core/pom.xml":   module("core", "<parent/>", deps(dep("a:1", tag("type", "modular-jar")))),
		"libs/deep/pom.xml":   module("deep", tag("parent", tag("relativePath", "../..")), deps(dep("c:1"))),
		"libs/docs/README.md": "",
		"unlisted/pom.xml":    module("unlisted", "<parent/>", deps(dep("gone:1"))),
	})
	var input warm.Input
	proxytest.Must(t, input.AddArgument(dir))
	s.wantFetched(s.run(&input), "a-1.pom a-1.jar b-2.pom b-2.jar c-1.pom c-1.jar d-1.pom d-1.jar")
}

func TestSnippets(t *testing.T) {
	s := newScene(t)
	s.publishPOM("bom:1", tag("dependencyManagement", deps(dep("a:1"))))
	s.publish("a:1", deps(dep("x:1"), dep("y:1")))
	s.publish("x:1")
	s.publish("y:1")
	report := s.warm(dep("bom:1", tag("type", "pom"), tag("scope", "import")) + dep("a:", tag("exclusions", tag("exclusion", id("x:")))))
	if s.wantFetched(report, "bom-1.pom a-1.pom a-1.jar y-1.pom y-1.jar"); len(report.Notes) > 0 {
		t.Errorf("notes: %q", report.Notes)
	}
	s.wantProblems(s.warm(dep("a:")+dep("x:${x.version}")), "g:a g:x:${x.version}")
}

func TestMavensReportsAndErrors(t *testing.T) {
	s := newScene(t)
	s.publish("a:1", deps(dep("x:1")))
	s.put("g/a/maven-metadata.xml", fakerepo.Metadata("g", "a", "1"))
	s.publish("x:1")
	s.publish("x:2")
	const listed = "a-1.pom a-1.jar maven-metadata.xml x-1.pom x-2.pom x-2.jar"
	s.wantFetched(s.warm("The following files have been resolved:\n   g:a:jar:1:compile\n   g:x:jar:2:test\n"), listed)

	s.publish("b:1", deps(dep("x:1")))
	s.wantFetched(s.warm("[ERROR] Could not find artifact g:b:pom:1 in m"), listed+" b-1.pom b-1.jar x-1.jar")
	s.wantProblems(s.warm("[ERROR] Could not find artifact g:gone:pom:1 in m"), "g/gone/1/gone-1.pom")
}
