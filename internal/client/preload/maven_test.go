package preload

import (
	"context"
	"fmt"
	"path/filepath"
	"testing"

	"repoproxy/internal/maven/layout"
)

func excluding(artifact string) string {
	return "<exclusions><exclusion><groupId>g</groupId><artifactId>" + artifact + "</artifactId></exclusion></exclusions>"
}

func bound(execution string) string {
	return "<build><plugins><plugin>" + ids("tool-1") + "<executions><execution>" + execution + "</execution></executions></plugin></plugins></build>"
}

func TestFetchesWhatTheGoalsNeed(t *testing.T) {
	const poms = "bom-1.pom tool-1 helper-1 a-1.pom b-2.pom near-1.pom near-2.pom run-1.pom t-1.pom "
	const all = poms + "a-1.jar b-2.jar near-1.jar run-1.jar t-1.jar"
	for name, c := range map[string]struct{ command, xml, want string }{
		"all files":                   {"g:tool:1:resolve", "", all},
		"one scope":                   {"g:tool:1:compile", "", poms + "a-1.jar b-2.jar near-1.jar"},
		"only POMs":                   {"g:tool:1:tree", "", poms},
		"no dependencies":             {"g:tool:1:help", "", "bom-1.pom tool-1 helper-1"},
		"the project's version":       {"g:tool:tree", bound(""), poms},
		"an execution":                {"compile", bound("<phase>validate</phase><goals><goal>tree</goal></goals>"), poms},
		"an execution of later phase": {"validate", bound("<phase>test</phase><goals><goal>tree</goal></goals>"), "bom-1.pom"},
		"the goal's own phase":        {"verify", bound("<goals><goal>resolve</goal></goals>"), all},
		"before the goal's own phase": {"clean", bound("<goals><goal>resolve</goal></goals>"), "bom-1.pom tool-1"},
		"offline":                     {"g:tool:1:resolve -o", "", ""},
		"the version":                 {" -v", "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			inScene(t, func(s *scene) {
				s.publishTool("central", depends("helper-1"))
				s.publish("central/bom-1", "<dependencyManagement>"+depends("b-2")+"</dependencyManagement>")
				s.publish("central/a-1", depends("b-1", "excluded-1", "near-2", "run-1 <scope>runtime</scope>"))
				for _, name := range []string{"helper-1", "b-2", "near-1", "near-2", "run-1", "t-1"} {
					s.publish("central/" + name)
				}
				s.start(Options{Maven: s.maven(c.command, c.xml, depends("a-1 "+excluding("excluded"), "near-1", "t-1 <scope>test</scope>"),
					"<dependencyManagement>"+depends("bom-1 <type>pom</type><scope>import</scope>")+"</dependencyManagement>")})
				s.want(c.want)
			})
		})
	}
}

func TestFetchesOnlyForTheSelectedModules(t *testing.T) {
	for options, want := range map[string]string{
		"-B":                   "x-1.pom y-1.pom z-1.pom",
		"-pl two":              "y-1.pom",
		"--projects=:one":      "x-1.pom",
		"-pl :two -am":         "x-1.pom y-1.pom",
		"-pl one -amd":         "x-1.pom y-1.pom",
		"-pl !g:three,!./one/": "y-1.pom",
		"-rf :two":             "y-1.pom z-1.pom",
		"-N":                   "",
	} {
		t.Run(options, func(t *testing.T) {
			inScene(t, func(s *scene) {
				s.publishTool("central")
				s.write("one/pom.xml", pomOf("one-1", depends("x-1 <scope>test</scope>")))
				s.write("two/pom.xml", pomOf("two-1", depends("y-1", "one-1")))
				s.write("three/pom.xml", pomOf("three-1", depends("z-1")))
				s.start(Options{Maven: s.maven("g:tool:1:tree "+options, "<modules><module>two</module><module>one</module><module>three</module></modules>")})
				s.want("tool-1 " + want)
			})
		})
	}
}

func TestReachesEveryModuleOfALargeBuild(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publishTool("central")
		modules := ""
		for i := range 5 * modulesAtOnce {
			s.write(fmt.Sprintf("m%d/pom.xml", i), pomOf(fmt.Sprintf("m%d-1", i), depends("shared-1")))
			modules += fmt.Sprintf("<module>m%d</module>", i)
		}
		s.write("last/pom.xml", pomOf("last-1", depends("own-"), "<dependencyManagement>"+depends("own-2")+"</dependencyManagement>"))
		s.start(Options{Maven: s.maven("g:tool:1:tree", "<modules>"+modules+"<module>last</module></modules>")})
		s.want("tool-1 shared-1.pom own-2.pom")
	})
}

func TestTakesDefaultVersionsFromMavensJars(t *testing.T) {
	inScene(t, func(s *scene) {
		s.write("home/lib/maven-core-3.jar", string(jarOf("META-INF/plexus/components.xml",
			"org.apache.maven.plugins:maven-clean-plugin:2.5:clean org.apache.maven.plugins:maven-resources-plugin:2.6:resources")))
		m := s.maven("clean", depends("a-1"))
		m.Home = filepath.Join(s.dir, "home")
		s.start(Options{Maven: m})
		s.want("maven-clean-plugin-2.5.pom maven-clean-plugin-2.5.jar")
	})
}

func TestFollowsMavenWhereAGoalIsUnknown(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publish("central/a-1", depends("b-1", "excluded-1"))
		s.publish("central/b-1")
		s.start(Options{Maven: s.maven("unknown:goal", depends("a-1 "+excluding("excluded")))})
		s.want("")
		s.notice("central/a-1.pom")
		s.want("a-1.pom b-1.pom")
		s.notice("central/b-1.pom", "central/a-1.jar")
		s.want("b-1.jar")
	})
}

func TestSkipsWhatTheLocalRepositoryHas(t *testing.T) {
	for want, installed := range map[string][]string{
		"a-1.jar b-1": {"central/a-1.pom"},
		"":            {"central/a-1.pom", "central/a-1.jar", "central/b-1.pom", "central/b-1.jar"},
	} {
		inScene(t, func(s *scene) {
			s.publishTool("central")
			s.publish("central/a-1", depends("b-1"))
			s.publish("central/b-1")
			s.install(append(installed, "central/tool-1.pom", "central/tool-1.jar")...)
			s.start(Options{Maven: s.maven("g:tool:1:resolve", depends("a-1"))})
			s.want(want)
		})
	}
}

func TestAsksRepositoriesAsMavenDoes(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publishTool("plugins")
		s.publish("corp/private-1")
		s.publish("central/public-1")
		list, err := layout.Parse("g/new/1-SNAPSHOT/maven-metadata.xml")
		s.must(err)
		s.files[File{"snapshots", list}] = []byte("<metadata><versioning><snapshot><timestamp>20260101.120000</timestamp><buildNumber>3</buildNumber></snapshot></versioning></metadata>")
		m := s.maven("g:tool:1:tree", depends("private-1", "public-1", "direct-1", "new-1-SNAPSHOT"))
		m.Repositories = []Repository{{"snapshots", false, true}, {"corp", true, false}, {"central", true, false}, {"", true, false}, {"last", true, false}}
		m.PluginRepositories = []Repository{{"plugins", true, true}}
		s.start(Options{Maven: m})
		s.want(`plugins/tool-1 corp/private-1.pom corp/public-1.pom public-1.pom corp/direct-1.pom direct-1.pom
			snapshots/maven-metadata.xml snapshots/new-1-20260101.120000-3.pom`)
	})
}

func TestAModulesOwnRepositoryComesFirst(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publishTool("central")
		s.publish("corp/bom-1")
		s.publish("corp/private-1")
		s.publish("corp/late-1", depends("secret-1"))
		s.write("one/pom.xml", pomOf("one-1", depends("private-1"), "<dependencyManagement>"+depends("bom-1 <type>pom</type><scope>import</scope>")+"</dependencyManagement>"))
		m := s.maven("g:tool:1:tree", "<modules><module>one</module></modules>")
		m.OfModules = []Lists{m.listsOf(0), {append([]Repository{{"corp", true, true}}, m.Repositories...), m.PluginRepositories}}
		s.start(Options{Maven: m})
		s.want("tool-1 corp/bom-1.pom corp/private-1.pom")
		s.notice("corp/late-1.pom")
		s.want("corp/late-1.pom corp/secret-1.pom")
	})
}

func manyDependencies() string {
	var names []string
	for i := range 200 {
		names = append(names, fmt.Sprintf("a%d-1", i))
	}
	return depends(names...)
}

func TestStopsAtARepositoryThatFails(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publishTool("central")
		m := s.maven("g:tool:1:resolve", manyDependencies())
		m.Repositories, s.failing = append([]Repository{{"corp", true, true}}, m.Repositories...), "corp"
		s.start(Options{Maven: m})
		asked := s.settle()
		if len(asked) > 2+parallel+maxFailures || asked[2][:4] != "corp" {
			t.Errorf("asked for %v", asked)
		}
	})
}

func TestBoundsWhatIsInFlightAndEndsIt(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publishTool("central")
		s.install("central/tool-1.pom", "central/tool-1.jar")
		started := make(chan File, 200)
		s.start(Options{Maven: s.maven("g:tool:1:resolve", manyDependencies()), Get: func(ctx context.Context, file File, _ bool) ([]byte, bool, error) {
			started <- file
			<-ctx.Done()
			return nil, false, ctx.Err()
		}})
		s.settle()
		if s.loader.Close(); len(started) != parallel {
			t.Errorf("%d were in flight", len(started))
		}
	})
}

func TestRepeatsTheLastRunUntilSurprised(t *testing.T) {
	inScene(t, func(s *scene) {
		s.publishTool("central")
		s.publish("central/a-1", depends("b-1"))
		s.publish("central/b-1")
		s.install("central/tool-1.pom")
		last := []File{s.file("central/tool-1.pom"), s.file("central/provider-1.jar")}
		s.start(Options{Maven: s.maven("g:tool:1:tree", depends("a-1")), Last: last, Unchanged: true})
		s.want("provider-1.jar")
		s.notice("central/a-1.pom")
		s.want("tool-1.jar a-1.pom b-1.pom")
	})
}
