package prefetch

import (
	"fmt"
	"log/slog"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// scene is a proxy with prefetch. Its projects are all in group g, named as "a-1".
type scene struct {
	*proxytest.Rig
	t          *testing.T
	prefetcher *Prefetcher
}

func newScene(t *testing.T, configs ...upstream.Config) scene {
	t.Parallel()
	rig := proxytest.New(t, append(configs, upstream.Config{Name: "public"})...)
	p := New(Options{Proxy: rig.Proxy, Allowed: rig.Store.Storing, Logger: slog.New(slog.DiscardHandler)})
	t.Cleanup(p.Close)
	rig.Proxy.Observe(p.Observe)
	return scene{rig, t, p}
}

func (s scene) public() *fakerepo.Repo { return s.Repos[len(s.Repos)-1] }

func pathOf(file string) string {
	name, version, _ := strings.Cut(strings.TrimSuffix(file, path.Ext(file)), "-")
	return "g/" + name + "/" + version + "/" + file
}

func ids(project string) string {
	name, version, _ := strings.Cut(project, "-")
	return "<groupId>g</groupId><artifactId>" + name + "</artifactId><version>" + version + "</version>"
}

// needs lists dependencies, each a project and then any further XML.
func needs(dependencies ...string) string {
	text := ""
	for _, dependency := range dependencies {
		project, extra, _ := strings.Cut(dependency, " ")
		text += "<dependency>" + ids(project) + extra + "</dependency>"
	}
	return "<dependencies>" + text + "</dependencies>"
}

func manages(dependencies ...string) string {
	return "<dependencyManagement>" + needs(dependencies...) + "</dependencyManagement>"
}

func (s scene) publish(project string, xml ...string) {
	s.public().Put(pathOf(project+".pom"), []byte("<project>"+ids(project)+strings.Join(xml, "")+"</project>"))
	s.public().Put(pathOf(project+".jar"), fakerepo.Jar(project))
}

func (s scene) ask(files ...string) {
	for _, file := range files {
		if status := s.Get("/maven2/" + pathOf(file)).Code; status != 200 {
			s.t.Fatalf("%s: status %d", file, status)
		}
	}
}

func (s scene) fetched() (files []string) {
	for _, request := range s.public().Requests() {
		files = append(files, path.Base(request.Path))
	}
	slices.Sort(files)
	return files
}

// settle waits until the upstream has been left alone for a while.
func (s scene) settle() {
	for seen := -1; seen != s.public().Total() || s.prefetcher.counters.Running.Load() > 0; time.Sleep(150 * time.Millisecond) {
		seen = s.public().Total()
	}
}

// wantFetched checks all that the upstream was asked for since the last call.
func (s scene) wantFetched(want ...string) {
	s.t.Helper()
	slices.Sort(want)
	proxytest.Eventually(s.t, fmt.Sprint(want, " are fetched"), func() bool { return s.public().Total() >= len(want) })
	if s.settle(); !slices.Equal(s.fetched(), want) {
		s.t.Fatalf("fetched %v, want %v", s.fetched(), want)
	}
	s.public().Reset()
}

func TestFetchesWhatMavenWillAskForAndNoMore(t *testing.T) {
	s := newScene(t)
	s.publish("app-1", "<parent>"+ids("parent-1")+"</parent>", needs(
		"a-1 <exclusions><exclusion><groupId>*</groupId><artifactId>excluded</artifactId></exclusion></exclusions>",
		"managed-", "runtime-${v} <scope>runtime</scope>", "ranged-[1,2)",
		"test-1 <scope>test</scope>", "provided-1 <scope>provided</scope>", "optional-1 <optional>true</optional>", "unknown-${none}"))
	s.publish("parent-1", "<properties><v>3</v></properties>", manages("bom-1 <type>pom</type><scope>import</scope>"))
	s.publish("bom-1", manages("managed-2", "unused-1"))
	s.publish("a-1", needs("b-1"))
	s.publish("b-1", needs("excluded-1", "c-1", "app-1"))
	s.publish("c-1", needs("d-1"))
	s.publish("d-1", needs("e-1"))
	s.publish("e-1", needs("f-1"))
	s.publish("managed-2", "<distributionManagement><relocation><version>4</version></relocation></distributionManagement>")

	s.ask("app-1.pom")
	s.wantFetched("app-1.pom", "parent-1.pom", "bom-1.pom", "a-1.pom", "b-1.pom", "c-1.pom", "d-1.pom", "e-1.pom",
		"managed-1.pom", // assumed while its parent was on the way
		"managed-2.pom", "managed-4.pom", "runtime-3.pom", "maven-metadata.xml")
	s.ask("parent-1.pom", "bom-1.pom", "a-1.pom")
	s.wantFetched("f-1.pom")
	s.prefetcher.Close()
	if p := s.prefetcher; p.Fetched() != 13 || p.Used() != 3 || p.Wasted() != 10 {
		t.Errorf("fetched %d, used %d, wasted %d", p.Fetched(), p.Used(), p.Wasted())
	}
}

func TestJarsWaitForTheFirstAndFollowConflictResolution(t *testing.T) {
	s := newScene(t)
	s.publish("app-1", needs("a-1", "near-1"))
	s.publish("a-1", needs("near-2"))
	s.publish("near-1")
	s.publish("near-2", needs("lost-1"))
	s.publish("lost-1")
	poms := []string{"app-1.pom", "a-1.pom", "near-2.pom", "lost-1.pom", "near-1.pom"}
	s.ask(poms...)
	s.wantFetched(poms...)
	s.ask("app-1.jar")
	s.wantFetched("app-1.jar", "a-1.jar", "near-1.jar")
}

func TestPluginsDependenciesWaitUntilItRuns(t *testing.T) {
	s := newScene(t)
	const plugin = "<packaging>maven-plugin</packaging>"
	s.publish("idle-1", plugin, needs("never-1", "a-1"))
	s.publish("run-1", plugin, needs("a-1", "b-1 <optional>true</optional>"), manages("c-2"))
	s.publish("a-1", needs("c-1"))
	s.publish("b-1")
	s.publish("c-2")
	s.ask("idle-1.pom", "run-1.pom")
	s.wantFetched("idle-1.pom", "idle-1.jar", "run-1.pom", "run-1.jar")
	s.ask("a-1.pom", "c-2.pom", "b-1.pom")
	s.wantFetched("a-1.pom", "c-2.pom", "b-1.pom", "a-1.jar", "c-2.jar", "b-1.jar")
}

func TestPluginAfterARunningOneIsReadAhead(t *testing.T) {
	s := newScene(t)
	for _, name := range []string{"first", "second", "third"} {
		s.publish(name+"-1", "<packaging>maven-plugin</packaging>", needs("for"+name+"-1"))
		s.publish("for" + name + "-1")
		s.ask(name + "-1.pom")
		s.wantFetched(name+"-1.pom", name+"-1.jar")
	}
	s.ask("forfirst-1.pom")
	s.wantFetched("forfirst-1.pom", "forfirst-1.jar", "forsecond-1.pom", "forsecond-1.jar")
}

func TestLastPluginIsExpectedOnceTheProjectIsResolved(t *testing.T) {
	s := newScene(t)
	s.publish("passed-1", "<packaging>maven-plugin</packaging>", needs("never-1"))
	s.publish("last-1", "<packaging>maven-plugin</packaging>", needs("b-1"))
	s.publish("a-1")
	s.publish("b-1")
	s.ask("passed-1.pom", "last-1.pom", "a-1.pom")
	s.wantFetched("passed-1.pom", "passed-1.jar", "last-1.pom", "last-1.jar", "a-1.pom", "b-1.pom", "b-1.jar")
}

func TestLeavesWhatMavenHasPassedOver(t *testing.T) {
	s := newScene(t)
	s.publish("app-1", needs("excluded-1", "kept-1"))
	s.publish("excluded-1")
	s.publish("kept-1")
	s.ask("app-1.pom")
	s.wantFetched("app-1.pom", "excluded-1.pom", "kept-1.pom")
	s.ask("kept-1.pom", "app-1.jar")
	s.wantFetched("app-1.jar", "kept-1.jar")
}

func TestFollowsAVersionThatTheProjectOverrides(t *testing.T) {
	s := newScene(t)
	s.publish("app-1", needs("a-1", "b-1"))
	s.publish("a-2")
	s.ask("app-1.pom")
	s.wantFetched("app-1.pom", "a-1.pom", "b-1.pom")
	s.ask("a-2.pom")
	s.wantFetched("a-2.pom", "b-2.pom")
}

func TestProjectsBOMSetsTransitiveVersions(t *testing.T) {
	s := newScene(t)
	s.publish("bom-1", "<packaging>pom</packaging>", manages("b-2"))
	s.publish("a-1", needs("b-1"))
	s.ask("bom-1.pom")
	s.wantFetched("bom-1.pom")
	s.ask("a-1.pom")
	s.wantFetched("a-1.pom", "b-2.pom")
}

func TestWindsDownWhenGuessesGoUnused(t *testing.T) {
	s := newScene(t)
	const roots, startCredit = 40, 100
	for i := range roots {
		var dependencies []string
		for j := range 20 {
			dependencies = append(dependencies, fmt.Sprintf("unused%d_%d-1", i, j))
		}
		s.publish(fmt.Sprintf("root%d-1", i), needs(dependencies...))
		s.ask(fmt.Sprintf("root%d-1.pom", i))
		proxytest.Eventually(t, "the credit is spent", func() bool { return s.public().Total() >= i+1+min(20*(i+1), startCredit) })
	}
	if s.settle(); s.public().Total() != roots+startCredit {
		t.Errorf("%d requests for %d files", s.public().Total(), roots)
	}
}

func TestObeysRoutingRules(t *testing.T) {
	private, err := pattern.Parse("g:private")
	proxytest.Must(t, err)
	s := newScene(t, upstream.Config{Name: "corp", Owns: []pattern.Pattern{private}})
	s.publish("app-1", needs("private-1", "a-1"))
	s.ask("app-1.pom")
	proxytest.Eventually(t, "the owner is asked", func() bool { return s.Repos[0].Count(pathOf("private-1.pom")) == 1 })
	s.wantFetched("app-1.pom", "a-1.pom")
}

func TestStopsWhileAnUpstreamRests(t *testing.T) {
	s := newScene(t, upstream.Config{Name: "limited"})
	s.publish("app-1", needs("a-1"))
	s.publish("other-1", needs("b-1"))
	s.ask("app-1.pom")
	s.wantFetched("app-1.pom", "a-1.pom")
	s.Repos[0].Script("", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "1800")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	s.ask("other-1.pom")
	s.wantFetched("other-1.pom")
}

func TestLeavesHalfOfAnUpstreamsPlacesToClients(t *testing.T) {
	s := newScene(t, upstream.Config{Name: "narrow", MaxRequests: 4})
	s.publish("app-1", needs("a-1", "b-1", "c-1", "d-1", "e-1"))
	s.publish("real-1")
	s.Repos[0].Script("", func(w http.ResponseWriter, r *http.Request) {
		if len(path.Base(r.URL.Path)) == len("a-1.pom") {
			<-r.Context().Done()
		}
		http.NotFound(w, r)
	})
	s.ask("app-1.pom")
	proxytest.Eventually(t, "guesses are in flight", func() bool { return s.Repos[0].Total() >= 3 })
	s.ask("real-1.pom")
	if total := s.Repos[0].Total(); total != 4 {
		t.Errorf("%d requests, want two from the client and two guesses", total)
	}
}
