package bundle

import (
	"bytes"
	"testing"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

func TestImportServesPinsAndRepeats(t *testing.T) {
	source, target := recordedSite(t), newSite(t, "corp", "central").offline()
	packed, exported := source.export(ExportOptions{Tag: "app"})

	first, again := target.load(packed, ImportOptions{}), target.load(packed, ImportOptions{Tag: "kept"})

	wantEqual(t, "first", first, Imported{Tag: "app", Stored: 4, Bytes: exported.Bytes, Absences: 1})
	wantEqual(t, "again", again, Imported{Tag: "kept", Present: 4, Absences: 1})
	for _, path := range []string{jarPath, pomPath, metadataPath} {
		wantEqual(t, path, target.body("/maven2/"+path), source.body("/maven2/"+path))
	}
	for _, name := range []string{"app", "kept"} {
		tag, err := target.cache.Tags.Get(name)
		proxytest.Must(t, err)
		wantEqual(t, name+" is pinned whole", tag.Pinned && tag.Entries == 5, true)
	}
	record, _ := target.Store.Get(cache.Key{Upstream: "central", Path: jarPath})
	wantEqual(t, "marked as imported", record.Imported, true)

	damageBlobs(t, target)
	wantEqual(t, "files mended", target.load(packed, ImportOptions{}).Stored, 1)
	wantEqual(t, "mended jar", target.body("/maven2/"+jarPath), string(largeJar()))
}

func TestUnknownUpstreamsNeedInto(t *testing.T) {
	source, target := recordedSite(t), newSite(t, "corp", "mirror").offline()
	packed := source.bundle("app")

	_, err := target.cache.Import(t.Context(), bytes.NewReader(packed), ImportOptions{})
	wantError(t, err, "named central;", "--into", "corp, mirror")
	_, err = target.cache.Import(t.Context(), bytes.NewReader(packed), ImportOptions{Into: "typo"})
	wantError(t, err, `"typo"`)
	wantEqual(t, "stored", target.Store.Usage(), cache.Usage{})

	target.load(packed, ImportOptions{Into: "mirror"})
	for _, path := range []string{jarPath, pomPath, metadataPath} {
		wantEqual(t, path, target.body("/repository/mirror/"+path), source.body("/maven2/"+path))
	}
}

func TestCachedFilesStay(t *testing.T) {
	target := newSite(t, "corp", "central").offline()
	target.put("corp", jarPath, cache.Record{}, "the bundle says this is absent")
	target.put("corp", pomPath, cache.Record{}, "another release")

	result := target.load(recordedSite(t).bundle("app"), ImportOptions{})

	wantEqual(t, "skipped", skippedPaths(result.Skipped), []string{jarPath, pomPath})
	wantEqual(t, "release", target.body("/repository/corp/"+pomPath), "another release")
	wantEqual(t, "file", target.body("/repository/corp/"+jarPath), "the bundle says this is absent")
}

func skippedPaths(problems Problems) (paths []string) {
	for _, problem := range problems.First {
		paths = append(paths, problem.Path)
	}
	return paths
}

func TestOrderOfImportsDoesNotMatter(t *testing.T) {
	const snapshot = "com/acme/lib/2-SNAPSHOT/lib-2-SNAPSHOT.jar"
	of := func(year int, version string) []byte {
		s, record := newSite(t, "corp"), cache.Record{Modified: time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)}
		s.put("corp", metadataPath, record, string(fakerepo.Metadata("com.acme", "lib", version)))
		s.put("corp", snapshot, record, "built after "+version)
		return s.bundle("")
	}
	older, newer := of(2020, "1.0"), of(2021, "1.1")
	var results [][]member
	for _, order := range [][][]byte{{older, newer}, {newer, older}} {
		target := newSite(t, "corp").offline()
		for _, packed := range order {
			target.load(packed, ImportOptions{})
		}
		for _, packed := range order {
			wantEqual(t, "repeated", target.load(packed, ImportOptions{}), Imported{Tag: "imported", Present: 2})
		}
		wantEqual(t, "versions", versions(t, target.body("/maven2/"+metadataPath)), []string{"1.0", "1.1"})
		wantEqual(t, "snapshot", target.body("/maven2/"+snapshot), "built after 1.1")
		results = append(results, unpack(t, target.bundle("")))
	}
	wantEqual(t, "caches", results[0], results[1])
}

func TestHiddenFilesAreReported(t *testing.T) {
	target := newSiteWith(t, cache.Options{}, upstream.Config{Name: "corp"}, upstream.Config{Name: "central", NoReleases: true})

	result := target.load(recordedSite(t).bundle("app"), ImportOptions{})

	wantEqual(t, "hidden", skippedPaths(result.Hidden), []string{jarPath})
}

func TestNoRoomSaysWhatToDo(t *testing.T) {
	target := newSiteWith(t, cache.Options{MinFree: 1 << 60}, upstream.Config{Name: "corp"}, upstream.Config{Name: "central"})

	_, err := target.cache.Import(t.Context(), bytes.NewReader(recordedSite(t).bundle("app")), ImportOptions{})

	wantError(t, err, jarPath, "no room", "free disk space")
}
