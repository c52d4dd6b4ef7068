package integration

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestDiskUseFallsUnderMaxSize(t *testing.T) {
	t.Parallel()
	const maxSize = 8 * mib
	cases := map[string]struct{ count, size int }{
		"bodies in the index": {1600, 15 * kib},
		"small blobs":         {600, 40 * kib},
		"large blobs":         {24, mib},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			repo := fakerepo.New(t)
			files := putArtifacts(repo, "lib", c.count, c.size)
			s := startServer(t, withUpstream("only", repo), withMaxSize(maxSize), withoutMemoryTier())
			s.wantServed(files...)

			s.wantDiskUseWithin(maxSize)
			wantSettlesAtMost(t, "repoproxy_cache_disk_bytes", maxSize, func() int { return s.metric("repoproxy_cache_disk_bytes") })
			if s.metric("repoproxy_cache_evictions_total") == 0 {
				t.Error("no eviction was counted")
			}
			// Emptying the cache would meet the bound too.
			repo.Stop()
			s.wantServed(files[len(files)-maxSize/3/c.size:]...)
			s.verify(0)
		})
	}
}

func TestRecentlyReadFileOutlivesOlderOnes(t *testing.T) {
	t.Parallel()
	const maxSize = 4 * mib
	cases := map[string]struct {
		size       int
		afterwards func(*server)
	}{
		"body in the index": {15 * kib, func(*server) {}},
		"blob":              {200 * kib, func(*server) {}},
		"across a restart":  {200 * kib, func(s *server) { s.stop(); s.start() }},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			repo := fakerepo.New(t)
			// Each batch fits alone, and the two together do not.
			batch := maxSize * 55 / 100 / c.size
			older, newer := putArtifacts(repo, "older", batch, c.size), putArtifacts(repo, "newer", batch, c.size)
			read, unread := older[0], older[1]
			s := startServer(t, withUpstream("only", repo), withMaxSize(maxSize))
			s.wantServed(older...)
			s.wantServed(read)
			c.afterwards(s)
			s.wantServed(newer...)
			s.wantDiskUseWithin(maxSize)

			repo.Reset()
			s.wantServed(read, unread)
			if repo.Count(read.path) != 0 || repo.Count(unread.path) != 1 {
				t.Errorf("want only %s evicted; fetched again: %v", unread.path, repo.Requests())
			}
		})
	}
}

func TestEvictionDoesNotCutOffAReader(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	// The file is far more than socket buffers hold, so the server is still reading it.
	file, others := putArtifact(repo, "read", 24*mib), putArtifacts(repo, "other", 3, 4*mib)
	s := startServer(t, withUpstream("only", repo), withMaxSize(32*mib))
	s.wantServed(file)
	hit, err := s.open(http.MethodGet, "/maven2/"+file.path, nil)
	must(t, err)
	defer hit.Body.Close()
	start := make([]byte, kib)
	_, err = io.ReadFull(hit.Body, start)
	must(t, err)
	_, err = os.Stat(s.blobFile(file))
	must(t, err)

	s.wantServed(others...)
	eventually(t, "the file is evicted", func() bool {
		_, err := os.Stat(s.blobFile(file))
		return errors.Is(err, fs.ErrNotExist)
	})

	rest, err := io.ReadAll(hit.Body)
	must(t, err)
	response{"the running download", hit.StatusCode, hit.Header, string(start) + string(rest)}.wantFile(t, file.body)
}
