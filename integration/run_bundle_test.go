package integration

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/store/bundle"
	"repoproxy/internal/testkit/fakerepo"
)

func jarNamed(name string) string { return "com/acme/" + name + "/1/" + name + "-1.jar" }

// bundleUser has a mirror with a jar of each name, and a new data directory for each run.
type bundleUser struct {
	*runner
	repo *fakerepo.Repo
	file string
}

func newBundleUser(t *testing.T, names ...string) bundleUser {
	t.Helper()
	u := bundleUser{newRunner(t), privateRepo(t), filepath.Join(t.TempDir(), "deps.tar")}
	u.mirror(u.repo)
	for _, name := range names {
		u.repo.Put(jarNamed(name), fakerepo.Jar(name))
	}
	return u
}

// build asks for some jars, and looks for others in the local repository as Maven does.
func (u bundleUser) build(exitCode int, asks, has []string, flags ...string) result {
	u.t.Helper()
	u.data = u.t.TempDir()
	b := u.start(slices.Concat([]string{"--bundle", u.file}, flags, []string{"mvn"})...)
	for _, name := range asks {
		b.get("corp", jarNamed(name)).wantFile(u.t, fakerepo.Jar(name))
	}
	for _, name := range has {
		readFile(u.t, u.dir, ".m2/repository/com/acme/"+name+"/1/_remote.repositories")
	}
	return b.end(exitCode)
}

// install puts a jar into the local repository, as from the repository of an id.
func (u bundleUser) install(name, id string) {
	u.write(".m2/repository/"+jarNamed(name), string(fakerepo.Jar(name)))
	tracking := u.write(".m2/repository/com/acme/"+name+"/1/_remote.repositories", "#NOTE\n"+name+"-1.jar>"+id+"=\n")
	must(u.t, os.Chtimes(tracking, time.Time{}, time.Now().Add(-time.Hour)))
}

func (u bundleUser) wantBundled(names ...string) {
	u.t.Helper()
	keys, err := bundle.Contents(context.Background(), u.file)
	must(u.t, err)
	var got []string
	for _, key := range keys {
		got = append(got, filepath.Base(filepath.Dir(filepath.Dir(key.Path))))
	}
	if !slices.Equal(got, names) {
		u.t.Errorf("the bundle has %v, and should have %v", got, names)
	}
}

func TestBundleIsReplacedByWhatASuccessfulBuildUsed(t *testing.T) {
	t.Parallel()
	u := newBundleUser(t, "a", "b", "c")
	u.build(0, nil, nil)
	u.wantBundled()
	wantContains(t, u.build(0, []string{"a", "b"}, nil).stderr, "2 files, 0% from the cache; saved 2 files in ")
	first := readFile(t, "", u.file)

	u.repo.Stop()
	wantContains(t, u.build(0, []string{"b", "a"}, nil).stderr, "100% from the cache")
	u.build(1, []string{"a"}, nil)
	u.build(0, []string{"a"}, nil, "--offline")
	u.run("--bundle", u.file, "true").wantExit(t, 0)
	if readFile(t, "", u.file) != first {
		t.Error("the same content has other bytes, or a build that proves nothing has changed it")
	}

	u.repo.Restart()
	u.build(0, []string{"b", "c"}, nil)
	u.wantBundled("b", "c")
	wantNoSecretIn(t, filepath.Dir(u.file), privatePassword)
	u.run("--bundle", u.file, "true").wantExit(t, 0)
	if tags := u.run(binary, "tags", "--data", u.data, "--json").wantExit(t, 0).stdout; tags != "[]\n" {
		t.Errorf("the run has left tags: %s", tags)
	}
}

func TestBundleHasWhatMavenHadAlready(t *testing.T) {
	t.Parallel()
	u := newBundleUser(t, "bundled", "dropped", "upstream", "unused")
	u.build(0, []string{"bundled", "dropped"}, nil)
	u.repo.Delete(jarNamed("bundled"))
	for name, id := range map[string]string{"bundled": "corp", "dropped": "corp", "upstream": "corp", "unused": "corp", "withdrawn": "corp", "direct": "vendor", "installed": ""} {
		u.install(name, id)
	}

	r := u.build(0, nil, []string{"bundled", "upstream", "withdrawn", "direct", "installed"})

	if runtime.GOOS != "linux" {
		u.wantBundled("bundled", "dropped")
		wantContains(t, r.stderr, "the bundle may lack files")
		return
	}
	// The second of those that were withdrawn is its upstream's absence.
	u.wantBundled("bundled", "direct", "upstream", "withdrawn", "withdrawn")
	must(t, os.RemoveAll(filepath.Join(u.dir, ".m2", "repository")))
	u.repo.Stop()
	u.build(0, []string{"bundled", "direct", "upstream", "withdrawn"}, nil, "--offline")
}

func TestBundleServesOfflineWhateverTheSettingsAreThere(t *testing.T) {
	t.Parallel()
	u := newBundleUser(t, "a")
	u.build(0, []string{"a"}, nil)

	const encrypted = "<username>a</username><password>{COQLCE6DU6GtcS5P=}</password>"
	for id, settings := range map[string]string{"central": "", "site": mirrorXML("site", "*", "${env.UNSET}") + serverXML("site", encrypted), "repoproxy-offline": ""} {
		other := newRunner(t)
		other.write("pom.xml", projectWith("<parent><groupId>x</groupId><artifactId>y</artifactId><version>[1,2)</version></parent>"))
		other.write(".m2/settings.xml", "<settings>"+settings+"</settings>")
		b := other.start("--bundle", u.file, "--offline", "mvn")

		b.get(id, jarNamed("a")).wantFile(t, fakerepo.Jar("a"))
		fetchURL(t, b.urlOf(id)+"/"+jarNamed("a"), nil).wantStatus(t, 401)
		b.get(id, jarNamed("b")).wantStatus(t, 404)
		r := b.end(1)
		if wantContains(t, r.stderr, "1 not found offline: b-1.jar"); settings != "" {
			wantContains(t, r.stdout, encrypted) // a deploy still has it
		}
	}
}

func TestADamagedBundleIsReplacedButNotTrustedOffline(t *testing.T) {
	t.Parallel()
	u := newBundleUser(t, "a")
	u.build(0, []string{"a"}, nil)
	whole := readFile(t, "", u.file)
	for _, size := range []int{600, len(whole) - 1100} {
		must(t, os.WriteFile(u.file, []byte(whole[:size]), 0o644))
		u.run("--bundle", u.file, "--offline", "true").wantExit(t, 1).wantOneLine(t, "truncated")
		wantContains(t, u.build(0, []string{"a"}, nil).stderr, "was damaged and not used")
		u.wantBundled("a")
	}
}

func TestBundleThroughAnotherServer(t *testing.T) {
	t.Parallel()
	u := newBundleUser(t, "a")
	u.repo.Script("", nil)
	s := startServer(t, withUpstream("other", u.repo), withConfig(closedToStrangers(t)))
	u.run("--bundle", u.file, "--server", s.url(), "--token", tokenFor("reader"), "true").wantExit(t, 1).wantOneLine(t, "right to administer")
	for range 2 {
		u.build(0, []string{"a"}, nil, "--server", s.url(), "--token", tokenFor("operator"), "--tag", "app")
		u.wantBundled("a")
	}
	if tags := s.admin("tags").stdout; strings.Contains(tags, "run-") || !strings.Contains(tags, "app") {
		t.Errorf("the tags are:\n%s", tags)
	}
}

func TestATagOfARunCanBeExportedWithItsOwnRepositories(t *testing.T) {
	t.Parallel()
	u := newBundleUser(t, "a")
	b := u.start("--tag", "app", "mvn")
	b.get("corp", jarNamed("a")).wantStatus(t, 200)
	b.end(0)

	wantContains(t, u.run(binary, "tags", "--data", u.data, "--json").wantExit(t, 0).stdout, `"files": 1`)
	u.run(binary, "export", u.file, "--data", u.data, "--tag", "app").wantExit(t, 0)

	u.repo.Stop()
	u.build(0, []string{"a"}, nil, "--offline")
}

func TestBundleKeepsOnlyTheBuildOfASnapshotThatWasUsed(t *testing.T) {
	t.Parallel()
	u := newBundleUser(t)
	const dir = "com/acme/nightly/1-SNAPSHOT/"
	for build, stamp := range []string{"20240101.100000", "20240202.100000"} {
		publishSnapshot(u.repo, "com.acme:nightly:1-SNAPSHOT", stamp, build+1)
		jar := fmt.Sprintf("nightly-1-%s-%d.jar", stamp, build+1)
		b := u.start("--bundle", u.file, "mvn")
		u.write(".m2/repository/"+dir+"maven-metadata-corp.xml", b.get("corp", dir+"maven-metadata.xml").body)
		u.write(".m2/repository/"+dir+jar, b.get("corp", dir+jar).wantStatus(t, 200).body)
		u.write(".m2/repository/"+dir+"_remote.repositories", jar+">corp=\n")
		wantContains(t, b.end(0).stderr, "saved 2 files")
	}
}

func TestBundleKeepsWhatAMavenUsedWhoseStartWasNotSeen(t *testing.T) {
	t.Parallel()
	u := newBundleUser(t, "a", "b")
	u.build(0, []string{"a", "b"}, nil)
	u.install("b", "corp")

	b := u.start("--bundle", u.file, "sh", "-c", "cat .m2/repository/com/acme/b/1/_remote.repositories; mvn")
	b.get("corp", jarNamed("a")).wantStatus(t, 200)
	b.end(0)

	u.wantBundled("a", "b")
}

func TestBundleKeepsWhatGradleHasAndSaysWhatItGotElsewhere(t *testing.T) {
	t.Parallel()
	u := newBundleUser(t, "a", "b")
	u.build(0, []string{"a", "b"}, nil)
	const cache = "home/caches/modules-2/files-2.1/"
	old := filepath.Dir(filepath.Dir(u.write(cache+"com.acme/a/1/0123/a-1.jar", "")))
	must(t, os.Chtimes(old, time.Time{}, time.Now().Add(-time.Hour)))
	must(t, os.Chmod(u.write("gradlew", "#!/bin/sh\necho \"$@\"; eval \"$DOWNLOAD\""), 0o755))

	r := u.run("--bundle", u.file, "./gradlew", "-g", "home", "build").wantExit(t, 0)

	wantContains(t, r.stdout, "--refresh-dependencies")
	u.wantBundled("a")
	u.env = append(u.env, "DOWNLOAD=sleep 0.05; mkdir -p "+cache+"org.example/plugin/2")
	wantContains(t, u.run("--bundle", u.file, "./gradlew", "-g", "home", "build").stderr, "Gradle got org.example:plugin:2 around the proxy")
}
