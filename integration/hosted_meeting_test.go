package integration

import (
	"crypto/sha1"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// These tests are of deploys where they meet groups, bundles and reindex.

const libBuilds = libSnapshotDir + "maven-metadata.xml"

// uploadBuild deploys a snapshot build's POM, and a jar for each classifier.
func (s teamServer) uploadBuild(build string, classifiers ...string) {
	s.t.Helper()
	s.upload(libSnapshotDir+"lib-1.0-"+build+".pom", fakerepo.POM("com.acme:lib:1.0-SNAPSHOT"))
	for _, classifier := range classifiers {
		s.upload(libSnapshotDir+"lib-1.0-"+build+classifier+".jar", fakerepo.Jar(build+classifier))
	}
}

func TestHostedPlainSnapshotBeatsAnOlderRemoteBuild(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	s.public.Put(libBuilds, fakerepo.SnapshotMetadata("com.acme", "lib", "1.0-SNAPSHOT", "20200101.120000", 1))
	s.uploadBuild("SNAPSHOT", "")
	wantContains(t, s.text(libBuilds), "<value>1.0-SNAPSHOT</value>")
	s.wantNotIn(libBuilds, "20200101")
}

func TestHostedOrderOfBuildsCrossesInABundle(t *testing.T) {
	t.Parallel()
	const first, slow, slower = "20240105.100000-1", "20240102.100000-2", "20240101.100000-3"
	source, target := startTeam(t, ""), startTeam(t, "", withFlags("--offline"))
	source.uploadBuild(first, "", "-linux")
	for _, build := range []string{slow, slower} {
		source.uploadBuild(build, "")
		target.admin("import", source.export()).wantExit(t, 0)
		for range 2 {
			wantContains(t, target.text(libBuilds), "<timestamp>"+build[:15], "<value>1.0-"+build)
			target.wantServed(artifact{libSnapshotDir + "lib-1.0-" + build + "-linux.jar", fakerepo.Jar(first + "-linux")})
			target.admin("reindex").wantExit(t, 0)
		}
	}
}

// A bundle is in order of path, so an artifact's name decides whether its files or its metadata come first.
func TestHostedImportPublishesOnlyWhatItsSourceDid(t *testing.T) {
	t.Parallel()
	const fast, good, brokenOff, next = "20990101.000000-1", "20240101.100000-2", "20990101.000000-3", "20230101.100000-4"
	source, target := startTeam(t, ""), startTeam(t, "")
	deploy := func(build, agent string) {
		for _, name := range []string{"app", "zip"} {
			file := fmt.Sprintf("%scom/acme/%s/1.0-SNAPSHOT/%[2]s-1.0-%s", teamURL, name, build)
			source.tryUpload(file+".pom", fakerepo.POM("com.acme:"+name+":1.0-SNAPSHOT"), "User-Agent", agent).wantStatus(t, 201)
			source.tryUpload(file+".jar", fakerepo.Jar(build), "User-Agent", agent).wantStatus(t, 201)
		}
	}
	crosses := func(latest string) {
		t.Helper()
		target.admin("import", source.export()).wantExit(t, 0)
		for range 2 {
			for _, name := range []string{"app", "zip"} {
				builds := "com/acme/" + name + "/1.0-SNAPSHOT/maven-metadata.xml"
				wantContains(t, target.text(builds), "<timestamp>"+latest[:15])
				target.wantNotIn(builds, "2099")
			}
			target.admin("reindex").wantExit(t, 0)
		}
	}
	deploy(fast, "curl")
	deploy(good, "curl")
	crosses(good)
	deploy(brokenOff, mavenAgent)
	deploy(next, "curl")
	crosses(next)

	// An export can fall between a deploy's files and its metadata.
	const late = "20230101.110000-5"
	deploy(late, mavenAgent)
	crosses(next)
	for _, name := range []string{"app", "zip"} {
		source.upload("com/acme/"+name+"/1.0-SNAPSHOT/maven-metadata.xml", fakerepo.SnapshotMetadata("com.acme", name, "1.0-SNAPSHOT", late[:15], 5))
	}
	crosses(late)
}

func TestHostedReindexListsNoDeployThatBrokeOff(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	s.release("com.acme:lib:1.0")
	s.tryUpload(teamURL+"com/acme/lib/2.0/lib-2.0.jar", fakerepo.Jar("half"), "User-Agent", mavenAgent).wantStatus(t, 201)
	s.admin("reindex").wantExit(t, 0)
	s.wantListed(metadataPath, "1.0")
}

func TestHostedFileThatVanishedHasNoImpostor(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	s.release("com.acme:lib:1.0")
	s.public.Put(jarPath, fakerepo.Jar("impostor"))
	must(t, os.Remove(filepath.Join(s.folder(), jarPath)))
	wantContains(t, s.get(jarPath).wantStatus(t, 502).body, "gone from the folder")
	wantContains(t, s.admin("export", "-o", filepath.Join(t.TempDir(), "all.tar")).wantExit(t, 1).stdout, jarPath, "gone from the folder")
	s.request(http.MethodDelete, teamURL+jarPath, asBearer(s.operatorToken())).wantStatus(t, 200)
	s.admin("verify").wantExit(t, 0)
}

func TestHostedChecksumOfAnOvertakenBuildIsTaken(t *testing.T) {
	t.Parallel()
	const overtaken = "20240101.100000-1"
	s := startTeam(t, "keep_snapshots: 1")
	s.uploadBuild(overtaken, "")
	s.uploadBuild("20240101.100001-2", "")
	s.upload(libSnapshotDir+"lib-1.0-"+overtaken+".jar.sha1", fmt.Appendf(nil, "%x", sha1.Sum(fakerepo.Jar(overtaken))))
}
