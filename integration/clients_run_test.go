//go:build clients

package integration

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// runWorld has Central's stand-in, and a private repository that needs a password.
type runWorld struct {
	t       *testing.T
	tools   toolset
	public  *publicRepos
	private *fakerepo.Repo
	jars    map[string][]byte
	bundle  string
}

func newRunWorld(t *testing.T, tools toolset) runWorld {
	t.Helper()
	world := runWorld{t: t, tools: tools, public: startPublicRepos(t), private: privateRepo(t), bundle: filepath.Join(t.TempDir(), "cache", "deps.tar")}
	world.public.central.ServeDir(debianRepository)
	world.jars = map[string][]byte{
		"Central's":       publish(world.public.central, "org.example:open:1.0"),
		"the private one": publish(world.private, "com.acme:secret:1.0", "org.example:open:1.0"),
		"the snapshot":    publishSnapshot(world.private, "com.acme:nightly:1.0-SNAPSHOT", "20240202.100000", 2),
	}
	return world
}

// workstation has empty caches, and reaches the public repositories only as its JVM's options say.
func (world runWorld) workstation() *workstation {
	w := emptyWorkstation(world.t, "the build").using(world.tools)
	w.reach(world.public)
	w.env = []string{"REPOPROXY_CACHE_MIN_FREE=1MB", "CORP_PASSWORD=" + privatePassword}
	return w
}

// through runs a command under "repoproxy run", and returns that one's line.
func (world runWorld) through(w *workstation, dataDir string, flags []string, command ...string) string {
	world.t.Helper()
	must(world.t, os.RemoveAll(filepath.Join(w.project, "lib")))
	r := w.run(binary, append(append(append([]string{"run", "--data", dataDir}, flags...), "--"), command...)...)
	w.wantJars(world.jars)
	for _, repo := range []*fakerepo.Repo{world.private, world.public.central, world.public.portal} {
		for _, request := range repo.Requests() {
			if agent := request.Header.Get("User-Agent"); !strings.HasPrefix(agent, "repoproxy/") {
				world.t.Fatalf("%s asked for %s around the proxy", agent, request.Path)
			}
		}
	}
	wantNoSecretIn(world.t, dataDir, privatePassword)
	return r.stderr[strings.LastIndex(r.stderr, "repoproxy: "):]
}

func (world runWorld) takeDown() {
	world.private.Stop()
	world.public.down.Store(true)
}

func TestMavenThroughRunWithAPrivateRepository(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		world := newRunWorld(t, tools)
		mvn := []string{tools.command(t, "mvn"), "-B", "-C", "org.apache.maven.plugins:maven-dependency-plugin:" + installedVersion(t, "maven-dependency-plugin") + ":copy-dependencies", "-DoutputDirectory=lib"}
		newProject := func() *workstation {
			w := world.workstation()
			writeFile(t, w.home, ".m2/settings.xml", `<settings><servers><server>
<id>corp</id><username>`+privateUser+`</username><password>${env.CORP_PASSWORD}</password></server></servers></settings>`)
			w.write("pom.xml", strings.Replace(string(fakerepo.POM("com.acme:app:1", "com.acme:secret:1.0", "com.acme:nightly:1.0-SNAPSHOT")), "</project>",
				"<repositories><repository><id>corp</id><url>"+world.private.URL()+"</url></repository></repositories></project>", 1))
			return w
		}
		w, data := newProject(), t.TempDir()
		wantContains(t, world.through(w, data, nil, mvn...), " files, 0% from the cache\n")
		for _, request := range world.public.central.Requests() {
			if strings.HasPrefix(request.Path, "com/acme/") {
				t.Errorf("Central was asked for %s, which Maven would not have done", request.Path)
			}
		}

		// Maven trusts what it has only from repositories with the same ids.
		w.run(mvn[0], append(mvn[1:], "--offline")...)

		// Now Maven asks for nothing, and a script starts it by its path.
		world.takeDown()
		w.write("build.sh", `exec "$(command -p readlink -f "$MVN")" "$@"`)
		must(t, os.Chmod(filepath.Join(w.project, "build.sh"), 0o755))
		w.env = append(w.env, "MVN="+absolutePathOf(t, mvn[0]))
		wantContains(t, world.through(w, data, []string{"--bundle", world.bundle}, append([]string{"./build.sh"}, mvn[1:]...)...), "0 files; saved ")

		wantContains(t, world.through(newProject(), data, nil, mvn...), " files, 100% from the cache\n")

		airGapped := newProject()
		airGapped.env = airGapped.env[:1] // without the password
		wantContains(t, world.through(airGapped, t.TempDir(), []string{"--bundle", world.bundle, "--offline"}, mvn...), " files, 100% from the cache\n")
	})
}

func TestGradleThroughRunWithAPrivateRepository(t *testing.T) {
	withEachToolset(t, func(t *testing.T, tools toolset) {
		world := newRunWorld(t, tools)
		publishGradlePlugin(world.public.portal, "org.example:open:1.0")
		// The last repository reports an absent file as S3 does, and Gradle goes on after that.
		forbidding := fakerepo.New(t)
		forbidding.Script("", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) })
		gradle := []string{tools.command(t, "gradle"), "--no-daemon", "--console=plain", "--stacktrace", "fetch"}
		newProject := func() *workstation {
			w := world.workstation()
			w.write("settings.gradle", "")
			w.write("build.gradle", `plugins { id 'com.acme.demo' version '1.0' }
repositories {
    maven { url = '`+forbidding.URL()+`' }
    def corp = maven { url = '`+world.private.URL()+`' }
    assert corp.url.toString() == '`+world.private.URL()+`'
    corp.credentials { username = '`+privateUser+`'; password = System.getenv('CORP_PASSWORD') ?: 'none' }
    mavenCentral()
}`+copyToLib+`dependencies { fetched 'com.acme:secret:1.0', 'com.acme:nightly:1.0-SNAPSHOT' }`)
			return w
		}
		w, data := newProject(), t.TempDir()
		wantContains(t, world.through(w, data, nil, gradle...), "% from the cache")

		// Gradle has every file now, and a script starts it.
		world.takeDown()
		w.env = append(w.env, "GRADLE="+absolutePathOf(t, gradle[0]))
		wantContains(t, world.through(w, data, []string{"--bundle", world.bundle}, append([]string{"sh", "-c", `"$GRADLE" "$@"`, "sh"}, gradle[1:]...)...), "100% from the cache; saved ")

		airGapped := newProject()
		airGapped.env = airGapped.env[:1] // without the password
		wantContains(t, world.through(airGapped, t.TempDir(), []string{"--bundle", world.bundle, "--offline"}, gradle...), " files, 100% from the cache\n")
	})
}

func absolutePathOf(t *testing.T, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	must(t, err)
	return path
}

// One daemon serves all of these builds, and the script of setup leads Central's place to a server that needs a token.
func TestNewerGradleThroughRunKeepsItsConfigurationCacheAndItsOtherSettings(t *testing.T) {
	t.Parallel()
	world := newRunWorld(t, newerTools)
	s := startServer(t, withUpstream("other", world.public.central), withConfig(closedToStrangers(t)))
	published := fakerepo.New(t)
	published.Script("", func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPut {
			http.NotFound(w, r)
		}
	})
	w, data := world.workstation(), t.TempDir()
	w.env = append(w.env, "REPOPROXY_TOKEN="+tokenFor("reader"), "ORG_GRADLE_PROJECT_corpUsername="+privateUser, "ORG_GRADLE_PROJECT_corpPassword="+privatePassword)
	writeFile(t, w.home, ".gradle/init.d/repoproxy.gradle", run(t, "setup", "gradle", "--server", s.url(), "--token", tokenFor("reader"), "--user", "reader").wantExit(t, 0).stdout)
	w.write("settings.gradle", "rootProject.name = 'app'")
	w.write("build.gradle", `buildscript { repositories { maven { name = 'unused'; url = 'BYPASSED'; credentials(PasswordCredentials) } } }
plugins { id 'maven-publish' }
repositories {
    maven { name = 'corp'; url = '`+world.private.URL()+`'; credentials(PasswordCredentials) }
    mavenCentral()
    publishing.repositories.add(maven { name = 'shared'; url = '`+published.URL()+`' })
}
publishing { publications { pom(MavenPublication) { groupId = 'com.acme'; version = '1' } } }`+copyToLib+`dependencies { fetched 'com.acme:secret:1.0', 'com.acme:nightly:1.0-SNAPSHOT' }`)
	gradle := []string{world.tools.command(t, "gradle"), "--console=plain", "--stacktrace", "--warning-mode=fail", "-Dorg.gradle.daemon.idletimeout=120000"}
	t.Cleanup(w.stopGradleDaemons)

	line := world.through(w, data, []string{"--bundle", world.bundle}, append(gradle, "fetch", "publish")...)
	wantContains(t, line, "shared at 127.0.0.1 was left direct (the build publishes to it)", "saved 7 files")
	if published.Count("com/acme/app/1/app-1.pom") == 0 {
		t.Error("nothing was published")
	}

	world.through(w, data, nil, append(gradle, "fetch", "--configuration-cache")...)
	wantContains(t, w.run(binary, append([]string{"run", "--data", data, "--"}, append(gradle, "fetch", "--configuration-cache")...)...).stdout, "Reusing configuration cache")
}

// stopGradleDaemons ends those of the workstation's home, by the ids in the names of their logs.
func (w *workstation) stopGradleDaemons() {
	logs, err := filepath.Glob(filepath.Join(w.home, ".gradle", "daemon", "*", "daemon-*.out.log"))
	must(w.t, err)
	for _, log := range logs {
		var id int
		_, err := fmt.Sscanf(filepath.Base(log), "daemon-%d.out.log", &id)
		must(w.t, err)
		if daemon, err := os.FindProcess(id); err == nil {
			_ = daemon.Kill() // it may have ended
		}
	}
}
