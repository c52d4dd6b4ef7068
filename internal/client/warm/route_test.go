package warm_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

// unconfigured is a server with the default upstreams. Each scene publishes to one of them.
type unconfigured struct {
	*scene
	google, portal *scene
	// down names an upstream for which the server answers 503, and refusals counts those answers.
	down     atomic.Pointer[string]
	refusals atomic.Int32
}

func newUnconfigured(t *testing.T) *unconfigured {
	standalone := []string{"google", "gradle-plugins"}
	rig := proxytest.New(t, upstream.Config{Name: "central"}, upstream.Config{Name: standalone[0]}, upstream.Config{Name: standalone[1]})
	routing := rig.Proxy.Routing()
	routing.Standalone = standalone
	proxytest.Must(t, rig.Proxy.Reconfigure(routing))
	u := &unconfigured{google: &scene{t: t, repo: rig.Repos[1]}, portal: &scene{t: t, repo: rig.Repos[2]}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if name := u.down.Load(); name != nil && strings.HasPrefix(r.URL.Path, "/repository/"+*name+"/") {
			u.refusals.Add(1)
			w.WriteHeader(http.StatusServiceUnavailable)
		} else {
			rig.Proxy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	u.scene = &scene{t: t, repo: rig.Repos[0], options: warm.Options{Server: server.URL, HTTP: server.Client(), Standalone: standalone, Portal: standalone[1]}}
	return u
}

func (u *unconfigured) wantOnlyCentralAsked() {
	u.t.Helper()
	if asked := append(u.google.repo.Requests(), u.portal.repo.Requests()...); len(asked) > 0 {
		u.t.Errorf("a standalone upstream was asked: %+v", asked)
	}
}

func TestWhatTheAggregateLacksComesFromAStandaloneUpstream(t *testing.T) {
	for name, text := range map[string]string{
		"report":      "\\--- g:ui:1\n     +--- g:x:1\n     \\--- h:deep:1",
		"catalog":     "[libraries]\nui = 'g:ui:1'",
		"range":       "[libraries]\nui = 'g:ui:[1,2)'",
		"coordinates": "g:ui:1",
		"path":        "/repository/google/g/ui/1/ui-1.pom",
	} {
		t.Run(name, func(t *testing.T) {
			u := newUnconfigured(t)
			u.google.publishPOM("ui:1", tag("packaging", "aar"), deps(dep("x:1"), strings.Replace(dep("deep:1"), ">g<", ">h<", 1)))
			u.google.attachJars("ui:1", ".aar")
			u.google.repo.Put("g/ui/maven-metadata.xml", fakerepo.Metadata("g", "ui", "1", "2"))
			u.google.put("h/deep/1/deep-1.pom", fakerepo.POM("h:deep:1"))
			u.google.put("h/deep/1/deep-1.jar", fakerepo.Jar())
			u.publish("x:1")
			report := u.warm(text)
			u.wantFetched(report, "x-1.pom x-1.jar")
			u.google.wantFetched(report, "ui-1.pom ui-1.aar deep-1.pom deep-1.jar")
			if u.repo.Count("g/ui/1/ui-1.aar") > 0 {
				t.Error("a file was not asked for where its POM is")
			}
			if name == "coordinates" {
				u.wantNote(report, "google", "Maven", "upstreams")
			}
		})
	}
}

func TestStandaloneUpstreamsAreNotAskedForLess(t *testing.T) {
	u := newUnconfigured(t)
	u.options.Sources = true
	u.publish("a:1", deps(dep("loser:1")))
	u.attachJars("bare:1", ".jar")
	u.publishPOM("jarless:1")
	u.wantProblems(u.warm("+--- g:a:1\n\\--- g:bare:1"), "")
	u.wantProblems(u.warm("+--- g:a:1\n\\--- g:jarless:1"), "g/jarless/1/jarless-1.jar")
	u.options.Repository = "central"
	u.wantProblems(u.warm("[plugins]\np = 'g:1'"), "/repository/central/g/g.gradle.plugin/1/g.gradle.plugin-1.pom")
	u.wantOnlyCentralAsked()
}

func TestMavensInputsStayWithTheAggregate(t *testing.T) {
	u := newUnconfigured(t)
	u.google.publish("ui:1")
	for _, text := range []string{dep("ui:1"), `\- g:ui:jar:1:compile`, "[ERROR] Could not find artifact g:ui:jar:1 in m"} {
		report := u.warm(text)
		u.wantProblems(report, "g/ui/1/ui-1.pom")
		u.wantNote(report, "google", "under upstreams")
	}
	u.wantOnlyCentralAsked()
	u.wantProblems(u.warm("\\- g:ui:jar:1:compile\n\\--- g:ui:1"), "g/ui/1/ui-1.pom")
}

func TestAFailingStandaloneUpstreamIsNamedAndNotRetried(t *testing.T) {
	u := newUnconfigured(t)
	u.down.Store(new("google"))
	problems := u.warm("[libraries]\nui = 'g:ui:1'").Problems
	if len(problems) != 1 || problems[0].Absent || !strings.Contains(problems[0].Reason, "absent from central; google: the server answered 503") {
		t.Errorf("problems: %+v", problems)
	}
	if got := u.refusals.Load(); got > 2 {
		t.Errorf("%d requests for a POM and a jar", got)
	}
}

func TestPluginsAreAskedOfThePortalFirst(t *testing.T) {
	const marker = "g/g.gradle.plugin/1/g.gradle.plugin-1.pom"
	for name, text := range map[string]string{
		"catalog":          "[plugins]\np = 'g:1'\n[libraries]\nlib = 'g:lib:1'",
		"buildEnvironment": "classpath\n\\--- g:g.gradle.plugin:1\n     \\--- g:engine:1\n\ncompileClasspath - Compile.\n\\--- g:lib:1",
		"lock file":        "g:g.gradle.plugin:1=classpath\ng:engine:1=classpath\ng:lib:1=compileClasspath",
	} {
		t.Run(name, func(t *testing.T) {
			u := newUnconfigured(t)
			for _, s := range []*scene{u.scene, u.portal} {
				s.put(marker, []byte(tag("project", tag("packaging", "pom"), deps(dep("engine:1")))))
				s.publish("engine:1")
				s.publish("lib:1")
			}
			const plugin = "g.gradle.plugin-1.pom engine-1.pom engine-1.jar"
			report := u.warm(text)
			u.portal.wantFetched(report, plugin)
			u.wantFetched(report, plugin+" lib-1.pom lib-1.jar")

			u.down.Store(new("gradle-plugins"))
			report = u.warm(text)
			u.wantProblems(report, "")
			u.wantNote(report, "gradle-plugins", "503")
		})
	}
}

func TestAPathThatAnotherRepositoryHadIsANote(t *testing.T) {
	u := newUnconfigured(t)
	u.publish("x:1")
	const missed = "/repository/google/g/x/1/x-1.jar\n/repository/google/g/x/1/x-1.pom\n"
	report := u.warm(missed + "g/x/1/x-1.jar\ng/x/1/x-1.pom")
	u.wantFetched(report, "x-1.pom x-1.jar")
	u.wantNote(report, "/repository/google/g/x/1/x-1.pom", "another repository")
	u.wantProblems(u.warm(missed), missed)
}
