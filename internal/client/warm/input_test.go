package warm_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/testkit/proxytest"
)

func TestListAsPowerShellSavesIt(t *testing.T) {
	s := newScene(t)
	s.publishPOM("app:1", deps(dep("a:1")))
	s.publish("a:1")
	s.publish("b:1", deps(dep("a:2")))
	s.publish("c:1")
	text, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(
		"# missed\r\ng/app/1/app-1.pom\r\n\r\n/repository/central/g/b/1/b-1.jar\r\n  g:c:1 # why\r\n")
	proxytest.Must(t, err)
	s.wantFetched(s.warm(text), "app-1.pom a-1.pom a-1.jar b-1.jar c-1.pom c-1.jar")
}

func TestResolvedSetsFetchOnlyTheirOwnFiles(t *testing.T) {
	for name, tt := range map[string]struct {
		text    string
		skipped int
	}{
		"lockfile": {"g:a:1=compileClasspath,runtimeClasspath\ng:x:2+1=runtimeClasspath\nempty=annotationProcessor\n", 0},
		"CycloneDX": {`{"bomFormat": "CycloneDX", "metadata": {"component": {"purl": "pkg:maven/g/self@1"}}, "components": [
			{"purl": "pkg:maven/g/a@1?type=jar"},
			{"purl": "pkg:npm/left-pad@1", "components": [{"purl": "pkg:maven/g/x@2%2B1"}]}]}`, 1},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.publish("a:1", deps(dep("x:1"), dep("excluded-by-the-build:1")))
			s.publish("x:1")
			s.publish("x:2+1")
			report := s.warm(tt.text)
			s.wantFetched(report, "a-1.pom a-1.jar x-1.pom x-2+1.pom x-2+1.jar")
			if report.Skipped != tt.skipped {
				t.Errorf("skipped %d, want %d", report.Skipped, tt.skipped)
			}
		})
	}
}

func TestMultiModuleProject(t *testing.T) {
	s := newScene(t)
	s.publishPOM("corp:1", tag("dependencyManagement", deps(dep("x:2"))))
	s.publish("a:1", deps(dep("x:1")))
	s.publish("tool:1", tag("packaging", "maven-plugin"), deps(dep("engine:1")))
	for _, name := range []string{"x:1", "x:2", "junit:1", "engine:1", "engine:2", "wagon:1"} {
		s.publish(name)
	}
	const jarPlugin = "org/apache/maven/plugins/maven-jar-plugin/3/maven-jar-plugin-3"
	s.put(jarPlugin+".pom", []byte(project("maven-jar-plugin:3")))
	s.put(jarPlugin+".jar", []byte("PK"))
	parent := tag("parent", id("top:${revision}"))
	dir := writeTree(t, map[string]string{
		"pom.xml": project("top:${revision}", tag("parent", id("corp:1")), tag("packaging", "pom"), tag("properties", tag("revision", "7")),
			tag("modules", tag("module", "core"), tag("module", "web")),
			tag("build", tag("extensions", tag("extension", id("wagon:1"))),
				tag("pluginManagement", tag("plugins", tag("plugin", tag("artifactId", "maven-jar-plugin"), tag("version", "3")))))),
		"core/pom.xml": project("core:", parent, deps(dep("a:1"), dep("junit:1", tag("scope", "test")), dep("jdk:1", tag("scope", "system")))),
		"web/pom.xml": project("web:", parent, deps(dep("core:${project.version}")),
			tag("build", tag("plugins", tag("plugin", id("tool:1"), deps(dep("engine:2")))))),
	})
	var input warm.Input
	proxytest.Must(t, input.AddArgument(dir))
	report := s.run(&input)
	s.wantFetched(report, `corp-1.pom a-1.pom a-1.jar x-2.pom x-2.jar junit-1.pom junit-1.jar tool-1.pom tool-1.jar
		engine-2.pom engine-2.jar wagon-1.pom wagon-1.jar maven-jar-plugin-3.pom maven-jar-plugin-3.jar`)
	if notes := strings.Join(report.Notes, "\n"); !strings.Contains(notes, "maven-compiler-plugin") {
		t.Errorf("no note on the compiler plugin's version in %q", notes)
	}
}
