package integration

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
)

func TestRunPassesStreamsAndTheExitCodeThrough(t *testing.T) {
	t.Parallel()
	u := newRunner(t)
	cmd := u.command("sh", "-c", `cat; echo "$1" >&2; exit 7`, "sh", "--data")
	cmd.Stdin = strings.NewReader("typed\x00text")

	r := startProcess(t, cmd).wait().wantExit(t, 7)

	if r.stdout != "typed\x00text" || r.stderr != "--data\nrepoproxy: 0 files\n" {
		t.Errorf("got %s", r)
	}
	if _, err := os.Stat(filepath.Join(u.data, "server.url")); cache.InUse(u.data) || err == nil {
		t.Error("the server has outlived the run")
	}
}

func TestRunPassesSignalsOnAndGoesOnServing(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP} {
		u, repo := newRunner(t), privateRepo(t)
		repo.Put(jarPath, fakerepo.Jar())
		u.mirror(repo)
		b := u.start("--", "sh", "-c", `trap 'echo caught' TERM INT HUP; exec 3<&0; mvn <&3 & wait; echo ready; wait $!; kill -KILL $$`)

		must(t, b.cmd.Process.Signal(signal))

		eventually(t, "the trap", func() bool { return strings.Contains(b.stdout.String(), "caught\nready") })
		b.get("corp", jarPath).wantStatus(t, 200)
		b.input.Close()
		b.wait().wantExit(t, 128+9)
	}
}

func TestRunSaysWhyItCannotStart(t *testing.T) {
	t.Parallel()
	u := newRunner(t)
	text := u.write("notes.txt", "not a program, nor a bundle")
	for _, c := range []struct {
		args     []string
		exitCode int
		says     string
	}{
		{nil, 2, "name the command"},
		{[]string{"no-such-tool"}, 127, "no-such-tool: command not found"},
		{[]string{text}, 126, "permission denied"},
		{[]string{"--tag", "a b", "true"}, 2, "bad tag"},
		{[]string{"--bundle", "", "true"}, 2, "--bundle needs"},
		{[]string{"--bundle", text, "true"}, 1, "not a repoproxy bundle"},
		{[]string{"--bundle", u.dir, "true"}, 1, "no plain file"},
		{[]string{"--bundle", filepath.Join(text, "deps.tar"), "true"}, 1, "not a directory"},
		{[]string{"--upstream", "centrall", "true"}, 1, "presets"},
		{[]string{"--config", "absent.yaml", "true"}, 1, "absent.yaml"},
		{[]string{"--listen", strings.TrimPrefix(fakerepo.New(t).URL(), "http://"), "true"}, 1, "address already in use"},
	} {
		u.run(c.args...).wantExit(t, c.exitCode).wantOneLine(t, c.says)
	}
	if readFile(t, u.dir, "notes.txt") != "not a program, nor a bundle" {
		t.Error("the file was changed")
	}
}

func TestRunsShareAServerThatLastsAsLongAsEitherAndKeepTheirOwnUpstreams(t *testing.T) {
	t.Parallel()
	first, firstJar := repoWithJar(t, "first")
	second, secondJar := repoWithJar(t, "second")
	u := newRunner(t)
	a := u.start("--upstream", first.URL(), "mvn")
	b := u.start("--upstream", second.URL(), "mvn")
	offline := u.start("--upstream", first.URL(), "--offline", "mvn")

	offline.get("central", jarPath).wantStatus(t, 404)
	a.get("central", jarPath).wantFile(t, firstJar)
	offline.get("central", jarPath).wantFile(t, firstJar)
	wantContains(t, a.end(0).stderr, "1 file, 0% from the cache")
	wantContains(t, offline.end(0).stderr, "1 file, 100% from the cache")

	b.get("central", jarPath).wantFile(t, secondJar)
	must(t, b.cmd.Process.Kill())
	eventually(t, "the server's end", func() bool { return !cache.InUse(u.data) })
	b.input.Close()
	u.run("true").wantExit(t, 0)
}

func TestManyRunsStartAndEndAtOnce(t *testing.T) {
	t.Parallel()
	u := newRunner(t)
	var runs []*process
	for range 12 {
		runs = append(runs, startProcess(t, u.command("true")))
	}
	for _, p := range runs {
		p.wait().wantExit(t, 0)
	}
	if cache.InUse(u.data) {
		t.Error("a server has outlived the runs")
	}
}

func TestNobodyElseGetsWhatABuildsLoginFetches(t *testing.T) {
	t.Parallel()
	repo, jar := privateRepo(t), fakerepo.Jar("private")
	repo.Put(jarPath, jar)
	withLogin := strings.Replace(repo.URL(), "//", "//"+privateUser+":"+privatePassword+"@", 1)
	for name, flags := range map[string][]string{"from the settings": nil, "from a flag": {"--upstream", "corp=" + withLogin}} {
		t.Run(name, func(t *testing.T) {
			u, id := newRunner(t), "central"
			if flags == nil {
				u.mirror(repo)
				id = "corp"
			}
			b := u.start(append(flags, "sh", "-c", "mvn")...)
			b.get(id, jarPath).wantFile(t, jar)

			relay, server := b.urlOf(id), strings.TrimSpace(readFile(t, u.data, "server.url"))
			for _, page := range []string{"/", "/metrics", "/api/v1/search?q=lib", "/api/v1/status", "/maven2/com/"} {
				if body := fetchURL(t, server+page, nil).body; strings.Contains(body, "acme") || strings.Contains(body, repo.URL()) {
					t.Errorf("%s tells of the private repository", page)
				}
			}
			login, _ := b.settings().Login(id)
			rebound := asBasic(login.Username, login.Password)
			rebound.Set("Host", "attacker.test")
			asGradle := relay[:strings.LastIndexByte(relay, '/')] + "/gradle/" + strings.Replace(repo.URL(), "://", "/", 1) + "/~"
			for _, base := range []string{relay, asGradle, server + "/repository/corp"} {
				for _, header := range []http.Header{nil, asBasic(login.Username, ""), asBasic("repoproxy", "key="), rebound} {
					if r := fetchURL(t, base+"/"+jarPath, header); r.status == 200 {
						t.Errorf("%s served it with %v", base, header)
					}
				}
			}
			wantNoSecretIn(t, u.data, privatePassword)
			if r := b.end(0); strings.Contains(r.stderr, privatePassword) {
				t.Error(r)
			}
		})
	}
}

func TestRunUsesTheRunningServerAndKeepsItsRules(t *testing.T) {
	t.Parallel()
	public, publicJar := repoWithJar(t, "public")
	vendor, vendorJar := repoWithJar(t, "vendor")
	const denied = "org/bad/lib/1.0/lib-1.0.jar"
	vendor.Put(denied, fakerepo.Jar())
	s := startServer(t, withUpstream("public", public), withConfig("policy: {deny: [org.bad]}"))
	u := newRunner(t)
	u.data = s.dataDir
	u.write("pom.xml", projectWith(repositoryXML("vendor", vendor.URL())))

	b := u.start("--tag", "app", "--upstream", vendor.URL(), "mvn")
	b.get("central", jarPath).wantFile(t, publicJar)
	b.get("vendor", jarPath).wantFile(t, vendorJar)
	b.get("vendor", denied).wantStatus(t, 403)
	s.get(jarPath).wantFile(t, publicJar)
	wantContains(t, b.end(1).stderr, "1 failed: lib-1.0.jar (", "org.bad", "--upstream was ignored")
	wantContains(t, s.admin("tags").stdout, "app")

	// A lease does not hold up the server's end, and the build gets no false 404.
	b = u.start("mvn")
	s.stop()
	b.get("central", jarPath).wantStatus(t, 502)
	wantContains(t, b.end(0).stderr, "no answer from "+s.url())
}

func TestRunWithAnotherServerKeepsItsTokenAndLeavesUnknownRepositoriesDirect(t *testing.T) {
	t.Parallel()
	repo, jar := repoWithJar(t, "public")
	s := startServer(t, withUpstream("other", repo), withConfig(closedToStrangers(t)))
	u := newRunner(t)
	u.write("pom.xml", projectWith(repositoryXML("vendor", "https://repo.vendor.test/releases")))

	u.run("--server", s.url(), "true").wantExit(t, 1).wantOneLine(t, "--token")
	u.run("--server", s.url(), "--token", tokenFor("reader"), "--offline", "true").wantExit(t, 1).wantOneLine(t, "--offline")
	b := u.start("--server", s.url(), "--token", tokenFor("reader"), "mvn")

	b.get("central", jarPath).wantFile(t, jar)
	fetchURL(t, b.urlOf("central")+"/"+jarPath, nil).wantStatus(t, 401)
	r := b.end(0)
	wantContains(t, r.stderr, "vendor was left direct (it is none of the server's upstreams)")
	if b.urlOf("vendor") != "" || strings.Contains(r.stdout, tokenFor("reader")) {
		t.Errorf("Maven got:\n%s", r.stdout)
	}
}

func TestAToolInAScriptGetsTheEnvironmentBack(t *testing.T) {
	t.Parallel()
	u := newRunner(t)
	// This Java prints its arguments, and a tool's script starts it in either of the two usual ways.
	jdk := filepath.Join(u.dir, "it's a jdk")
	writeFile(t, jdk, "release", "JAVA_VERSION=17")
	must(t, os.Chmod(writeFile(t, jdk, "bin/java", "#!/bin/sh\necho \"java $* in $JAVA_HOME\"\n"), 0o755))
	path := filepath.Join(jdk, "bin") + ":" + strings.TrimPrefix(u.env[0], "PATH=")
	u.env = append(u.env, "JAVA_HOME="+jdk, "PATH="+path)

	r := u.run("sh", "-c", `cat "$JAVA_HOME/release" >/dev/null && java -version && mvn verify </dev/null &&
"$JAVA_HOME/bin/java" -cp x.jar org.gradle.wrapper.GradleWrapperMain build && java -jar gradle-wrapper.jar --version &&
java -Duser.home="$PWD" -jar /opt/sbt-launch.jar compile && ! command -v sbt`).wantExit(t, 0)

	wantContains(t, r.stdout, "java -version in "+jdk+"\n", "JAVA_HOME="+jdk+" PATH="+path+"\n", "<mirrorOf>central</mirrorOf>", "started with: verify\n",
		"GradleWrapperMain --init-script ", "repoproxy-run.gradle build in "+jdk, "java -jar gradle-wrapper.jar --version in", "java -Dsbt.repository.config=")
}

func TestCommandsReachARunsServerButSetupDoesNotKeepItsPort(t *testing.T) {
	t.Parallel()
	u := newRunner(t)
	u.env = append(u.env, "REPOPROXY_DATA="+u.data)

	r := u.run("sh", "-c", `"$0" purge com.acme && "$0" setup maven`, binary).wantExit(t, 0)

	wantContains(t, r.stdout, "<url>http://127.0.0.1:8080/maven2</url>")
}

func TestTheInnerOfTwoRunsHasTheBuild(t *testing.T) {
	t.Parallel()
	u := newRunner(t)
	repo, jar := repoWithJar(t, "inner")

	b := u.start(binary, "run", "--data", u.data, "--upstream", repo.URL(), "sh", "-c", "mvn")

	b.get("central", jarPath).wantFile(t, jar)
	r := b.end(0)
	wantContains(t, r.stderr, "repoproxy: 1 file, 0% from the cache\nrepoproxy: 0 files")
	wantContains(t, r.stdout, u.env[0]+"\n")
}
