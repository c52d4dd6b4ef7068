//go:build clients

package integration

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/testkit/fakerepo"
)

// Where Debian's packages put their files.
const (
	debianRepository = "/usr/share/maven-repo"
	ivyJar           = "/usr/share/java/ivy.jar"
)

func requireInstalled(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v; scripts/test-clients installs what these tests need", err)
	}
}

// workstation is a developer's machine with empty caches and one project.
type workstation struct {
	t *testing.T
	// home is the user's home directory, and project the working directory.
	home, project string
	// bypassed is the repository that builds declare, and the JVM's HTTP proxy.
	// A request to it went around repoproxy, and fails the test.
	bypassed *fakerepo.Repo
	tools    toolset
	// exitCode is what its tools must exit with.
	exitCode int
	// env has further variables for its tools, each "NAME=VALUE".
	env []string
	// jvm has further options, which override the usual ones.
	jvm []string
}

// emptyWorkstation has no settings for its client.
func emptyWorkstation(t *testing.T, client string) *workstation {
	t.Helper()
	w := &workstation{t: t, home: t.TempDir(), project: t.TempDir(), bypassed: fakerepo.New(t)}
	t.Cleanup(func() {
		if requests := w.bypassed.Requests(); len(requests) > 0 {
			t.Errorf("%s went around the proxy: %v", client, requests)
		}
	})
	return w
}

// newWorkstation saves the output of "repoproxy setup" where the client looks for it.
func newWorkstation(t *testing.T, s *server, client string, setupFlags ...string) *workstation {
	t.Helper()
	w := emptyWorkstation(t, client)
	text := run(t, append([]string{"setup", client, "--server", s.url()}, setupFlags...)...).wantExit(t, 0).stdout
	snippet, err := setup.Render(client, setup.Options{Server: s.url()})
	must(t, err)
	if name, inHome := strings.CutPrefix(snippet.SaveAs, "~/"); inHome {
		writeFile(t, w.home, name, text)
	} else {
		w.write(name, text)
	}
	return w
}

// write adds a file to the project, with BYPASSED replaced by that repository's URL.
func (w *workstation) write(name, text string) {
	w.t.Helper()
	writeFile(w.t, w.project, name, strings.ReplaceAll(text, "BYPASSED", w.bypassed.URL()))
}

// run runs a Java tool in the project, and ends the test on any other exit code than w's.
func (w *workstation) run(tool string, args ...string) result {
	w.t.Helper()
	cmd := exec.Command(tool, args...)
	requireInstalled(w.t, cmd.Err)
	cmd.Dir = w.project
	cmd.Env = []string{
		"PATH=" + os.Getenv("PATH"),
		"HOME=" + w.home,
		"LC_ALL=C.UTF-8",
		"JAVA_TOOL_OPTIONS=" + strings.Join(w.jvmOptions(), " "),
	}
	cmd.Env = append(cmd.Env, w.env...)
	if javaHome := os.Getenv("JAVA_HOME"); javaHome != "" {
		cmd.Env = append(cmd.Env, "JAVA_HOME="+javaHome)
	}
	return startProcess(w.t, cmd).wait().wantExit(w.t, w.exitCode)
}

func (w *workstation) jvmOptions() []string {
	w.t.Helper()
	hostname, err := os.Hostname()
	must(w.t, err)
	// This file replaces DNS, so no name leads off the machine.
	hosts := writeFile(w.t, w.home, "hosts", "127.0.0.1 localhost "+hostname+"\n")
	_, port, _ := strings.Cut(strings.TrimPrefix(w.bypassed.URL(), "http://"), ":")
	return append([]string{
		"-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", // quickest for short runs
		"-Duser.home=" + w.home,
		"-Djdk.net.hosts.file=" + hosts,
		"-Dhttp.proxyHost=127.0.0.1", "-Dhttp.proxyPort=" + port, "-Dhttp.nonProxyHosts=127.0.0.1",
		"-Dhttps.proxyHost=127.0.0.1", "-Dhttps.proxyPort=" + port,
	}, w.jvm...)
}

// maven runs Maven with strict checksums and none of the machine's settings.
func (w *workstation) maven(args ...string) result {
	w.t.Helper()
	return w.run(w.tools.command(w.t, "mvn"), append([]string{
		"--batch-mode", "--strict-checksums",
		"--settings", filepath.Join(w.home, ".m2", "settings.xml"),
		"--global-settings", writeFile(w.t, w.home, "global-settings.xml", "<settings/>"),
		"-Dmaven.repo.local=" + filepath.Join(w.home, ".m2", "repository"),
	}, args...)...)
}

func (w *workstation) gradle(args ...string) result {
	w.t.Helper()
	return w.run(w.tools.command(w.t, "gradle"), append([]string{"--no-daemon", "--console=plain", "--stacktrace"}, args...)...)
}

func (w *workstation) ivy(args ...string) result {
	w.t.Helper()
	_, err := os.Stat(ivyJar)
	requireInstalled(w.t, err)
	return w.run("java", append([]string{"-jar", ivyJar, "-settings", "ivysettings.xml"}, args...)...)
}

// wantJars checks that the project's lib folder has each of the named jars, by
// content, since the clients name a snapshot's file differently.
func (w *workstation) wantJars(want map[string][]byte) {
	w.t.Helper()
	entries, err := os.ReadDir(filepath.Join(w.project, "lib"))
	must(w.t, err)
	var names []string
	var bodies [][]byte
	for _, entry := range entries {
		names = append(names, entry.Name())
		bodies = append(bodies, []byte(readFile(w.t, w.project, "lib/"+entry.Name())))
	}
	for name, jar := range want {
		if !slices.ContainsFunc(bodies, func(body []byte) bool { return bytes.Equal(body, jar) }) {
			w.t.Errorf("%s is not among %v", name, names)
		}
	}
}

// publish deploys a release, and returns its jar.
func publish(repo *fakerepo.Repo, coords string, deps ...string) []byte {
	jar := fakerepo.Jar("coordinates=" + coords)
	publishJar(repo, coords, jar, deps...)
	return jar
}

func publishJar(repo *fakerepo.Repo, coords string, jar []byte, deps ...string) {
	g := parseGAV(coords)
	stem := g.versionDir() + g.artifact + "-" + g.version
	repo.Put(stem+".jar", jar)
	repo.Put(stem+".pom", fakerepo.POM(coords, deps...))
}

// splitWorld is a proxy over two upstreams, neither of which can satisfy a build
// alone. The second also serves Debian's repository, with Guava and Maven's plugins.
type splitWorld struct {
	corp, public *fakerepo.Repo
	server       *server
	// jars are what dependencies must resolve to.
	jars map[string][]byte
}

// dependencies are those of every client's project.
func dependencies() []gav {
	return []gav{
		{"com.acme", "app-core", "1.0"},
		{"com.acme", "best-in-first", "[1.0,2.0)"},
		{"com.acme", "best-in-second", "[1.0,2.0)"},
		{"com.acme", "newest-in-first", "1.0-SNAPSHOT"},
		{"com.acme", "newest-in-second", "1.0-SNAPSHOT"},
	}
}

func newSplitWorld(t *testing.T) splitWorld {
	t.Helper()
	guava, err := os.ReadFile(debianRepository + "/com/google/guava/guava/debian/guava-debian.jar")
	requireInstalled(t, err)
	corp, public := fakerepo.New(t), fakerepo.New(t)
	corp.SetChecksums(fakerepo.SidecarsOnly)
	public.ServeDir(debianRepository)
	jars := map[string][]byte{
		"app-core": publish(corp, "com.acme:app-core:1.0", "com.google.guava:guava:debian", "org.example:built:1.0+7"),
		"guava":    guava,
		"built":    publish(public, "org.example:built:1.0+7"),
	}

	// Each case runs both ways round, so that neither upstream's list alone passes.
	for place, pair := range map[string][2]*fakerepo.Repo{"first": {corp, public}, "second": {public, corp}} {
		winner, loser := pair[0], pair[1]

		ranged := "best-in-" + place
		jars[ranged+" 1.10"] = publish(winner, "com.acme:"+ranged+":1.10")
		publish(loser, "com.acme:"+ranged+":1.9")
		publish(loser, "com.acme:"+ranged+":2.1")
		winner.Put("com/acme/"+ranged+"/maven-metadata.xml", fakerepo.Metadata("com.acme", ranged, "1.10"))
		loser.Put("com/acme/"+ranged+"/maven-metadata.xml", fakerepo.Metadata("com.acme", ranged, "1.9", "2.1"))

		snapshot := "com.acme:newest-in-" + place + ":1.0-SNAPSHOT"
		jars[snapshot+" of February"] = publishSnapshot(winner, snapshot, "20240202.100000", 2)
		publishSnapshot(loser, snapshot, "20240101.100000", 5)
	}

	// With these lifetimes, a later build finds all that can expire expired.
	s := startServer(t, withUpstream("corp", corp), withUpstream("public", public),
		withConfig("cache: {metadata_ttl: 1ms, not_found_ttl: 1ms}"))
	return splitWorld{corp, public, s, jars}
}
