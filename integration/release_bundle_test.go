//go:build release

package integration

import (
	"net/http"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestReleasedBundlesImportToday(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released string) { testBundlesCross(t, released, binary) })
}

func TestReleasedBinaryImportsTodaysBundles(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released string) { testBundlesCross(t, binary, released) })
}

func TestReleasedBundleOfHostedFilesImportsToday(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released string) {
		s := startHosting(t, released)
		s.startImporter(binary, s.export("--tag", "service")).wantImported(s.answers["service"])
	})
}

// testBundlesCross carries each kind of bundle from one program to another.
func testBundlesCross(t *testing.T, exporter, importer string) {
	s := startRemote(t, exporter)
	s.startImporter(importer, s.export()).wantImported(s.allAnswers())

	first := s.export("--tag", "app")
	target := s.startImporter(importer, first)
	target.wantImported(s.answers["app"])
	if tag := target.recordedTags()["app"]; !tag.Pinned {
		t.Errorf("the bundle's tag is not pinned: %+v", tag)
	}

	// A new share of merged metadata travels without the shares that it is merged with.
	added := releaseJar("com.acme:lib:1.1")
	s.corp.Put(added.path, added.body)
	s.corp.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0", "1.1"))
	s.env = append(s.env, "REPOPROXY_CACHE_METADATA_TTL=0")
	s.stop()
	s.start()
	s.recordFile("app", remoteURL, added)
	wantContains(t, s.record("app", remoteURL+metadataPath).body, "<version>0.9<", "<version>1.1<")

	later := s.export("--tag", "app", "--since", first)
	if strings.Contains(readFile(t, "", later), jarPath) {
		t.Errorf("the later bundle repeats %s", jarPath)
	}
	target.admin("import", later).wantExit(t, 0)
	target.wantImported(s.answers["app"])
	target.get(untaggedPath).wantStatus(t, http.StatusNotFound)
}

// startImporter starts an empty offline server of program, with the same
// configuration as s, and imports the bundles.
func (s *filledServer) startImporter(program string, bundles ...string) *server {
	s.t.Helper()
	target := startServer(s.t, withProgram(program), withConfig(s.config), withFlags("--offline"))
	for _, bundle := range bundles {
		target.admin("import", bundle).wantExit(s.t, 0)
	}
	return target
}

// wantImported is wantAnswers for an offline server. That answers 404 to all that it
// lacks, so only its list of missing files tells whether an absence has arrived.
func (s *server) wantImported(answers pastAnswers) {
	s.t.Helper()
	s.wantAnswers(answers)
	if missing := s.admin("missing").wantExit(s.t, 0).stdout; strings.TrimSpace(missing) != "" {
		s.t.Errorf("the offline server lacks:\n%s", missing)
	}
}
