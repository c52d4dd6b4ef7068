package bundle

import (
	"bytes"
	"crypto/sha1"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
)

func TestRootIsWhatTheProxyServes(t *testing.T) {
	s := recordedSite(t)
	packed, report := s.export(ExportOptions{Tag: "app"})
	members := unpack(t, packed)

	wantEqual(t, "members", names(members), []string{
		manifestMember, jarPath, jarPath + ".sha1", pomPath, pomPath + ".sha1", metadataPath, metadataPath + ".sha1",
		upstreamMember("corp", metadataPath), upstreamMember("central", metadataPath),
	})
	for _, m := range members[1:7] {
		wantEqual(t, m.name, m.body, s.body("/maven2/"+m.name))
	}
	wantEqual(t, "files and absences", []int64{report.Files, report.Absences}, []int64{4, 1})
	if bytes.Contains(packed, []byte("127.0.0.1")) {
		t.Error("the bundle holds an upstream's address")
	}
	wantEqual(t, "scratch files", scratchFiles(t, s), nil)
}

func scratchFiles(t *testing.T, s *site) []string {
	files, err := filepath.Glob(filepath.Join(s.dir, "blobs", "tmp", "*"))
	proxytest.Must(t, err)
	return files
}

func TestWinnerOfSeveralCopies(t *testing.T) {
	s := newSite(t, "corp", "central")
	for _, path := range []string{jarPath, jarPath + ".asc", pomPath} {
		s.put("corp", path, cache.Record{}, "corp")
		s.put("central", path, cache.Record{}, "central")
	}
	s.put("central", jarPath, cache.Record{Outranks: []string{"corp"}}, "served first")
	s.put("corp", "com/acme", cache.Record{}, "a listing")
	s.put("removed", "KEYS", cache.Record{}, "of an upstream that is gone")

	packed, report := s.export(ExportOptions{})

	members := unpack(t, packed)
	for name, want := range map[string]string{
		pomPath: "corp", jarPath: "served first", jarPath + ".asc": "central",
		jarPath + ".sha1":                  fmt.Sprintf("%x", sha1.Sum([]byte("served first"))),
		upstreamMember("corp", jarPath):    "corp",
		upstreamMember("corp", "com/acme"): "a listing",
	} {
		wantEqual(t, name, find(t, members, name).body, want)
	}
	wantEqual(t, "files", report.Files, 7)
	target := newSite(t, "corp", "central").offline()
	target.load(packed, ImportOptions{})
	wantEqual(t, "imported winner", target.body("/maven2/"+jarPath), "served first")
}

func TestSameContentGivesSameBytes(t *testing.T) {
	for _, tag := range []string{"app", ""} {
		first := recordedSite(t).bundle(tag)
		copied := newSite(t, "corp", "central")
		copied.load(first, ImportOptions{})
		wantEqual(t, "bundle of the copy", unpack(t, copied.bundle(tag)), unpack(t, first))
		wantEqual(t, "same bytes", bytes.Equal(copied.bundle(tag), first), true)
	}
}

func since(t *testing.T, bundles ...[]byte) *bytes.Buffer {
	var manifests bytes.Buffer
	for _, packed := range bundles {
		dir := writeFolder(t, member{name: "earlier.tar", body: string(packed)})
		proxytest.Must(t, CopyManifest(t.Context(), &manifests, filepath.Join(dir, "earlier.tar")))
	}
	return &manifests
}

func TestSinceHoldsOnlyWhatIsNew(t *testing.T) {
	s := recordedSite(t)
	first := s.bundle("")
	const added = "com/acme/lib/3.0/lib-3.0.jar"
	s.put("central", added, cache.Record{}, "new")
	s.put("central", metadataPath, cache.Record{}, string(fakerepo.Metadata("com.acme", "lib", "2.0", "3.0")))

	second, _ := s.export(ExportOptions{Since: since(t, first)})
	third, report := s.export(ExportOptions{Since: since(t, second, first)})

	members := unpack(t, second)
	wantEqual(t, "second", names(members), []string{
		manifestMember, added, added + ".sha1", metadataPath, metadataPath + ".sha1", upstreamMember("central", metadataPath),
	})
	wantEqual(t, "merged versions", versions(t, find(t, members, metadataPath).body), []string{"1.0", "2.0", "3.0"})
	wantEqual(t, "third", names(unpack(t, third)), []string{manifestMember})
	wantEqual(t, "third's report", report, Exported{Earlier: 6})
}

func TestLostFilesAreNamedUnlessShippedBefore(t *testing.T) {
	s := recordedSite(t)
	first := s.bundle("app")
	_, err := s.Store.Remove(cache.Key{Upstream: "corp", Path: pomPath})
	proxytest.Must(t, err)

	packed, report := s.export(ExportOptions{Tag: "app"})
	_, later := s.export(ExportOptions{Tag: "app", Since: since(t, first)})

	wantEqual(t, "lost", report.Lost, Problems{1, []Problem{{pomPath, "corp", "no longer cached"}}})
	wantEqual(t, "lost since the first", later.Lost, Problems{})
	proxytest.Must(t, Verify(t.Context(), bytes.NewReader(packed)))
}

func TestChangesAfterPlanning(t *testing.T) {
	s := recordedSite(t)
	want := s.bundle("app")
	x, err := s.cache.Export(t.Context(), ExportOptions{Tag: "app"})
	proxytest.Must(t, err)
	defer x.Close()
	var packed bytes.Buffer

	s.put("corp", metadataPath, cache.Record{}, string(fakerepo.Metadata("com.acme", "lib", "9")))
	proxytest.Must(t, x.Stream(t.Context(), &packed))
	wantEqual(t, "unaffected by new metadata", bytes.Equal(packed.Bytes(), want), true)

	damageBlobs(t, s)
	packed.Reset()
	wantError(t, x.Stream(t.Context(), &packed), jarPath)
	wantError(t, Verify(t.Context(), &packed), "the export failed", jarPath, "damaged")
}

func damageBlobs(t *testing.T, s *site) {
	blobs, err := filepath.Glob(filepath.Join(s.dir, "blobs", "??", "*"))
	proxytest.Must(t, err)
	for _, blob := range blobs {
		proxytest.Must(t, os.Truncate(blob, 1))
	}
}
