package warm_test

import (
	"fmt"
	"strings"
	"testing"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/testkit/proxytest"
)

func TestPrefixesOfDockerAndMvnd(t *testing.T) {
	for _, prefix := range []string{"#12 3.456 [INFO]", "#12 3.456", "[INFO] [app]", "2026-01-02T03:04:05Z #12 103.4 [INFO] [my-app]"} {
		s := newScene(t)
		s.publish("a:1")
		s.wantFetched(s.warm(fmt.Sprintf("%[1]s The following files have been resolved:\n%[1]s    g:a:jar:1:compile\n", prefix)), "a-1.pom a-1.jar")
	}
}

func TestGradlesRootProjectIsNoDependency(t *testing.T) {
	s := newScene(t)
	s.publish("a:1")
	for _, root := range []string{"root project : (*)", "root project 'shop' (*)", "g:shop:1 -> root project :"} {
		report := s.warm("+--- " + root + "\n\\--- g:a:1")
		if s.wantFetched(report, "a-1.pom a-1.jar"); report.Skipped > 0 {
			t.Errorf("%s counts as a foreign package", root)
		}
	}
}

func TestAReportsModulesAreKnownFromThePOMBesideIt(t *testing.T) {
	s := newScene(t)
	s.publish("a:1")
	dir := writeTree(t, map[string]string{
		"pom.xml":      project("root:1", tag("packaging", "pom"), tag("modules", tag("module", "core")), deps(dep("a:1"))),
		"core/pom.xml": project("core:1"),
	})
	var in warm.Input
	proxytest.Must(t, in.AddStream("list", strings.NewReader("The following files have been resolved:\n   g:core:jar:1:compile\n   g:a:jar:1:compile\n")))
	proxytest.Must(t, in.AddArgument(dir))
	s.wantFetched(s.run(&in), "a-1.pom a-1.jar")
}
