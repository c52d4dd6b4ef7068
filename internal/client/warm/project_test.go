package warm_test

import (
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/testkit/proxytest"
)

// warmTree warms the project in a folder among the files.
func (s *scene) warmTree(folder string, files map[string]string) warm.Report {
	s.t.Helper()
	var input warm.Input
	proxytest.Must(s.t, input.AddArgument(filepath.Join(writeTree(s.t, files), folder)))
	return s.run(&input)
}

func profile(name, activation string, more ...string) string {
	return tag("profile", append(more, tag("id", name), tag("activation", activation))...)
}

// onThisSystem and onOtherSystems are conditions of profiles.
func onThisSystem() string   { return tag("os", tag("family", family())) }
func onOtherSystems() string { return tag("os", tag("family", "!"+family())) }

func family() string {
	if runtime.GOOS == "windows" {
		return "windows"
	}
	return "unix"
}

func TestTheNamespaceCanMarkAMaven4Project(t *testing.T) {
	s := newScene(t)
	s.publish("a:1")
	const start = `<project xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns="http://maven.apache.org/POM/4.1.0">`
	s.wantFetched(s.warmTree("", map[string]string{
		"pom.xml":      start + id("top:1") + tag("packaging", "pom") + "</project>",
		"core/pom.xml": start + "<parent/>" + tag("artifactId", "core") + deps(dep("a:1")) + "</project>",
	}), "a-1.pom a-1.jar")
}

func TestProfilesOfThisSystemAreActive(t *testing.T) {
	s := newScene(t)
	s.publishPOM("parent:1", tag("profiles", profile("here", onThisSystem(), tag("properties", tag("platform", "mine")))))
	s.publish("fx:1", tag("parent", id("parent:1")), deps(dep("native:1", tag("classifier", "${platform}"))),
		tag("profiles", profile("here", onThisSystem(), deps(dep("a:1"))), profile("there", onOtherSystems(), deps(dep("gone:1")))))
	s.publishPOM("native:1")
	s.attachJars("native:1", "-mine.jar")
	s.publish("a:1")
	s.publish("b:1")
	const fx = "parent-1.pom fx-1.pom fx-1.jar native-1.pom native-1-mine.jar"
	s.wantFetched(s.warm("\\--- g:fx:1\n     \\--- g:native:1"), fx)
	s.wantFetched(s.warm("[libraries]\nfx = 'g:fx:1'"), fx+" a-1.pom a-1.jar")
	s.wantFetched(s.warm(project("app:1", deps(dep("fx:1")), tag("profiles", profile("here", onThisSystem(), deps(dep("b:1")))))),
		fx+" a-1.pom a-1.jar b-1.pom b-1.jar")
}

func TestAPathWithAPropertyIsNotRequested(t *testing.T) {
	s := newScene(t)
	s.publish("a:1", deps(dep("native:1", tag("classifier", "${platform}"))))
	s.publishPOM("native:1")
	if problems := s.warm("g:a:1").Problems; len(problems) != 1 || !strings.Contains(problems[0].Reason, "no POM defines") {
		t.Errorf("problems: %+v", problems)
	}
	if s.repo.Count("g/native/1/native-1-${platform}.jar") > 0 {
		t.Error("the path was requested")
	}
}

func TestFileConditionsGoByEachModulesFolder(t *testing.T) {
	s := newScene(t)
	s.publish("a:1")
	s.publish("a:2")
	s.publish("b:1")
	parent := tag("parent", id("top:1"))
	s.wantFetched(s.warmTree("", map[string]string{
		"pom.xml": project("top:1", tag("packaging", "pom"), tag("modules", tag("module", "x"), tag("module", "y")), tag("profiles",
			profile("has", tag("file", tag("exists", "${basedir}/marker")), deps(dep("a:${v}"))),
			profile("lacks", tag("file", tag("missing", "marker")), deps(dep("b:1"))))),
		"x/pom.xml": project("x:1", parent, tag("properties", tag("v", "1"))),
		"x/marker":  "",
		"y/pom.xml": project("y:1", parent, tag("properties", tag("v", "2"))),
	}), "a-1.pom a-1.jar b-1.pom b-1.jar")
}

func TestGradleKeepsADefaultProfileBesideOneForTheJDK(t *testing.T) {
	s := newScene(t)
	s.publish("a:1", tag("profiles",
		profile("default", tag("activeByDefault", "true"), deps(dep("b:1", tag("classifier", "q")))),
		profile("modern", tag("jdk", "[9,)"), deps(dep("gone:1")))))
	s.publish("b:1")
	s.attachJars("b:1", "-q.jar")
	const all = "a-1.pom a-1.jar b-1.pom b-1.jar b-1-q.jar"
	s.wantFetched(s.warm("\\--- g:a:1\n     \\--- g:b:1"), all)
	s.wantFetched(s.warm("[libraries]\na = 'g:a:1'"), all)
	s.wantProblems(s.warm("g:a:1"), "g/gone/1/gone-1.pom")
}

func TestMavenConfigSetsPropertiesAndProfiles(t *testing.T) {
	for name, config := range map[string]string{
		"on one line":  "-B -Drevision=7 -Dv=2 -Dflag -Pon,!off,?remote",
		"one per line": "# -Dv=3\r\n--define\r\nrevision=7\r\n-D\r\nv=2\r\n--define=flag\r\n--activate-profiles=on,remote\r\n-P\r\n-off\r\n",
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.publishPOM("corp:1", tag("profiles", profile("remote", "", deps(dep("c:1")))))
			// In a dependency's POM, the build's properties activate but do not override.
			s.publish("a:2", tag("properties", tag("v", "1")), tag("profiles", profile("p", tag("property", tag("name", "flag")), deps(dep("d:${v}")))))
			for _, name := range strings.Fields("a:1 b:1 c:1 d:1") {
				s.publish(name)
			}
			s.wantFetched(s.warmTree("core", map[string]string{
				".mvn/maven.config": config,
				"pom.xml":           project("top:${revision}", tag("parent", id("corp:1")), tag("packaging", "pom")),
				"core/pom.xml": project("core:", tag("parent", id("top:${revision}")), tag("properties", tag("v", "1")), deps(dep("a:${v}")),
					tag("profiles", profile("on", "", deps(dep("b:1"))), profile("off", onThisSystem(), deps(dep("gone:1"))))),
			}), "corp-1.pom a-2.pom a-2.jar b-1.pom b-1.jar c-1.pom c-1.jar d-1.pom d-1.jar")
		})
	}
}

func TestCoreExtensions(t *testing.T) {
	s := newScene(t)
	s.publish("ext:1", deps(dep("a:1")))
	s.publish("a:1")
	files := map[string]string{"pom.xml": project("app:1"), ".mvn/extensions.xml": `<?xml version="1.0"?>` + tag("extensions", tag("extension", id("ext:1")))}
	s.wantFetched(s.warmTree("", files), "ext-1.pom ext-1.jar a-1.pom a-1.jar")

	files[".mvn/extensions.xml"] = "<extensions><extension>"
	if err := new(warm.Input).AddArgument(writeTree(t, files)); err == nil || !strings.Contains(err.Error(), "extensions.xml") {
		t.Errorf("got %v, want the file named", err)
	}
}
