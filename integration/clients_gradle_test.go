//go:build clients

package integration

import (
	"fmt"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// copyToLib is a build script whose "fetch" task copies the configuration "fetched".
const copyToLib = `
configurations { fetched }
task fetch(type: Copy) { from configurations.fetched; into 'lib' }
`

func TestGradleResolvesAcrossUpstreams(t *testing.T) {
	world := newSplitWorld(t)
	w := newWorkstation(t, world.server, "gradle")
	var script strings.Builder
	for _, dep := range dependencies() {
		fmt.Fprintf(&script, "dependencies.add('fetched', '%s:%s:%s')\n", dep.group, dep.artifact, dep.version)
	}
	// This build declares no repository, so the init script has to supply both.
	publishGradlePlugin(world.public)
	w.write("settings.gradle", "")
	w.write("build.gradle", "plugins { id 'com.acme.demo' version '1.0' }"+copyToLib+script.String())

	w.gradle("fetch")

	w.wantJars(world.jars)
}

func TestGradleRedirectsRemoteRepositoriesAndKeepsLocalOnes(t *testing.T) {
	repo := fakerepo.New(t)
	publishGradlePlugin(repo)
	publish(repo, "com.acme:build-logic:1.0")
	publish(repo, "com.acme:installed:1.0")
	publish(repo, "com.acme:vendored:1.0")
	remote := publish(repo, "com.acme:remote:1.0")
	w := newWorkstation(t, startServer(t, withUpstream("only", repo)), "gradle")

	local := fakerepo.Jar("from the local repository")
	writeFile(t, w.home, ".m2/repository/com/acme/installed/1.0/installed-1.0.jar", string(local))
	writeFile(t, w.home, ".m2/repository/com/acme/installed/1.0/installed-1.0.pom", string(fakerepo.POM("com.acme:installed:1.0")))
	vendored := fakerepo.Jar("from the project")
	w.write("vendor/com/acme/vendored/1.0/vendored-1.0.jar", string(vendored))
	w.write("vendor/com/acme/vendored/1.0/vendored-1.0.pom", string(fakerepo.POM("com.acme:vendored:1.0")))
	w.write("settings.gradle", `pluginManagement { repositories { maven { url 'BYPASSED' } } }`)
	w.write("build.gradle", `
buildscript {
    repositories { maven { url 'BYPASSED' } }
    dependencies { classpath 'com.acme:build-logic:1.0' }
}
plugins { id 'com.acme.demo' version '1.0' }
repositories {
    mavenLocal()
    maven { url file('vendor') }
    maven { url 'BYPASSED' }
}`+copyToLib+`
dependencies { fetched 'com.acme:installed:1.0', 'com.acme:vendored:1.0', 'com.acme:remote:1.0' }
`)

	w.gradle("fetch")

	w.wantJars(map[string][]byte{"installed": local, "vendored": vendored, "remote": remote})
}

// publishGradlePlugin deploys com.acme.demo 1.0. It names a class of Gradle's
// own, so that nothing has to be compiled.
func publishGradlePlugin(repo *fakerepo.Repo) {
	publishJar(repo, "com.acme.demo:com.acme.demo.gradle.plugin:1.0", fakerepo.Jar(
		"META-INF/gradle-plugins/com.acme.demo.properties=implementation-class=org.gradle.api.plugins.BasePlugin"))
}
