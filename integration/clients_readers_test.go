//go:build clients

package integration

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

// libJar names a jar of com.acme:lib. Its version may be a range.
type libJar struct{ version, classifier string }

func (w *workstation) wantResolved(tool string, jar libJar, name string, want []byte) {
	w.t.Helper()
	if got := readFile(w.t, w.project, name); got != string(want) {
		w.t.Errorf("%s resolved %v to %d bytes that are not the %d deployed last", tool, jar, len(got), len(want))
	}
}

// readWithMaven resolves jars from the group "all" with empty caches, and checks their
// bytes. It has a module for each, since one module takes only one version.
func readWithMaven(t *testing.T, s teamServer, want map[libJar][]byte) {
	t.Helper()
	w := newWorkstation(t, s.server, "maven", "--repository", "all")
	const project = `<project><modelVersion>4.0.0</modelVersion>
  <groupId>com.acme</groupId><artifactId>%s</artifactId><version>1</version>%s
</project>`
	jars, modules := slices.Collect(maps.Keys(want)), ""
	for i, jar := range jars {
		module := fmt.Sprint("app", i)
		modules += "<module>" + module + "</module>"
		w.write(module+"/pom.xml", fmt.Sprintf(project, module, fmt.Sprintf(`<dependencies><dependency>
  <groupId>com.acme</groupId><artifactId>lib</artifactId><version>%s</version><classifier>%s</classifier>
</dependency></dependencies>`, jar.version, jar.classifier)))
	}
	w.write("pom.xml", fmt.Sprintf(project, "apps", "<packaging>pom</packaging><modules>"+modules+"</modules>"))
	_, goal := rangeProject(t)

	w.maven(goal, "-DoutputDirectory=lib", "-Dmdep.stripVersion", "-Dmdep.stripClassifier")

	for i, jar := range jars {
		w.wantResolved("Maven", jar, fmt.Sprintf("app%d/lib/lib.jar", i), want[jar])
	}
}

func readWithGradle(t *testing.T, s teamServer, want map[libJar][]byte) {
	t.Helper()
	w := newWorkstation(t, s.server, "gradle", "--repository", "all")
	jars, script := slices.Collect(maps.Keys(want)), "task fetch(type: Copy) { into 'lib' }\n"
	for i, jar := range jars {
		script += fmt.Sprintf("fetch.from(configurations.detachedConfiguration(dependencies.create('%s'))) { rename { '%d.jar' } }\n",
			strings.TrimSuffix("com.acme:lib:"+jar.version+":"+jar.classifier, ":"), i)
	}
	w.write("build.gradle", script)

	w.gradle("fetch")

	for i, jar := range jars {
		w.wantResolved("Gradle", jar, fmt.Sprintf("lib/%d.jar", i), want[jar])
	}
}

// readWithIvy takes no classifiers.
func readWithIvy(t *testing.T, s teamServer, want map[libJar][]byte) {
	t.Helper()
	w := newWorkstation(t, s.server, "ivy", "--repository", "all")
	for jar, body := range want {
		w.ivy("-dependency", "com.acme", "lib", jar.version, "-confs", "default", "-retrieve", "lib/[artifact].[ext]", "-overwriteMode", "always")
		w.wantResolved("Ivy", jar, "lib/lib.jar", body)
	}
}
