package integration

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

const (
	kib = 1 << 10
	mib = 1 << 20
)

// artifact is a file and the path that it is published at.
type artifact struct {
	path string
	body []byte
}

// newArtifact makes a jar of exactly size bytes. They follow from the name and do
// not repeat, so the cache can neither share nor compress them, and a misplaced
// stretch shows.
func newArtifact(group, name string, size int) artifact {
	a := artifact{gav{group, name, "1.0"}.versionDir() + name + "-1.0.jar", make([]byte, size)}
	_, _ = rand.NewChaCha8(sha256.Sum256([]byte(a.path))).Read(a.body) // never fails
	copy(a.body, "PK\x03\x04")
	return a
}

// putArtifacts publishes count jars of one size.
func putArtifacts(repo *fakerepo.Repo, name string, count, size int) []artifact {
	all := make([]artifact, count)
	for i := range all {
		all[i] = putArtifact(repo, name+strconv.Itoa(i), size)
	}
	return all
}

func putArtifact(repo *fakerepo.Repo, name string, size int) artifact {
	a := newArtifact("com.acme", name, size)
	repo.Put(a.path, a.body)
	return a
}

// wantServed fetches each artifact in turn, and checks its bytes.
func (s *server) wantServed(artifacts ...artifact) {
	s.t.Helper()
	for _, a := range artifacts {
		s.get(a.path).wantFile(s.t, a.body)
	}
}

// withoutMemoryTier makes every hit read the data directory.
func withoutMemoryTier() option { return withEnv("REPOPROXY_CACHE_MEMORY=0") }

func withMaxSize(bytes int) option {
	return withEnv(fmt.Sprintf("REPOPROXY_CACHE_MAX_SIZE=%dKiB", bytes/kib))
}

// entries returns the paths in the data directory that match a glob.
func (s *server) entries(pattern string) []string {
	s.t.Helper()
	paths, err := filepath.Glob(filepath.Join(s.dataDir, pattern))
	must(s.t, err)
	return paths
}

// blobFile is where the body of a large artifact is kept.
func (s *server) blobFile(a artifact) string {
	name := fmt.Sprintf("%x", sha256.Sum256(a.body))
	return filepath.Join(s.dataDir, "blobs", name[:2], name)
}

func (s *server) wantIndexKept() {
	s.t.Helper()
	if aside := s.entries("index.damaged-*"); len(aside) > 0 {
		s.t.Errorf("the index was set aside as %v", aside)
	}
}

// diskUse is what du reports for dir: allocated blocks, those of directories included.
func diskUse(t *testing.T, dir string) (total int) {
	t.Helper()
	must(t, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			total += allocated(info)
		} else if !errors.Is(err, fs.ErrNotExist) { // the server is running
			return err
		}
		return nil
	}))
	return total
}

// wantDiskUseWithin waits for eviction, which runs behind the writes.
func (s *server) wantDiskUseWithin(limit int) {
	s.t.Helper()
	wantSettlesAtMost(s.t, "bytes on disk", limit, func() int { return diskUse(s.t, s.dataDir) })
}

// wantSettlesAtMost is eventually for a quantity, whose last value it reports.
func wantSettlesAtMost(t *testing.T, what string, limit int, measure func() int) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for value := measure(); value > limit; value = measure() {
		if time.Now().After(deadline) {
			t.Errorf("%s: %d, want at most %d", what, value, limit)
			return
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// metric reads a series that has no labels from /metrics.
func (s *server) metric(name string) int {
	s.t.Helper()
	page := s.request(http.MethodGet, "/metrics", nil).wantStatus(s.t, http.StatusOK).body
	match := regexp.MustCompile(`(?m)^` + name + ` (\S+)$`).FindStringSubmatch(page)
	if match == nil {
		s.t.Fatalf("no %s in /metrics:\n%s", name, page)
	}
	value, err := strconv.ParseFloat(match[1], 64)
	must(s.t, err)
	return int(value)
}

// verification is what "verify --json" prints.
type verification struct {
	Files, Damaged, Removed int
	Problems                []struct{ Upstream, Path string }
}

// verify ends the test unless the command exits with exitCode.
func (s *server) verify(exitCode int, flags ...string) (v verification) {
	s.t.Helper()
	r := s.admin(append([]string{"verify", "--json"}, flags...)...).wantExit(s.t, exitCode)
	must(s.t, json.Unmarshal([]byte(r.stdout), &v))
	return v
}
