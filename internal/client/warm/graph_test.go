package warm_test

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/testkit/fakerepo"
)

func TestEveryPOMButOnlyTheWinnersFiles(t *testing.T) {
	s := newScene(t)
	s.publish("app:1", deps(dep("x:1"), dep("a:1"), dep("b:1")))
	s.publish("a:1", deps(dep("x:2")))
	s.publish("b:1", deps(dep("x:3")))
	s.publish("x:1")
	s.publish("x:2", deps(dep("lost:1")))
	s.publish("x:3", deps(dep("new:1")))
	s.publish("lost:1")
	s.publish("new:1", deps(dep("app:1")))
	s.wantFetched(s.warm("g:app:1"), `app-1.pom app-1.jar a-1.pom a-1.jar b-1.pom b-1.jar
		x-1.pom x-1.jar x-2.pom x-3.pom x-3.jar lost-1.pom new-1.pom new-1.jar`)
}

func TestScopesOptionalAndExclusions(t *testing.T) {
	s := newScene(t)
	s.publish("app:1", deps(dep("t:1", tag("scope", "test")), dep("o:1", tag("optional", "true")),
		dep("a:1", tag("scope", "runtime"), tag("exclusions", tag("exclusion", id("x:"))))))
	s.publish("a:1", deps(dep("x:1")))
	for _, name := range []string{"t:1", "o:1", "x:1"} {
		s.publish(name)
	}
	s.wantFetched(s.warm("g:app:1"), "app-1.pom app-1.jar a-1.pom a-1.jar")
}

func TestRangesNeedEveryPOMAndConstrainTheWinner(t *testing.T) {
	s := newScene(t)
	s.publish("app:1", deps(dep("x:[1,5)"), dep("a:1")))
	s.publish("a:1", deps(dep("x:[1,3]")))
	s.put("g/x/maven-metadata.xml", fakerepo.Metadata("g", "x", "1", "2", "3", "4", "5"))
	for _, name := range []string{"x:2", "x:3", "x:4", "x:5"} {
		s.publish(name)
	}
	s.wantFetched(s.warm("g:app:1"), "app-1.pom app-1.jar a-1.pom a-1.jar maven-metadata.xml x-2.pom x-3.pom x-3.jar x-4.pom")
}

func TestRelocationsParentsPackagingAndModules(t *testing.T) {
	s := newScene(t)
	s.publish("app:1", tag("parent", id("parent:1")), tag("packaging", "bundle"), deps(dep("old:1"), dep("ui:"), dep("bom:1", tag("type", "pom"))))
	s.publishPOM("parent:1", tag("dependencyManagement", deps(dep("bom:1", tag("type", "pom"), tag("scope", "import")))))
	s.publishPOM("bom:1", tag("packaging", "pom"), tag("dependencyManagement", deps(dep("ui:2"))))
	s.publishPOM("old:1", tag("distributionManagement", tag("relocation", id("new:1"))))
	s.publish("new:1", "<!-- do_not_remove: published-with-gradle-metadata -->")
	s.attach("new:1", ".module", "{}")
	s.publishPOM("ui:2", tag("packaging", "aar"))
	s.attach("ui:2", ".aar", string(fakerepo.Jar()))
	s.wantFetched(s.warm("g:app:1"), "app-1.pom app-1.jar parent-1.pom bom-1.pom old-1.pom new-1.pom new-1.jar new-1.module ui-2.pom ui-2.aar")
}

func TestSnapshot(t *testing.T) {
	s := newScene(t)
	s.put("g/a/1-SNAPSHOT/maven-metadata.xml", fakerepo.SnapshotMetadata("g", "a", "1-SNAPSHOT", "20240101.100000", 3))
	s.put("g/a/1-SNAPSHOT/a-1-20240101.100000-3.pom", fakerepo.POM("g:a:1-SNAPSHOT"))
	s.put("g/a/1-SNAPSHOT/a-1-20240101.100000-3.jar", fakerepo.Jar())
	s.wantFetched(s.warm("g:a:1-SNAPSHOT"), "maven-metadata.xml a-1-20240101.100000-3.pom a-1-20240101.100000-3.jar")
}

func TestAbsentSourcesAreCounted(t *testing.T) {
	s := newScene(t)
	s.options.Sources = true
	s.publish("app:1", deps(dep("a:1")))
	s.publish("a:1")
	s.attach("a:1", "-sources.jar", string(fakerepo.Jar()))
	report := s.warm("g:app:1")
	s.wantFetched(report, "app-1.pom app-1.jar a-1.pom a-1.jar a-1-sources.jar")
	if report.WithoutSources != 1 {
		t.Errorf("%d without sources, want 1", report.WithoutSources)
	}
}

func TestProblemsNameWhatNeededThem(t *testing.T) {
	s := newScene(t)
	s.publish("app:1", deps(dep("a:1"), dep("gone:1"), dep("p:${nowhere}")))
	s.publishPOM("a:1", deps(dep("gone:1")))
	want := []warm.Problem{
		{What: "g/a/1/a-1.jar", Reason: "not found: absent from central", Absent: true, NeededBy: []string{"g:app:1"}},
		{What: "g/gone/1/gone-1.pom", Reason: "not found: absent from central", Absent: true, NeededBy: []string{"g:a:1", "g:app:1"}},
		{What: "g:p:${nowhere}", Reason: "no POM defines the property in it", NeededBy: []string{"g:app:1"}},
	}
	if diff := cmp.Diff(want, s.warm("g:app:1").Problems); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestExponentiallyManyExclusionsAreBounded(t *testing.T) {
	const depth = 30
	s := newScene(t)
	for level := range depth {
		var below []string
		for _, side := range []string{"l", "r"} {
			next := fmt.Sprint(side, level+1)
			below = append(below, dep(next+":1", tag("exclusions", tag("exclusion", id("not-"+next)))))
		}
		if level == depth-1 {
			below = nil
		}
		s.publish(fmt.Sprint("l", level, ":1"), deps(below...))
		s.publish(fmt.Sprint("r", level, ":1"), deps(below...))
	}
	if report := s.warm("g:l0:1"); report.Files != 4*depth-2 || len(report.Problems) > 0 {
		t.Errorf("got %+v, want %d files", report, 4*depth-2)
	}
}
