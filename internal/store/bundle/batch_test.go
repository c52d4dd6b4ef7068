package bundle

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

// manyBatches has files of every size that is stored in its own way, and those at a batch's edge.
func manyBatches(t *testing.T) (source *site, paths []string) {
	source = newSite(t, "central")
	random := rand.NewChaCha8([32]byte{})
	sizes := slices.Concat(
		slices.Repeat([]int{0, 16 << 10, 100}, batchEntries/2),
		[]int{batchBytes + 1, 20_000, batchBytes, batchBytes - 1, 1, 1, batchBytes + 1, 20_000})
	for i, size := range sizes {
		body := make([]byte, size)
		_, _ = random.Read(body) // never fails
		paths = append(paths, fmt.Sprintf("g/a/%03d/a-%03[1]d.zip", i))
		source.put("central", paths[i], cache.Record{}, string(body))
	}
	return source, paths
}

func storedPaths(t *testing.T, s *site) (paths []string) {
	_, err := s.Store.Verify(t.Context(), false, func(_ cache.Record, damage *cache.Damage) { wantEqual(t, "damage", damage, nil) })
	proxytest.Must(t, err)
	proxytest.Must(t, s.Store.Files("", func(key cache.Key, _ cache.Record) bool { paths = append(paths, key.Path); return true }))
	wantEqual(t, "scratch files", scratchFiles(t, s), nil)
	return paths
}

func TestImportStopsAtTheFirstFaultAndCanBeRepeated(t *testing.T) {
	source, paths := manyBatches(t)
	good, target := source.bundle(""), newSite(t, "central").offline()
	last := len(paths) - 1
	for _, i := range []int{1, batchEntries, last - 7, last - 5, last} {
		members := unpack(t, good)
		body := find(t, members, paths[i]).body
		at := bytes.Index(good, []byte(body)) + len(body) - 1
		altered := bytes.Clone(good)
		altered[at]++
		for want, stream := range map[string][]byte{paths[i] + " was altered": altered, "truncated at " + paths[i]: good[:at]} {
			wantError(t, Verify(t.Context(), bytes.NewReader(stream)), want)
			_, err := target.cache.Import(t.Context(), bytes.NewReader(stream), ImportOptions{})
			wantError(t, err, want)
			wantEqual(t, "stored before "+want, storedPaths(t, target), paths[:i])
		}
	}

	result := target.load(good, ImportOptions{})

	wantEqual(t, "stored and present", []int64{result.Stored, result.Present}, []int64{1, int64(last)})
	wantEqual(t, "its own bundle is the same", bytes.Equal(target.bundle(""), good), true)
	for _, path := range paths {
		key := cache.Key{Upstream: "central", Path: path}
		want, _ := source.Store.Get(key)
		got, _ := target.Store.Get(key)
		wantEqual(t, "sums of "+path, got.Sums, want.Sums)
	}
	tag, err := target.cache.Tags.Get(defaultTag)
	proxytest.Must(t, err)
	wantEqual(t, "pinned", tag.Entries, len(paths))
}

func TestAFileThatDoesNotFitEndsTheImport(t *testing.T) {
	source := newSite(t, "central")
	paths := []string{"a/1.zip", "a/2.zip", "a/3.zip"}
	for i, size := range []int{20_000, batchBytes / 2, 20_001} {
		source.put("central", paths[i], cache.Record{}, string(make([]byte, size)))
	}
	source.put("central", "b/large.zip", cache.Record{}, string(make([]byte, 2*batchBytes)))
	target := newSiteWith(t, cache.Options{MaxSize: batchBytes / 2, AwaitProtector: true}, upstream.Config{Name: "central"})
	stream := bytes.NewReader(source.bundle(""))

	result, err := target.cache.Import(t.Context(), stream, ImportOptions{})

	wantError(t, err, paths[1]+": no room", "stored files stay (1)")
	wantEqual(t, "counted", result.Stored, 1)
	wantEqual(t, "stored", storedPaths(t, target), paths[:1])
	wantEqual(t, "the large file is left unread", stream.Len() > batchBytes, true)
}
