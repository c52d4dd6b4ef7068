package integration

import (
	"crypto/sha1"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// writeRelease writes a jar with its checksum, and a POM.
func writeRelease(t *testing.T, dir, coords string) artifact {
	t.Helper()
	jar := releaseJar(coords)
	writeFile(t, dir, jar.path, string(jar.body))
	writeFile(t, dir, jar.path+".sha1", fmt.Sprintf("%X  /builds/its.jar\n", sha1.Sum(jar.body)))
	writeFile(t, dir, strings.TrimSuffix(jar.path, "jar")+"pom", string(fakerepo.POM(coords)))
	return jar
}

func TestMigrationFromNexus2Storage(t *testing.T) {
	t.Parallel()
	m, work := move{teamServer: startTeam(t, "")}, t.TempDir()
	storage := filepath.Join(work, "nexus", "storage")
	team := filepath.Join(storage, "team")
	jar, damaged, trashed := writeRelease(t, team, "com.acme:lib:1"), writeRelease(t, team, "com.acme:lib:2"), writeRelease(t, filepath.Join(team, ".nexus", "trash"), "com.acme:lib:3")
	for _, path := range []string{jar.path, strings.TrimSuffix(jar.path, "jar") + "pom"} {
		writeFile(t, team, ".nexus/attributes/"+path, fmt.Sprintf(`{"storageItem-created":"%d","request.user":"ann"}`, uploadedLongAgo().UnixMilli()))
	}
	writeFile(t, team, damaged.path, string(damaged.body[:30]))
	writeFile(t, team, ".index/nexus-maven-repository-index.gz", "index")
	writeFile(t, team, ".meta/prefixes.txt", "/com")
	writeFile(t, storage, "everything/com/acme/lib/maven-metadata.xml", "<metadata/>")
	for _, cache := range []string{"public", "central", "jboss"} {
		writeRelease(t, filepath.Join(storage, cache), "org.cached:lib:1")
	}
	writeFile(t, storage, "central/.nexus/attributes/org/cached/lib/1/lib-1.jar", `{"storageItem-remoteUrl":"https://central.example/lib-1.jar"}`)
	writeFile(t, storage, "central/.nexus/attributes/org/cached/lib/1/lib-1.pom", `{"storageItem-remoteUrl":"https://central.example/lib-1.pom"}`)
	writeFile(t, work, "nexus/conf/nexus.xml", `<nexusConfiguration><repositories><repository><id>jboss</id><providerHint>maven2</providerHint>
<remoteStorage><url>https://jboss.example/</url></remoteStorage></repository></repositories></nexusConfiguration>`)

	r := m.migrateFrom("files", work, 1)

	wantContains(t, r.stdout, "damaged: team "+damaged.path, "left out: public", "left out: central", "left out: jboss", "copied 3 files")
	r.wantError(t, "1 problem;")
	m.wantServed(jar)
	m.wantAbsent(trashed.path)
	m.wantListed(metadataPath, "1")
	m.wantOrigin("com.acme:lib:1", "ann", uploadedLongAgo())
	m.migrateFrom("check", storage, 1)

	writeFile(t, team, damaged.path, string(damaged.body))
	wantContains(t, m.migrateFrom("files", team, 0).stdout, "copied 1 file", "3 already there")
	m.migrateFrom("check", storage, 0)
	m.migrateFrom("files", storage, 1, "--into", "team").wantError(t, "a folder for each repository")
	m.migrateFrom("files", storage, 0, "--repository", "jboss=team")
	m.wantListed("org/cached/lib/maven-metadata.xml", "1")
}

func TestMigrationFromAPlainFolder(t *testing.T) {
	t.Parallel()
	m, above := move{teamServer: startTeam(t, "")}, t.TempDir()
	tree := filepath.Join(above, "deep", "export")
	jar := writeRelease(t, tree, "team.tools:lib:1") // its first folder has a repository's name
	must(t, os.Chtimes(filepath.Join(tree, jar.path), uploadedLongAgo(), uploadedLongAgo()))
	linked := artifact{"team/tools/lib/1/lib-1-linked.jar", fakerepo.Jar("from=elsewhere")}
	if os.Symlink(writeFile(t, t.TempDir(), "elsewhere.jar", string(linked.body)), filepath.Join(tree, linked.path)) != nil {
		t.Skip("links cannot be made here")
	}
	must(t, os.Symlink("..", filepath.Join(tree, "team", "circle")))

	wantContains(t, m.migrateFrom("files", tree, 1).stdout, linked.path, "--follow-links", "export as team: copied 2 files")
	m.wantAbsent(linked.path)
	m.migrateFrom("files", tree, 0, "--follow-links", "--into", "team")
	m.wantServed(jar, linked)
	if got := m.viaGroup(jar.path).header.Get("Last-Modified"); !strings.Contains(got, "04 Mar 2019") {
		t.Errorf("it was last modified %s", got)
	}
	m.migrateFrom("check", tree, 0, "--follow-links")

	wantContains(t, m.migrateFrom("files", filepath.Dir(tree), 1).stdout, "no repository: export")
	m.migrateFrom("files", filepath.Dir(tree), 1, "--into", "team").wantError(t, "a folder for each repository")
	m.migrateFrom("files", filepath.Join(tree, "team"), 1).wantError(t, "whose paths start at "+tree+";")
	m.migrateFrom("files", above, 1).wantError(t, "2 folders further down")
	m.migrateFrom("files", t.TempDir(), 1).wantError(t, "no POM and no jar")
	m.migrateFrom("files", "nexus.example.com", 1).wantError(t, "starts with https://")
}

func TestMigrationFromAFolderIntoABucketKeepsDeployers(t *testing.T) {
	f, before := newFleet(t), startTeam(t, "")
	jar := before.release("com.acme:lib:1")
	m := move{teamServer: f.hosting()}

	m.migrateFrom("files", filepath.Dir(before.folder()), 0)

	m.wantServed(jar)
	wantContains(t, m.inCatalog("com.acme:lib:1"), `"ci"`)
}
