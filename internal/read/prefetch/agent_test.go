package prefetch

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"repoproxy/internal/read/graph"
	"repoproxy/internal/read/predict"
)

func TestKnowsBuildToolsByTheirAgents(t *testing.T) {
	for want, agents := range map[predict.Client][]string{
		{Tool: graph.Maven3}: {
			"Apache-Maven/3.9.16 (Java 17.0.15; Linux 6.18)", "Aether", "m2e/3.30.0/2.5.0",
			"Leiningen/2.8.1 (Java OpenJDK 64-Bit Server VM; Linux 4.10.0-38-generic; amd64)",
		},
		{Tool: graph.Maven4, BreadthFirst: true}: {"Apache-Maven/4.0.0 (Java 21; Linux 6.18)"},
		{Tool: graph.GradleRuntime}: {
			"Gradle/9.3.1 (Linux;6.18;amd64) (Debian;17.0.15;17.0.15+6)", "Apache Ivy/2.5.3", "Apache-Spark/4.0.0 (Apache-Ivy/2.5.3)", "Bazel/release 7.4.0",
			"Coursier/2.0", "Coursier/2.1 (+https://github.com/coursier) sbt/2.0.8 (+https://www.scala-sbt.org/)",
		},
	} {
		for _, agent := range agents {
			if got, builds := clientOf(agent); got != want || !builds {
				t.Errorf("%s: got %+v, %t", agent, got, builds)
			}
		}
	}
}

func (s scene) askAs(agent string, files ...string) {
	for _, file := range files {
		request := httptest.NewRequest(http.MethodGet, "/maven2/"+pathOf(file), nil)
		request.Header.Set("User-Agent", agent)
		s.Proxy.ServeHTTP(httptest.NewRecorder(), request)
	}
}

func TestGuessesOnlyForClientsThatBuild(t *testing.T) {
	for agent, guessed := range map[string][]string{
		"RenovateBot/39.0.0 (https://github.com/renovatebot/renovate)": nil,
		"curl/8.5.0": nil, "Wget/1.21.3": nil, "Mozilla/5.0 (X11; Linux x86_64) Firefox/133.0": nil, "repoproxy/run": nil, "trivy/0.58.0": nil,
		"Java/17.0.15": {"e-1.pom"}, "": {"e-1.pom"},
	} {
		t.Run(agent, func(t *testing.T) {
			s := newScene(t)
			s.publish("a-1", "<parent>"+ids("parent-1")+"</parent>", needs("b-1", "c-1", "d-1", "e-1"))
			for _, name := range []string{"parent-1", "b-1", "c-1", "d-1"} {
				s.publish(name)
			}
			s.askAs(agent, "a-1.pom", "parent-1.pom", "b-1.pom", "c-1.pom")
			s.wantFetched("a-1.pom", "parent-1.pom", "b-1.pom", "c-1.pom")
			s.askAs(agent, "d-1.pom")
			s.wantFetched(append(guessed, "d-1.pom")...)
		})
	}
}
