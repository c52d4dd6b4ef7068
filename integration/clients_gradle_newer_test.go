//go:build clients

package integration

import (
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// newerGradleSettings declares a build's repositories in one place, with each newer kind of
// login. Nothing sets the properties from which "corp" would read its own.
const newerGradleSettings = `includeBuild 'included'
dependencyResolutionManagement {
    repositoriesMode = RepositoriesMode.FAIL_ON_PROJECT_REPOS
    repositories {
        exclusiveContent {
            forRepository { maven { name = 'corp'; url = 'CORP'; credentials(PasswordCredentials) } }
            filter { includeGroup 'com.corp' }
        }
        maven {
            url = 'PARTNER'
            credentials(HttpHeaderCredentials) { name = 'Private-Token'; value = 'own' }
            authentication { header(HttpHeaderAuthentication) }
        }
        mavenCentral()
    }
}
include 'app'`

func TestNewerGradleResolvesWithIsolatedProjectsAndFromItsConfigurationCache(t *testing.T) {
	t.Parallel()
	central, corp, partner := fakerepo.New(t), fakerepo.New(t), fakerepo.New(t)
	publishGradlePlugin(central)
	publishJar(central, "com.corp:lib:1.0", fakerepo.Jar("an impostor"))
	jars := map[string][]byte{
		"corp's":        publish(corp, "com.corp:lib:1.0"),
		"the partner's": publish(partner, "com.partner:sdk:1.0"),
		"the snapshot":  publishSnapshot(central, "com.acme:lib:1.0-SNAPSHOT", "20240101.100000", 1),
	}
	s := startServer(t, withUpstream("central", central), withUpstream("corp", corp),
		withConfig("auth: {anonymous: none, users: [{name: ci, token: ci-token}]}"),
		withUpstream("partner", partner))
	w := newWorkstation(t, s, "gradle", "--user", "ci", "--token", "ci-token").using(newerTools)
	w.env = append(w.env, "REPOPROXY_TOKEN=ci-token")
	w.write("settings.gradle", strings.NewReplacer("CORP", corp.URL(), "PARTNER", partner.URL()).Replace(newerGradleSettings))
	for _, nested := range []string{"buildSrc", "included"} {
		w.write(nested+"/settings.gradle", "pluginManagement { repositories { mavenCentral() } }")
		w.write(nested+"/build.gradle", "plugins { id 'com.acme.demo' version '1.0' }")
	}
	w.write("app/build.gradle", `plugins { id 'java' }
def fetched = configurations.create('fetched')
tasks.register('fetch', Copy) { from fetched; into '../lib' }
['com.corp:lib:1.0', 'com.partner:sdk:1.0', 'com.acme:lib:1.0-SNAPSHOT'].each { dependencies.add('fetched', it) }`)
	args := []string{"-Dorg.gradle.unsafe.isolated-projects=true", "--warning-mode=fail", "fetch"}

	wantContains(t, w.gradle(args...).stdout, "Configuration cache entry stored.")
	wantContains(t, w.gradle(args...).stdout, "Configuration cache entry reused.")

	w.wantJars(jars)
	for _, request := range append(corp.Requests(), partner.Requests()...) {
		if agent := request.Header.Get("User-Agent"); !strings.HasPrefix(agent, "repoproxy/") {
			t.Errorf("%s asked for %s itself", agent, request.Path)
		}
	}
}

func TestNewerGradleKeepsTheFiltersOfMavenCentral(t *testing.T) {
	t.Parallel()
	central, corp := fakerepo.New(t), fakerepo.New(t)
	inCentral, inCorp := map[string][]byte{}, map[string][]byte{}
	for _, group := range []string{"com.acme", "com.excluded"} {
		inCentral[group] = publishSnapshot(central, group+":"+group+":1.0-SNAPSHOT", "20240202.100000", 2)
		inCorp[group] = publishSnapshot(corp, group+":"+group+":1.0-SNAPSHOT", "20240101.100000", 1)
	}
	s := startServer(t, withUpstream("central", central), withUpstream("corp", corp))
	// The Gradle whose mavenCentral() is for releases only is newer than ours. The build's
	// own filter stands in for that, with the script's bound lowered to the version at hand.
	for bound, want := range map[string][]byte{"9.4": inCorp["com.acme"], "7.0": inCentral["com.acme"]} {
		w := newWorkstation(t, s, "gradle").using(newerTools)
		const script = ".gradle/init.d/repoproxy.gradle"
		writeFile(t, w.home, script, strings.Replace(readFile(t, w.home, script), "since('9.4')", "since('"+bound+"')", 1))
		w.write("settings.gradle", "")
		w.write("build.gradle", `repositories {
    mavenCentral { mavenContent { releasesOnly(); excludeGroup 'com.excluded' } }
    maven { url = '`+corp.URL()+`' }
}`+copyToLib+"dependencies { fetched 'com.acme:com.acme:1.0-SNAPSHOT', 'com.excluded:com.excluded:1.0-SNAPSHOT' }")

		w.gradle("fetch")

		w.wantJars(map[string][]byte{"com.acme's from " + bound: want, "corp's com.excluded": inCorp["com.excluded"]})
	}
}
