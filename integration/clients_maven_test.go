//go:build clients

package integration

import (
	"archive/zip"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestMavenBuildsAndThenBuildsWithoutUpstreams(t *testing.T) {
	t.Parallel()
	world := newSplitWorld(t)
	buildWithMaven(t, world)

	world.server.stop()
	world.corp.Stop()
	world.public.Stop()
	world.server.start()
	buildWithMaven(t, world)
}

func TestMavenBuildsOnceItHasUpgradedADeniedLibrary(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	repo.ServeDir(debianRepository)
	publish(repo, "org.acme:framework:1.0", "org.acme:logging:2.14")
	publish(repo, "org.acme:logging:2.14")
	upgraded := publish(repo, "org.acme:logging:2.17.1")
	w := newWorkstation(t, startServer(t, withUpstream("central", repo), withConfig(`policy: {deny: ["org.acme:logging:[2.0,2.17.1)"]}`)), "maven")
	w.write("pom.xml", string(fakerepo.POM("org.acme:app:1", "org.acme:framework:1.0", "org.acme:logging:2.17.1")))

	w.maven("org.apache.maven.plugins:maven-dependency-plugin:"+installedVersion(t, "maven-dependency-plugin")+":copy-dependencies", "-DoutputDirectory=lib")

	w.wantJars(map[string][]byte{"the upgraded library": upgraded})
	if repo.Count("org/acme/logging/2.14/logging-2.14.pom") == 0 {
		t.Error("Maven did not read the denied version's POM, so this test shows nothing")
	}
}

// buildWithMaven builds from an empty local repository.
func buildWithMaven(t *testing.T, world splitWorld) {
	t.Helper()
	w := newWorkstation(t, world.server, "maven")
	w.write("pom.xml", mavenProject(t))
	w.write("src/main/java/App.java", `class App { Object list = com.google.common.collect.ImmutableList.of(); }`)

	w.maven("package", "dependency:copy-dependencies", "-DoutputDirectory=lib")

	w.wantJars(world.jars)
	built, err := zip.OpenReader(filepath.Join(w.project, "target", "app-1.jar"))
	must(t, err)
	defer built.Close()
	_, err = fs.Stat(built, "App.class")
	must(t, err)
}

func mavenProject(t *testing.T) string {
	t.Helper()
	var deps, plugins strings.Builder
	for _, dep := range dependencies() {
		fmt.Fprintf(&deps, "<dependency><groupId>%s</groupId><artifactId>%s</artifactId><version>%s</version></dependency>\n",
			dep.group, dep.artifact, dep.version)
	}
	for _, name := range []string{"resources", "compiler", "surefire", "jar", "dependency"} {
		plugin := "maven-" + name + "-plugin"
		fmt.Fprintf(&plugins, "<plugin><artifactId>%s</artifactId><version>%s</version></plugin>\n",
			plugin, installedVersion(t, plugin))
	}
	return `<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>com.acme</groupId><artifactId>app</artifactId><version>1</version>
  <properties>
    <maven.compiler.source>8</maven.compiler.source>
    <maven.compiler.target>8</maven.compiler.target>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>
  <repositories><repository><id>declared</id><url>BYPASSED</url></repository></repositories>
  <dependencies>` + deps.String() + `</dependencies>
  <build><plugins>` + plugins.String() + `</plugins></build>
</project>`
}

// installedVersion returns the version of a plugin that Debian has a jar for.
// Its other versions there only relocate to that one.
func installedVersion(t *testing.T, plugin string) string {
	t.Helper()
	jars, err := fs.Glob(os.DirFS(debianRepository), "org/apache/maven/plugins/"+plugin+"/*/*.jar")
	must(t, err)
	if len(jars) == 0 {
		requireInstalled(t, fmt.Errorf("no %s in %s", plugin, debianRepository))
	}
	return filepath.Base(filepath.Dir(jars[0]))
}
