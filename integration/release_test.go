//go:build release

package integration

import (
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/testkit/fakerepo"
)

func TestReleasedDataDirectoryOpensWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released string) {
		t.Run("stopped", func(t *testing.T) { testUpgrade(t, released, (*server).stop) })
		t.Run("killed", func(t *testing.T) { testUpgrade(t, released, (*server).kill) })
	})
}

// testUpgrade opens with today's binary what the release left when end ended it.
func testUpgrade(t *testing.T, released string, end func(*server)) {
	s := startHosting(t, released)
	before := s.takeInventory()
	end(s.server)

	s.scriptUpstreams(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) })
	s.program = binary
	s.start()
	if diff := cmp.Diff(before, s.takeInventory()); diff != "" {
		t.Errorf("inventory (-release +today):\n%s", diff)
	}
	s.wantAnswers(s.allAnswers())
	unfetched := releaseJar(unfetchedCoords)
	s.viaGroup(unfetched.path).wantFile(t, unfetched.body)
	if v := s.verify(0); v.Files == 0 || v.Damaged > 0 {
		t.Errorf("verify: %+v", v)
	}
	s.wantOldTagsExport()

	// Once all has expired, an answer rests on what was stored and not on its age:
	// first with the upstreams failing, then with corp offering its rival releases.
	s.stop()
	s.env = append(s.env, "REPOPROXY_CACHE_METADATA_TTL=0", "REPOPROXY_CACHE_NOT_FOUND_TTL=0")
	s.start()
	s.wantAnswers(s.allAnswers())
	s.stop()
	s.scriptUpstreams(nil)
	s.start()
	s.wantAnswers(s.allAnswers())

	// The catalog has its own copy of each deployer. Only a rebuild reads the folder's.
	s.admin("reindex").wantExit(t, 0)
	if diff := cmp.Diff(before.Versions, s.takeInventory().Versions); diff != "" {
		t.Errorf("rebuilt catalog (-release +today):\n%s", diff)
	}

	s.wantDeploysGoOn()
	s.wantIndexKept()
}

func (s *filledServer) scriptUpstreams(handler http.HandlerFunc) {
	s.corp.Script("", handler)
	s.public.Script("", handler)
}

func (s *filledServer) wantOldTagsExport() {
	s.t.Helper()
	s.startImporter(binary, s.export("--tag", "app")).wantImported(s.answers["app"])
	if jar := largeHostedJar(); !strings.Contains(readFile(s.t, "", s.export("--tag", "service")), string(jar.body)) {
		s.t.Errorf("the export of the tag that fetched %s lacks it", jar.path)
	}
}

// wantDeploysGoOn checks that new deploys join the old ones, and cannot replace them.
func (s *filledServer) wantDeploysGoOn() {
	s.t.Helper()
	for _, old := range []artifact{largeHostedJar(), releaseJar(unfetchedCoords)} {
		s.tryUpload(teamURL+old.path, fakerepo.Jar("other bytes")).wantStatus(s.t, http.StatusConflict)
		s.tryUpload(teamURL+old.path, old.body).wantStatus(s.t, http.StatusOK)
		s.viaGroup(old.path).wantFile(s.t, old.body)
	}
	added := s.release("com.team:service:1.3")
	s.viaGroup(added.path).wantFile(s.t, added.body)
	s.wantListed(hostedMetadata, "1.0", "1.1", "1.2", "1.3", "2.0-SNAPSHOT")

	const build = hostedSnapshots + "service-2.0-20240101.100003-3"
	s.upload(build+".jar", fakerepo.Jar("third"))
	s.upload(build+".pom", fakerepo.POM("com.team:service:2.0-SNAPSHOT"))
	wantContains(s.t, s.text(hostedSnapshots+"maven-metadata.xml"), "<buildNumber>3<")
	s.viaGroup(hostedSnapshots+"service-2.0-20240101.100001-1.jar").wantFile(s.t, fakerepo.Jar("first"))
}
