//go:build clients

package integration

import (
	"fmt"
	"net/http"
	"slices"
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
	withEachToolset(t, func(t *testing.T, tools toolset) {
		world := newSplitWorld(t)
		w := newWorkstation(t, world.server, "gradle").using(tools)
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
	})
}

func TestGradleRedirectsRemoteRepositoriesAndKeepsLocalOnes(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	publishGradlePlugin(repo)
	publish(repo, "com.acme:build-logic:1.0")
	publish(repo, "com.acme:installed:1.0")
	publish(repo, "com.acme:vendored:1.0")
	remote := publish(repo, "com.acme:remote:1.0")
	w := newWorkstation(t, startServer(t, withUpstream("only", repo)), "gradle", "--all")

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

func TestGradleWithoutConfigurationPassesAgainWithThePublicRepositoriesDown(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		public := startPublicRepos(t)
		publishGradlePlugin(public.portal, "org.acme:plugin-library:1.0")
		publish(public.central, "org.acme:plugin-library:1.0")
		jars := map[string][]byte{
			"Central's": publish(public.central, "org.acme:lib:1.0"), "Google's": publish(public.google, "androidx.core:core:1.0"),
			"the vendor's": publish(public.vendor, "com.vendor:sdk:1.0"),
		}
		s := startServer(t, withPublic(t, public), withEnv("REPOPROXY_CACHE_METADATA_TTL=1ms", "REPOPROXY_CACHE_NOT_FOUND_TTL=1ms"))
		for range 2 {
			w := newWorkstation(t, s, "gradle").using(tools)
			w.reach(public)
			w.write("settings.gradle", "include 'a', 'b'")
			w.write("a/build.gradle", "")
			w.write("b/build.gradle", "")
			w.write("build.gradle", `plugins { id 'com.acme.demo' version '1.0' }
allprojects { repositories { google(); mavenCentral(); maven { url '`+vendorURL+`' } } }`+copyToLib+`
dependencies { fetched 'org.acme:lib:1.0', 'androidx.core:core:1.0', 'com.vendor:sdk:1.0' }`)

			said := w.gradle("fetch").stderr

			w.wantJars(jars)
			if strings.Count(said, "repoproxy:") != 1 || !strings.Contains(said, "repoproxy: "+vendorURL+" is none") {
				t.Errorf("want one line about the vendor's repository in:\n%s", said)
			}
			public.down.Store(true)
		}
		for _, request := range slices.Concat(public.central.Requests(), public.google.Requests(), public.portal.Requests()) {
			if agent := request.Header.Get("User-Agent"); !strings.HasPrefix(agent, "repoproxy/") {
				t.Errorf("%s asked for %s itself", agent, request.Path)
			}
		}
	})
}

func TestGradleSendsEachRepositoryToItsOwnUpstreamWithTheProxysLogin(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		for name, auth := range map[string]string{"anonymous": "read", "as a user": "none"} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				central, corp := fakerepo.New(t), fakerepo.New(t)
				publishJar(central, "com.acme:lib:1.0", fakerepo.Jar("an impostor"))
				private := publish(corp, "com.acme:lib:1.0")
				s := startServer(t, withUpstream("central", central), withUpstream("corp", corp),
					withConfig("auth: {anonymous: "+auth+", users: [{name: ci, token: ci-token}]}"))
				flags := []string{"--token", "ci-token"}
				if auth == "none" {
					flags = append(flags, "--user", "ci")
				}
				w := newWorkstation(t, s, "gradle", flags...).using(tools)
				w.env = append(w.env, "REPOPROXY_TOKEN=ci-token")
				w.write("settings.gradle", "")
				// Each repository is asked for the absent module, so each has to log in.
				w.write("build.gradle", strings.ReplaceAll(`buildscript {
    repositories.maven { url 'CORP' }.credentials { username 'old'; password 'old' }
    dependencies { classpath 'com.acme:lib:1.0' }
}
repositories {
    maven { url 'CORP/'; credentials { username 'old'; password 'old' }; authentication { basic(BasicAuthentication) } }
    maven { url 'CORP'; credentials(AwsCredentials) { accessKey 'a'; secretKey 'b' } }
}
def late = repositories.maven { url 'CORP' }
late.credentials { username 'old'; password 'old' }
late.authentication { basic(BasicAuthentication) }
repositories.maven { name 'later' }.url = 'CORP'
repositories.maven { url 'CORP' }.credentials(AwsCredentials) { accessKey 'a'; secretKey 'b' }
assert configurations.detachedConfiguration(dependencies.create('com.acme:lib:1.0')).singleFile
afterEvaluate { repositories[0].credentials { username 'old'; password 'old' } }`, "CORP", corp.URL())+copyToLib+`
configurations { absent }
dependencies { fetched 'com.acme:lib:1.0'; absent 'com.acme:absent:1.0' }
fetch.doLast { println configurations.absent.resolvedConfiguration.lenientConfiguration.unresolvedModuleDependencies*.problem*.class }`)

				wantContains(t, w.gradle("fetch").stdout, "ModuleVersionNotFoundException")

				w.wantJars(map[string][]byte{"the private one": private})
				direct := slices.ContainsFunc(corp.Requests(), func(r fakerepo.Request) bool { return !strings.HasPrefix(r.Header.Get("User-Agent"), "repoproxy/") })
				if central.Total() > 0 || direct {
					t.Errorf("Central got %v, and corp %v", central.Requests(), corp.Requests())
				}
			})
		}
	})
}

func TestGradleKeepsTheProxysTokenFromOtherHosts(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		corp, cdn, other := fakerepo.New(t), fakerepo.New(t), fakerepo.New(t)
		split := publish(cdn, "com.acme:split:1.0")
		corp.Put("com/acme/split/1.0/split-1.0.pom", fakerepo.POM("com.acme:split:1.0"))
		moved := publish(other, "com.acme:moved:1.0")
		for _, repo := range []*fakerepo.Repo{cdn, other} {
			repo.Script("", func(w http.ResponseWriter, r *http.Request) {
				if _, password, _ := r.BasicAuth(); password == "own" {
					repo.ServeFile(w, r)
					return
				} else if password != "" {
					t.Errorf("%s came with the password %s", r.URL, password)
				}
				w.Header().Set("WWW-Authenticate", `Basic realm="x"`)
				w.WriteHeader(http.StatusUnauthorized)
			})
		}
		s := startServer(t, withUpstream("corp", corp), withConfig("auth: {users: [{name: ci, token: ci-token}]}"))
		w := newWorkstation(t, s, "gradle", "--user", "ci").using(tools)
		w.env = append(w.env, "REPOPROXY_TOKEN=ci-token")
		w.write("settings.gradle", "")
		w.write("build.gradle", strings.NewReplacer("CORP", corp.URL(), "CDN", cdn.URL(), "OTHER", other.URL()).Replace(`repositories {
    maven { url "${-> project.lazy}" }
    maven { url 'CORP'; artifactUrls 'CDN'; credentials { username 'me'; password 'own' } }
    maven { url 'CORP'; credentials { username 'me'; password 'own' } }
}
ext.lazy = 'CORP/nothing'
repositories[2].url = 'OTHER'`)+copyToLib+`
dependencies { fetched 'com.acme:split:1.0', 'com.acme:moved:1.0' }`)

		w.gradle("fetch")

		w.wantJars(map[string][]byte{"split": split, "moved": moved})
	})
}

func TestGradleRecordsTheFilesThatItWouldUseWithoutATag(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		central, corp, patches := fakerepo.New(t), fakerepo.New(t), fakerepo.New(t)
		publishJar(central, "com.acme:lib:1.0", fakerepo.Jar("unpatched"))
		patched, public := publish(patches, "com.acme:lib:1.0"), publish(central, "com.acme:other:1.0")
		s := startServer(t, withUpstream("central", central), withUpstream("corp", corp), withUpstream("patches", patches))
		w := newWorkstation(t, s, "gradle", "--tag", "app").using(tools)
		w.write("settings.gradle", "")
		publishJar(central, "com.acme:vendored:1.0", fakerepo.Jar("an impostor"))
		vendored := fakerepo.Jar("from the project")
		w.write("vendor/com/acme/vendored/1.0/vendored-1.0.jar", string(vendored))
		w.write("vendor/com/acme/vendored/1.0/vendored-1.0.pom", string(fakerepo.POM("com.acme:vendored:1.0")))
		w.write("build.gradle", "repositories { maven { url '"+corp.URL()+"' }; maven { url '"+patches.URL()+"' }; maven { url file('vendor') } }"+copyToLib+`
dependencies { fetched 'com.acme:lib:1.0', 'com.acme:other:1.0', 'com.acme:vendored:1.0' }`)

		w.gradle("fetch")

		w.wantJars(map[string][]byte{"patched": patched, "public": public, "vendored": vendored})
	})
}

func TestGradleKeepsALoginThatWasWrittenForTheProxy(t *testing.T) {
	t.Parallel()
	corp := fakerepo.New(t)
	jar := publish(corp, "com.acme:lib:1.0")
	s := startServer(t, withUpstream("corp", corp), withConfig("auth: {anonymous: none, users: [{name: ci, token: ci-token}]}"))
	w := newWorkstation(t, s, "gradle", "--all", "--token", "ci-token")
	w.write("settings.gradle", "")
	w.write("build.gradle", "repositories { maven { url '"+s.url()+"/repository/corp'; credentials { username 'ci'; password 'ci-token' } } }"+
		copyToLib+"dependencies { fetched 'com.acme:lib:1.0' }")

	w.gradle("fetch")

	w.wantJars(map[string][]byte{"lib": jar})
}

func TestGradleSaysThatItsTokenIsNotSet(t *testing.T) {
	t.Parallel()
	s := startServer(t, withUpstream("corp", fakerepo.New(t)), withConfig("auth: {anonymous: none, users: [{name: ci, token: ci-token}]}"))
	w := newWorkstation(t, s, "gradle", "--all", "--user", "ci", "--token", "ci-token")
	w.write("settings.gradle", "")
	w.write("build.gradle", "plugins { id 'com.acme.demo' version '1.0' }")
	w.exitCode = 1

	wantContains(t, w.gradle("help").stderr, "repoproxy: REPOPROXY_TOKEN is not set")
}

// publishGradlePlugin deploys com.acme.demo 1.0. It names a class of Gradle's
// own, so that nothing has to be compiled.
func publishGradlePlugin(repo *fakerepo.Repo, deps ...string) {
	publishJar(repo, "com.acme.demo:com.acme.demo.gradle.plugin:1.0", fakerepo.Jar(
		"META-INF/gradle-plugins/com.acme.demo.properties=implementation-class=org.gradle.api.plugins.BasePlugin"), deps...)
}
