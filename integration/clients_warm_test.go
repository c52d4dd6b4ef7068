//go:build clients

package integration

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestWarmingAPOMLetsMavenBuildOffline(t *testing.T) {
	t.Parallel()
	world := newSplitWorld(t)
	w := newWorkstation(t, world.server, "maven")
	w.write("pom.xml", mavenProject(t))
	world.server.admin("warm", filepath.Join(w.project, "pom.xml")).wantExit(t, 0)

	world.server.stop()
	world.corp.Stop()
	world.public.Stop()
	withFlags("--offline")(world.server)
	world.server.start()
	buildWithMaven(t, world)
}

// withConflict adds a library to the world whose graph has two versions of another,
// and a classifier, which Gradle's report does not show.
func withConflict(world splitWorld) gav {
	publish(world.public, "org.example:contested:1")
	publish(world.public, "org.example:contested:2")
	publish(world.public, "org.example:middle:1", "org.example:contested:2")
	publish(world.public, "org.example:native:1")
	world.jars["native for Linux"] = fakerepo.Jar("linux")
	world.public.Put("org/example/native/1/native-1-linux.jar", world.jars["native for Linux"])
	publish(world.public, "org.example:top:1")
	text := fakerepo.POM("org.example:top:1", "org.example:contested:1", "org.example:middle:1", "org.example:native:1")
	const native = "<artifactId>native</artifactId>"
	world.public.Put("org/example/top/1/top-1.pom", bytes.Replace(text, []byte(native), []byte(native+"<classifier>linux</classifier>"), 1))
	return gav{"org.example", "top", "1"}
}

// warmedThenOffline returns a new server that has only what warm made of a report
// and of further arguments.
func warmedThenOffline(t *testing.T, world splitWorld, report string, more ...string) *server {
	t.Helper()
	s := startServer(t, withUpstream("corp", world.corp), withUpstream("public", world.public))
	s.admin(append([]string{"warm", writeFile(t, t.TempDir(), "report", report)}, more...)...).wantExit(t, 0)
	s.stop()
	world.corp.Stop()
	world.public.Stop()
	withFlags("--offline")(s)
	s.start()
	return s
}

func TestWarmingItsReportLetsMavenResolveOffline(t *testing.T) {
	world := newSplitWorld(t)
	top := withConflict(world)
	project := strings.Replace(mavenProject(t), "<dependencies>", fmt.Sprintf(
		"<dependencies><dependency><groupId>%s</groupId><artifactId>%s</artifactId><version>%s</version></dependency>", top.group, top.artifact, top.version), 1)
	plugin := "org.apache.maven.plugins:maven-dependency-plugin:" + installedVersion(t, "maven-dependency-plugin")
	w := newWorkstation(t, world.server, "maven")
	w.write("pom.xml", project)
	report := w.maven(plugin + ":list").stdout

	w = newWorkstation(t, warmedThenOffline(t, world, report, plugin), "maven")
	w.write("pom.xml", project)
	w.maven(plugin+":copy-dependencies", "-DoutputDirectory=lib")

	w.wantJars(world.jars)
}

func TestWarmingItsReportLetsGradleResolveOffline(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		world := newSplitWorld(t)
		top := withConflict(world)
		script := copyToLib
		for _, dep := range append(dependencies(), top) {
			script += fmt.Sprintf("dependencies.add('fetched', '%s:%s:%s')\n", dep.group, dep.artifact, dep.version)
		}
		w := newWorkstation(t, world.server, "gradle").using(tools)
		w.write("settings.gradle", "")
		w.write("build.gradle", script)
		report := w.gradle("dependencies").stdout

		w = newWorkstation(t, warmedThenOffline(t, world, report), "gradle").using(tools)
		gradleBuild(w, top)

		w.wantJars(world.jars)
	})
}
