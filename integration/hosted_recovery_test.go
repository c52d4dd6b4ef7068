package integration

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/testkit/fakerepo"
)

func (s teamServer) catalogued(coords string) catalog.Version {
	s.t.Helper()
	s.awaitCatalog()
	return askCatalog[catalog.Version](s.server, "version?repository=team&coordinates="+coords)
}

func (s teamServer) wantUncatalogued(coords string) {
	s.t.Helper()
	s.awaitCatalog()
	s.request(http.MethodGet, api.Prefix+"version?coordinates="+coords, nil).wantStatus(s.t, 404)
}

func TestHostedAcknowledgedDeploysSurviveKill(t *testing.T) {
	s := startTeam(t, "")
	var acknowledged []string
	for round := range 3 {
		done := make(chan string)
		var deployers sync.WaitGroup
		for deployer := range 6 {
			deployers.Go(func() {
				for i := 0; ; i++ {
					version := fmt.Sprintf("%d.%d.%d", round, deployer, i)
					if jar := releaseJar("com.acme:lib:" + version); s.tryUpload(teamURL+jar.path, jar.body).status != 201 {
						return
					}
					done <- version
				}
			})
		}
		go func() { deployers.Wait(); close(done) }()
		enough := len(acknowledged) + 15
		for version := range done {
			if acknowledged = append(acknowledged, version); len(acknowledged) == enough {
				s.kill()
			}
		}
		if len(acknowledged) < enough {
			t.Fatal("deploys failed before the kill")
		}
		s.start()
		listed := s.listed(metadataPath)
		for _, version := range acknowledged {
			if s.wantServed(releaseJar("com.acme:lib:" + version)); !slices.Contains(listed, version) {
				t.Errorf("%s is not listed", version)
			}
			s.catalogued("com.acme:lib:" + version)
		}
		if left := s.entries("hosted/+uploads/*"); len(left) > 0 {
			t.Errorf("uploads were left: %v", left)
		}
	}
}

func TestHostedFilesAndTheirCatalogOutliveTheCache(t *testing.T) {
	s := startTeam(t, "")
	jar := s.release("com.acme:lib:1.0", "org.example:base:2")
	want := s.catalogued("com.acme:lib:1.0")
	if a := want.Artifacts; len(a) != 2 || a[0].Origin != catalog.Deployed || a[0].DeployedBy != "ci" || a[0].Updated.IsZero() || len(want.Dependencies) != 1 {
		t.Fatalf("want two files deployed by ci, and a dependency: %+v", want)
	}
	if flat := askCatalog[api.FlatVersion](s.server, "properties?coordinates=com.acme:lib:1.0"); flat.Artifacts["lib-1.0.jar"]["deployedBy"] != "ci" {
		t.Errorf("no deployer in %v", flat)
	}
	wantContains(t, s.request(http.MethodGet, "/ui/version?group=com.acme&artifact=lib&version=1.0", nil).body, "deployed by ci", "Deployed to")

	index := filepath.Join(s.dataDir, "index")
	for name, step := range map[string]func(){
		"purge":         func() { s.admin("purge", "com.acme").wantExit(t, 0) },
		"reindex":       func() { s.admin("reindex").wantExit(t, 0) },
		"deleted index": func() { s.stop(); must(t, os.RemoveAll(index)); s.start() },
		"damaged index": func() { s.stop(); writeFile(t, index, "MANIFEST", "not a manifest"); s.start() },
		"restored copy": func() {
			original := s.folder()
			s.stop()
			s.dataDir = t.TempDir()
			must(t, os.CopyFS(s.folder(), os.DirFS(original)))
			s.start()
		},
	} {
		step()
		if diff := cmp.Diff(want, s.catalogued("com.acme:lib:1.0"), cmpopts.IgnoreFields(catalog.Artifact{}, "Requested")); diff != "" {
			t.Errorf("%s (-before +after):\n%s", name, diff)
		}
		s.wantServed(jar)
		s.wantListed(metadataPath, "1.0")
		s.tryUpload(teamURL+jarPath, fakerepo.Jar("other")).wantStatus(t, 409)
	}
}

func TestHostedFilesOutliveEviction(t *testing.T) {
	s := startTeam(t, "", withMaxSize(8*mib), withoutMemoryTier())
	var jars []artifact
	for i := range 12 {
		jars = append(jars, newArtifact("com.acme", fmt.Sprint("big", i), mib))
		s.upload(jars[i].path, jars[i].body)
	}
	s.wantServed(jars...)
	s.wantServed(putArtifacts(s.public, "public", 12, mib)...)
	eventually(t, "files are evicted", func() bool { return askCatalog[api.Status](s.server, "status").Cache.Evictions > 0 })
	for i, jar := range jars {
		s.catalogued(fmt.Sprintf("com.acme:big%d:1.0", i))
		s.wantServed(jar)
	}
}

func TestHostedCatalogForgetsNothingInAnOutage(t *testing.T) {
	s := startTeam(t, "")
	s.release("com.acme:lib:1.0")
	want := s.catalogued("com.acme:lib:1.0")
	must(t, os.Rename(s.folder(), s.folder()+".away"))
	s.admin("reindex").wantExit(t, 1).wantOneLine(t, "team")
	eventually(t, "the outage is logged", func() bool { return strings.Contains(s.log(), "could not update the catalog") })

	s.public.Put("org/example/base/2/base-2.pom", fakerepo.POM("org.example:base:2"))
	s.request(http.MethodGet, "/repository/public/org/example/base/2/base-2.pom", nil).wantStatus(t, 200)
	eventually(t, "other upstreams are still catalogued", func() bool {
		return s.request(http.MethodGet, api.Prefix+"version?coordinates=org.example:base:2", nil).status == 200
	})
	if diff := cmp.Diff(want, askCatalog[catalog.Version](s.server, "version?coordinates=com.acme:lib:1.0")); diff != "" {
		t.Errorf("version (-before +during):\n%s", diff)
	}
	must(t, os.Rename(s.folder()+".away", s.folder()))
	s.catalogued("com.acme:lib:1.0")
	if n := strings.Count(s.log(), "could not update the catalog"); n != 1 {
		t.Errorf("the outage was logged %d times, want once", n)
	}
}

func TestHostedTakesInATreeCopiedByHand(t *testing.T) {
	for name, metadata := range map[string][]byte{"without metadata": nil, "with stale metadata": fakerepo.Metadata("com.acme", "lib", "0.1", "1.0")} {
		t.Run(name, func(t *testing.T) {
			s := startTeam(t, "")
			s.release("com.acme:lib:0.9")
			s.viaGroup(jarPath).wantStatus(t, 404)
			jars := []artifact{releaseJar("com.acme:lib:1.0"), releaseJar("com.acme:new:1"), {libSnapshotDir + "lib-1.0-20240101.100000-7.jar", fakerepo.Jar("build")}}
			for _, jar := range jars {
				writeFile(t, s.folder(), jar.path, string(jar.body))
			}
			if metadata != nil {
				writeFile(t, s.folder(), metadataPath, string(metadata))
				s.wantListed(metadataPath, "0.1", "1.0")
			}

			s.admin("reindex").wantExit(t, 0)

			s.wantServed(jars...)
			s.wantListed(metadataPath, "0.9", "1.0-SNAPSHOT", "1.0")
			s.wantListed("com/acme/new/maven-metadata.xml", "1")
			wantContains(t, s.text(libSnapshotDir+"maven-metadata.xml"), "<buildNumber>7<")
			wantContains(t, readFile(t, s.folder(), "com/acme/repo-metadata.json"), `"lib"`, `"new"`)
			if a := s.catalogued("com.acme:lib:1.0").Artifacts[0]; a.Origin != catalog.Deployed || a.DeployedBy != "" {
				t.Errorf("want a deployed file without a deployer: %+v", a)
			}
			s.tryUpload(teamURL+jarPath, fakerepo.Jar("other")).wantStatus(t, 409)
		})
	}
}

func TestHostedUpstreamIsAddedByAReload(t *testing.T) {
	public, dir := fakerepo.New(t), t.TempDir()
	config := writeFile(t, dir, "config.yaml", fmt.Sprintf("upstreams: [{name: public, url: %q}]", public.URL()))
	s := teamServer{startServer(t, withFlags("--config", config)), public}
	s.get(jarPath).wantStatus(t, 404)
	restored := releaseJar("com.acme:restored:1")
	writeFile(t, s.folder(), restored.path, string(restored.body))
	writeFile(t, dir, "config.yaml", teamConfig(public, ""))
	s.hangUp("reloaded the")
	s.catalogued("com.acme:restored:1")
	s.wantServed(restored, s.release("com.acme:lib:1.0"))
}
