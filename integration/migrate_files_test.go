package integration

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/testkit/fakeold"
	"repoproxy/internal/testkit/fakerepo"
)

func TestMigrationFromEachKindOfServer(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]fakeold.Options{
		"Nexus":                     {Kind: fakeold.Nexus, ContextPath: "/nexus", LeadingSlash: true, Redirect: true},
		"Artifactory":               {Kind: fakeold.ArtifactoryFree, FewFields: true},
		"Artifactory without login": {Kind: fakeold.ArtifactoryFree, Anonymous: true},
		"Artifactory Pro":           {Kind: fakeold.ArtifactoryPro, NoSearch: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			migrateEverything(newMove(t, startTeam(t, ""), options))
		})
	}
	t.Run("into a bucket", func(t *testing.T) {
		f := newFleet(t)
		m := newMove(t, f.hosting(), fakeold.Options{Kind: fakeold.ArtifactoryFree})
		migrateEverything(m)
		move{teamServer: f.hosting()}.wantOrigin("com.acme:lib:1.9", "ann", uploadedLongAgo())
	})
}

func migrateEverything(m move) {
	t := m.t
	m.old.Add(fakeold.Repository{Name: "js", Format: "npm"}, fakeold.Repository{Name: "public", Type: "proxy"})
	files := []artifact{
		m.putBuild("20240102.100000-2", ".pom", "-linux.jar"), m.putRelease("com.acme:lib:1.10"), m.putBuild("20240101.100000-1", ".pom", ".jar", "-sources.jar"),
		m.putBuild("20240103.100000-3", ".pom", ".jar", ".jar.asc"), m.putRelease("com.acme:lib:1.9"), m.putRelease("com.acme:plain:1-SNAPSHOT"),
		m.putRelease("com.acme:acme-maven-plugin:1"), m.put("com/acme/bare/1/bare-1.jar", fakerepo.Jar("no=POM")),
		m.put("com/acme/lib/1.9/lib-1.9-large.zip", append(fakerepo.Jar("large=yes"), make([]byte, 700<<10)...)),
		m.put("KEYS", []byte("keys")), m.put("tools/a b+c (é) 5%#?.sh", []byte("odd")),
	}
	m.nameBuild("20240103.100000", 3)
	m.put(metadataPath, fakerepo.Metadata("com.acme", "lib", "0.1", "1.10", "1.9", "2.0-SNAPSHOT"))
	m.put("com/acme/maven-metadata.xml", fakerepo.PluginMetadata("acme-maven-plugin"))
	m.put("archetype-catalog.xml", []byte("<archetype-catalog><archetypes><archetype><groupId>com.acme</groupId><artifactId>start</artifactId><version>1</version></archetype></archetypes></archetype-catalog>"))
	m.put(".index/nexus-maven-repository-index.gz", []byte("index"))
	m.put("com/acme/lib/1.9/lib-1.9.jar.md5", []byte("a client's wrong one"))
	m.old.FailEvery(7)

	wantContains(t, m.migrate("check", 1).stdout, "missing: team KEYS")
	wantContains(t, m.migrate("files", 0).stdout, "copied 21 files", "js: its format is npm")

	for _, f := range files {
		m.viaGroup(layout.Escape(f.path)).wantFile(t, f.body)
	}
	m.wantListed(metadataPath, "1.9", "1.10", "2.0-SNAPSHOT")
	m.wantListed("com/acme/plain/maven-metadata.xml", "1-SNAPSHOT")
	m.wantListed("com/acme/bare/maven-metadata.xml", "1")
	wantContains(t, m.text(metadataPath), "<release>1.10<", "<latest>2.0-SNAPSHOT<")
	wantContains(t, m.text("com/acme/maven-metadata.xml"), "<prefix>acme<")
	wantContains(t, m.text("archetype-catalog.xml"), "start")
	m.wantBuild("20240103.100000-3")
	m.wantOrigin("com.acme:lib:1.9", "ann", uploadedLongAgo())
	wantContains(t, m.migrate("check", 0).stdout, "21 of 21 files the same", "only the old server lists 0.1")
	m.verify(0)

	m.downloads()
	added := m.putRelease("com.acme:lib:1.11")
	wantContains(t, m.migrate("check", 1).stdout, added.path)
	m.old.FailEvery(0)
	m.migrate("files", 0)
	m.wantDownloads(added.path, strings.TrimSuffix(added.path, "jar")+"pom")
	m.migrate("check", 0)
	m.admin("reindex").wantExit(t, 0)
	m.wantListed(metadataPath, "1.9", "1.10", "1.11", "2.0-SNAPSHOT")
	m.wantBuild("20240103.100000-3")
}

func TestMigrationNamesWhatItCannotCopyAndGoesOn(t *testing.T) {
	m := startMove(t, "snapshots: false")
	good, damaged, conflicting := m.putRelease("com.acme:lib:1"), m.putRelease("com.acme:lib:2"), m.putRelease("com.acme:lib:3")
	m.old.Put("team", damaged.path, fakeold.File{Body: damaged.body, Served: damaged.body[:len(damaged.body)-1]})
	ours := artifact{conflicting.path, fakerepo.Jar("deployed=here")}
	m.upload(ours.path, ours.body)
	m.put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1", "2", "3"))
	snapshot, page := m.putBuild("20240101.100000-1", ".jar"), m.put("com/acme/page/1/page-1.jar", []byte("<!DOCTYPE html><html>Sign in</html>"))
	for _, path := range []string{"../../escaped", "a/b;c=d", "a/.hidden"} {
		m.put(path, []byte("odd"))
	}

	m.wantProblems("files", "damaged "+damaged.path, "conflict "+ours.path, "refused "+snapshot.path, "damaged "+page.path, "refused ../../escaped", "refused a/b;c=d", "refused a/.hidden")

	m.wantServed(good, ours)
	m.wantAbsent(damaged.path)
	m.wantListed(metadataPath, "1", "3")
	m.admin("reindex").wantExit(t, 0)
	m.wantListed(metadataPath, "1", "3")
	skips := []string{"--skip", "/a/**", "--skip", "**/escaped", "--skip", "com.acme:page", "--skip", "com.acme:lib:2.0-SNAPSHOT"}
	wantContains(t, m.migrate("check", 1, skips...).stdout, "missing: team "+damaged.path, "does not list 2", "'repoproxy delete --repository team "+ours.path+"'")

	m.put(damaged.path, damaged.body)
	m.admin("delete", "--repository", "team", ours.path).wantExit(t, 0)
	m.migrate("files", 0, skips...)
	m.wantServed(damaged, conflicting)
	m.wantListed(metadataPath, "1", "2", "3")
	wantContains(t, m.migrate("check", 0, skips...).stdout, "5 skipped as asked")

	m.put(good.path, fakerepo.Jar("deployed=again"))
	wantContains(t, m.migrate("files", 1, skips...).stdout, "conflict: team "+good.path, "changed on the old server")
	m.wantServed(good)
}

func TestMigratedSnapshotsFollowTheOldServer(t *testing.T) {
	m := startMove(t, "keep_snapshots: 1")
	first := m.putBuild("20240105.100000-1", ".pom", ".jar")
	m.putBuild("20240101.100000-2", ".pom", ".jar") // from a slow clock
	abandoned := m.putBuild("20240106.100000-3", ".jar")
	m.nameBuild("20240101.100000", 2)
	m.old.Put("team", oldSnapshotDir+"lib-2.0-SNAPSHOT.jar", fakeold.File{Body: fakerepo.Jar("plain=unused"), Created: time.Now()})
	wantContains(t, m.migrate("files", 0).stdout, "keep_snapshots leaves 1")
	m.wantBuild("20240101.100000-2")
	m.wantNotIn(oldSnapshotDir+"maven-metadata.xml", "<value>2.0-SNAPSHOT")
	m.wantServed(first)
	m.migrate("check", 0)

	next := m.putBuild("20240107.100000-4", ".pom", ".jar")
	m.old.Put("team", next.path, fakeold.File{Body: next.body, Served: []byte("PK")})
	m.nameBuild("20240107.100000", 4)
	m.migrate("files", 1)
	m.wantBuild("20240101.100000-2")
	m.wantProblems("check", "missing "+next.path, "not listed "+oldSnapshotDir+"maven-metadata.xml")
	m.put(next.path, next.body)
	m.migrate("files", 0)
	m.wantBuild("20240107.100000-4")

	// The team has switched, and a deploy prunes the migrated builds.
	m.upload(oldSnapshotDir+"lib-2.0-20240108.100000-5.jar", fakerepo.Jar("deployed=here"))
	m.upload(oldSnapshotDir+"lib-2.0-20240108.100000-5.pom", fakerepo.POM("com.acme:lib:2.0-SNAPSHOT"))
	m.downloads()
	wantContains(t, m.migrate("files", 0).stdout, "6 left out since the new server has pruned them")
	m.wantDownloads(abandoned.path) // of which nothing was recorded
	m.wantBuild("20240108.100000-5")
	m.migrate("check", 0)
}

func TestMigrationReplacesOnlyItsOwnPlainSnapshots(t *testing.T) {
	m := startMove(t, "")
	jar := m.putRelease("com.acme:lib:1-SNAPSHOT")
	signature := m.put(jar.path+".asc", []byte("signed"))
	m.migrate("files", 0)

	jar.body = fakerepo.Jar("deployed=again")
	m.old.Put("team", jar.path, fakeold.File{Body: jar.body, Modified: uploadedLongAgo().AddDate(1, 0, 0), By: "bob"})
	m.wantProblems("check", "missing "+jar.path)
	m.migrate("files", 0)
	m.wantServed(jar, signature)
	wantContains(t, m.text("com/acme/lib/1-SNAPSHOT/maven-metadata.xml"), "<updated>20200304050607<")

	m.old.Delete("team", signature.path)
	jar.body = fakerepo.Jar("deployed=here")
	m.upload(jar.path, jar.body)
	wantContains(t, m.migrate("files", 0).stdout, "a later one has been deployed")
	m.wantServed(jar)
	m.migrate("check", 0)
}

func TestMigrationWithoutChecksums(t *testing.T) {
	m := startMove(t, "")
	jar, vouched := releaseJar("com.acme:lib:1"), releaseJar("com.acme:lib:2")
	m.old.Put("team", jar.path, fakeold.File{Body: jar.body, Served: jar.body[:9], NoChecksums: true})
	m.old.Put("team", vouched.path, fakeold.File{Body: vouched.body, NoChecksums: true})
	m.put(vouched.path+".md5", []byte(strings.Repeat("0", 32)))
	m.wantProblems("files", "damaged "+jar.path, "damaged "+vouched.path)

	m.old.Delete("team", vouched.path+".md5")
	m.old.Put("team", jar.path, fakeold.File{Body: jar.body, NoChecksums: true})
	wantContains(t, m.migrate("files", 0).stdout, "2 of them with no checksum to verify")
	m.downloads()
	m.migrate("files", 0)
	m.wantDownloads()

	m.migrate("check", 0)
	m.old.Put("team", jar.path, fakeold.File{Body: bytes.ToUpper(jar.body), NoChecksums: true})
	m.wantProblems("check", "conflict "+jar.path)
}

func TestMigrationSurvivesKills(t *testing.T) {
	m := startMove(t, "")
	const projects, versions = 6, 25
	for i := range projects * versions {
		m.putRelease(fmt.Sprintf("com.acme:lib%d:%d", i%projects, i))
	}
	m.old.FailEvery(20)
	// Each victim is killed while the old server holds a request, when most jars and some POMs are in.
	for _, killsServer := range []bool{false, true} {
		var poms atomic.Int32
		reached, killed := make(chan struct{}), make(chan struct{})
		m.old.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
			if strings.HasSuffix(r.URL.Path, ".pom") && poms.Add(1) == 40 {
				close(reached)
				<-killed
			}
			return false
		})
		p := startProcess(t, m.migration("files", m.old.URL))
		if <-reached; killsServer {
			m.kill()
			m.start()
		}
		p.kill()
		close(killed)
		m.verify(0)
		wantContains(t, m.migrate("check", 1).stdout, "missing")
	}
	m.old.Intercept(nil)
	m.downloads()

	m.migrate("files", 0)

	if again := len(m.downloads()); again > projects*versions {
		t.Errorf("the last run downloaded %d files of %d", again, 2*projects*versions)
	}
	for i := range projects {
		if got := m.listed(fmt.Sprintf("com/acme/lib%d/maven-metadata.xml", i)); len(got) != versions {
			t.Errorf("project %d lists %q", i, got)
		}
	}
	m.migrate("check", 0)
	m.verify(0)
}

func TestMigrationFinishesWhatACrashLeftHalfDone(t *testing.T) {
	m := startMove(t, "")
	jar := m.putRelease("com.acme:lib:1")
	m.putBuild("20240101.100000-1", ".pom", ".jar")
	m.migrate("files", 0)
	m.stop()
	for _, name := range []string{"com/acme/lib/1/.lib-1.jar.json", jar.path + ".sha1", metadataPath, oldSnapshotDir + "maven-metadata.xml"} {
		must(t, os.Remove(filepath.Join(m.folder(), name)))
	}
	m.start()
	m.downloads()

	m.migrate("files", 0)

	m.wantDownloads(jar.path)
	m.wantListed(metadataPath, "1", "2.0-SNAPSHOT")
	m.wantBuild("20240101.100000-1")
	m.wantOrigin("com.acme:lib:1", "ann", uploadedLongAgo())
}

func TestMigrationChoosesAndRenamesRepositories(t *testing.T) {
	m := startMove(t, "")
	m.old.Add(fakeold.Repository{Name: "third-party"})
	own, other := m.putRelease("com.acme:lib:1"), releaseJar("org.other:lib:1")
	m.old.Put("third-party", other.path, fakeold.File{Body: other.body})

	wantContains(t, m.migrate("files", 1).stdout, "no repository: third-party", "--repository third-party=NAME")
	m.wantServed(own)
	m.migrate("check", 1)
	wantContains(t, m.migrate("check", 0, "--repository", "team").stdout, "only the repositories that were chosen")
	wantContains(t, m.migrate("files", 0, "--repository", "third-party=team").stdout, "third-party as team: copied 1 file")
	m.wantServed(other)

	m.migrate("files", 1, "--repository", "typo").wantError(t, `no hosted Maven repository "typo", only: team, third-party`)
	m.migrate("files", 2, "--into", "team")
	m.migrate("files", 2, "--parallel", "0")
	m.migrate("files", 1, "--token", tokenFor("ci")).wantError(t, "admin")
	m.admin("migrate", "files", m.old.URL).wantExit(t, 1).wantOneLine(t, "401", oldserver.UserVariable, oldserver.PasswordVariable)
}

// wantError looks at the error, after whatever progress there was.
func (r result) wantError(t *testing.T, part string) {
	t.Helper()
	_, last, _ := strings.Cut(r.stderr, "repoproxy: ")
	wantContains(t, last, part)
}

func TestTheOldServersLoginIsNoKeyOfTheConfiguration(t *testing.T) {
	t.Parallel()
	startTeam(t, "", withEnv(append(oldLogin(), oldserver.TokenVariable+"=x")...)).admin("status").wantExit(t, 0)
}

func TestMigrationOutlastsBadDownloadsAndStopsWithoutItsServers(t *testing.T) {
	m := startMove(t, "")
	large := m.put("com/acme/lib/1/lib-1.jar", append(fakerepo.Jar("large=yes"), make([]byte, 2<<20)...))
	var asked atomic.Int32
	m.old.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if !strings.HasSuffix(r.URL.Path, ".jar") || asked.Add(1) > 2 {
			return false
		} else if asked.Load() == 1 { // it breaks off while it is being passed on, and then ends as if it were whole
			w.Header().Set("Content-Length", fmt.Sprint(len(large.body)))
		}
		_, _ = w.Write(large.body[:1<<20])
		return true
	})
	m.migrate("files", 0)
	m.wantServed(large)

	m.putRelease("com.acme:lib:2")
	var expired atomic.Bool
	m.old.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if expired.CompareAndSwap(false, strings.HasSuffix(r.URL.Path, ".jar")); expired.Load() {
			w.WriteHeader(http.StatusUnauthorized)
		}
		return expired.Load()
	})
	m.migrate("files", 1).wantError(t, "refuses the login in "+oldserver.UserVariable)
	m.wantListed(metadataPath, "1")

	m.old.Intercept(nil)
	m.stop()
	m.migrate("files", 1).wantError(t, "is repoproxy running")
}

func TestMigrationMeetsRetentionAndDeletion(t *testing.T) {
	m := startMove(t, "retention: [{patterns: ['com.acme:lib'], keep_releases: 2}, {snapshots_older_than: 90d}, {patterns: ['com.acme:idle'], keep_releases: 1, unused_for: 30d}]")
	pruned, deleted, idle := m.putRelease("com.acme:lib:1"), m.putRelease("com.acme:lib:2"), m.putRelease("com.acme:idle:1")
	m.putRelease("com.acme:lib:3")
	m.putRelease("com.acme:idle:2")
	m.putBuild("20190101.100000-1", ".pom", ".jar")
	m.nameBuild("20190101.100000", 1)
	m.put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1", "2", "2.0-SNAPSHOT", "3"))
	m.migrate("files", 0)

	m.admin("prune", "--apply").wantExit(t, 0)
	m.wantListed(metadataPath, "2", "3") // the snapshot is old, but nothing is known of downloads before the move
	m.wantServed(idle)
	wantContains(t, m.migrate("check", 0).stdout, "4 left out since the new server has pruned them")

	m.admin("delete", "com.acme:lib:2").wantExit(t, 0)
	wantContains(t, m.migrate("check", 1).stdout, deleted.path+": it has been deleted on the new server")
	m.migrate("check", 0, "--skip", "com.acme:lib:2")
	wantContains(t, m.migrate("files", 0).stdout, "copied again: team "+deleted.path)
	m.wantListed(metadataPath, "2", "3")
	m.wantAbsent(pruned.path)

	m.admin("restore", "com.acme:lib:1").wantExit(t, 0)
	m.wantOrigin("com.acme:lib:1", "ann", uploadedLongAgo())
}
