package integration

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/testkit/fakerepo"
)

const (
	libJSON        = "com/acme/lib/repo-metadata.json"
	libSnapshotDir = "com/acme/lib/1.0-SNAPSHOT/"
)

func TestHostedListsTwentyConcurrentDeploys(t *testing.T) {
	s := startTeam(t, "")
	var versions []string
	var deploys sync.WaitGroup
	for i := range 20 {
		version := fmt.Sprintf("1.%d", i)
		versions = append(versions, version)
		deploys.Go(func() {
			// Each client's metadata knows only of its own version.
			for _, file := range []artifact{releaseJar("com.acme:lib:" + version), {metadataPath, fakerepo.Metadata("com.acme", "lib", version)}} {
				if r := s.tryUpload(teamURL+file.path, file.body); r.status != 201 {
					t.Errorf("%s: status %d: %s", r.request, r.status, r.body)
				}
			}
		})
	}
	deploys.Wait()
	s.wantListed(metadataPath, versions...)
	for _, version := range versions {
		wantContains(t, s.text(libJSON), `"`+version+`"`)
	}
}

func TestHostedPlainSnapshotIsReplaced(t *testing.T) {
	s := startTeam(t, "")
	for _, content := range []string{"first", "second"} {
		jar := artifact{libSnapshotDir + "lib-1.0-SNAPSHOT.jar", fakerepo.Jar(content)}
		s.upload(jar.path, jar.body)
		s.wantServed(jar, jar)
	}
	s.wantListed(metadataPath, "1.0-SNAPSHOT")
}

func TestHostedKeepsTheNewestSnapshots(t *testing.T) {
	s := startTeam(t, "keep_snapshots: 2")
	stem := func(build int) string {
		return fmt.Sprintf("%slib-1.0-20240101.1000%02d-%d", libSnapshotDir, build, build)
	}
	for build := 1; build <= 3; build++ {
		s.upload(stem(build)+".jar", fakerepo.Jar(stem(build)))
		s.viaGroup(stem(1)+".jar").wantStatus(t, 200) // a build without its POM displaces nothing
		s.upload(stem(build)+".pom", fakerepo.POM("com.acme:lib:1.0-SNAPSHOT"))
		wantContains(t, s.text(libSnapshotDir+"maven-metadata.xml"), fmt.Sprintf("<buildNumber>%d<", build))
	}
	s.viaGroup(stem(1)+".jar").wantStatus(t, 404)
	s.viaGroup(stem(2)+".jar").wantStatus(t, 200)
	if files := s.catalogued("com.acme:lib:1.0-SNAPSHOT").Artifacts; len(files) != 4 {
		t.Errorf("want two builds in the catalog: %+v", files)
	}
}

// Current Gradle versions send the snapshot's metadata, then the project's, and four checksums after every file.
func TestHostedTakesGradlesSequenceOfUploads(t *testing.T) {
	s := startTeam(t, "")
	for build := 1; build <= 2; build++ {
		stamp := fmt.Sprintf("20240101.10000%d", build)
		stem := fmt.Sprintf("%slib-1.0-%s-%d", libSnapshotDir, stamp, build)
		jar := artifact{stem + ".jar", fakerepo.Jar(stem)}
		for _, file := range []artifact{
			jar,
			{stem + ".pom", fakerepo.POM("com.acme:lib:1.0-SNAPSHOT")},
			{stem + ".module", []byte(`{"formatVersion": "1.1"}`)},
			{libSnapshotDir + "maven-metadata.xml", fakerepo.SnapshotMetadata("com.acme", "lib", "1.0-SNAPSHOT", stamp, build)},
			{metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0-SNAPSHOT")},
		} {
			s.upload(file.path, file.body)
			for _, a := range checksum.Algorithms() {
				s.upload(file.path+"."+a.String(), []byte(hexDigest(a, file.body)))
			}
		}
		s.wantServed(jar)
		wantContains(t, s.text(libSnapshotDir+"maven-metadata.xml"), fmt.Sprintf("<buildNumber>%d<", build), "<extension>module<")
	}
}

func TestHostedKeepsPluginsInGroupMetadata(t *testing.T) {
	s := startTeam(t, "")
	const group = "com/acme/maven-metadata.xml"
	for _, plugin := range []string{"one-maven-plugin", "two-maven-plugin"} {
		s.release("com.acme:" + plugin + ":1.0")
		s.upload(group, fakerepo.PluginMetadata(plugin))
	}
	s.release("com.acme:lib:1.0")
	s.admin("reindex").wantExit(t, 0)
	wantContains(t, s.text(group), "<prefix>one<", "<prefix>two<")
	wantContains(t, s.text("com/acme/repo-metadata.json"), `"lib"`, `"prefix"`)
	s.admin("delete", "com.acme:one-maven-plugin:1.0").wantExit(t, 0)
	s.wantNotIn(group, "one-maven-plugin")
	s.wantNotIn("com/acme/repo-metadata.json", "one-maven-plugin")
}

func TestHostedDirectoryCanBeAGroupAndAProject(t *testing.T) {
	s := startTeam(t, "")
	s.release("com.acme:other:1.0")
	s.release("com.acme:lib:1.0")
	below := s.release("com.acme.lib:lib-maven-plugin:2.0")
	s.upload(metadataPath, fakerepo.PluginMetadata("lib-maven-plugin"))
	s.release("com.acme:lib:1.1")
	s.wantListed(metadataPath, "1.0", "1.1")
	for _, version := range []string{"1.0", "1.1"} {
		s.admin("delete", "com.acme:lib:"+version).wantExit(t, 0)
		wantContains(t, s.text(metadataPath), "<prefix>lib<")
	}
	s.wantListed(metadataPath)
	s.wantServed(below)
	if group := readFile(t, s.folder(), "com/acme/repo-metadata.json"); strings.Contains(group, `"lib"`) {
		t.Errorf("the group still has the project: %s", group)
	}
}

func TestHostedKeepsUnknownJSONKeys(t *testing.T) {
	s := startTeam(t, "")
	s.release("com.acme:lib:1.0")
	s.upload(libJSON, []byte(`{"artifact": ["9"], "org.example:notes": {"big": 12345678901234567890}}`))
	s.upload(libJSON, []byte(`{"org.example:more": true}`))
	s.release("com.acme:lib:1.1")
	s.admin("reindex").wantExit(t, 0)
	wantContains(t, s.text(libJSON), "12345678901234567890", "org.example:more", `"1.0"`, `"1.1"`)
	s.wantNotIn(libJSON, `"9"`)
	s.tryUpload(teamURL+libJSON, []byte(`{"cut`)).wantStatus(t, 400)

	// These keys keep the directory in being, but not the version.
	s.upload("com/acme/lib/1.1/repo-metadata.json", []byte(`{"org.example:more": true}`))
	s.admin("delete", "com.acme:lib:1.1").wantExit(t, 0)
	s.wantListed(metadataPath, "1.0")
}

func TestHostedVersionIsDeletedWhole(t *testing.T) {
	s := startTeam(t, "")
	s.wantServed(s.release("com.acme:lib:1.0"), s.release("com.acme:lib:1.1"))
	s.catalogued("com.acme:lib:1.0")
	s.request(http.MethodDelete, teamURL+jarPath+".sha1", asBearer(s.operatorToken())).wantStatus(t, 400)
	s.request(http.MethodDelete, teamURL+"com/acme/lib/", asBearer(s.operatorToken())).wantStatus(t, 404)
	s.admin("delete", "com.acme:lib").wantExit(t, 1).wantOneLine(t, "one whole version")

	s.admin("delete", "com.acme:lib:1.0").wantExit(t, 0)
	s.viaGroup(jarPath).wantStatus(t, 404)
	s.wantListed(metadataPath, "1.1")
	s.wantUncatalogued("com.acme:lib:1.0")
	s.admin("delete", "com.acme:lib:1.0").wantExit(t, 1).wantOneLine(t, "no version")
	s.admin("delete", "com.acme:lib:1.1", "--repository", "team").wantExit(t, 0)
	s.viaGroup(metadataPath).wantStatus(t, 404)
	s.admin("delete", "--trash").wantExit(t, 0)
	if left := s.leftovers(); len(left) > 0 {
		t.Errorf("deleting everything left %v", left)
	}
	s.upload(jarPath, fakerepo.Jar("other bytes"))
}
