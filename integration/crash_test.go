package integration

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestKillInMidDownloadLeavesNothingPartial(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	jar := putArtifact(repo, "lib", 4*mib)
	repo.Script(jar.path, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(len(jar.body)))
		_, _ = w.Write(jar.body[:len(jar.body)/2])
		<-r.Context().Done()
	})
	s := startServer(t, withUpstream("only", repo))
	download, err := s.open(http.MethodGet, "/maven2/"+jar.path, nil)
	must(t, err)
	defer download.Body.Close()
	_, err = io.CopyN(io.Discard, download.Body, mib)
	must(t, err)

	s.kill()
	if _, err := io.Copy(io.Discard, download.Body); err == nil {
		t.Error("half a file ended cleanly")
	}
	if partial := s.entries("blobs/tmp/*"); len(partial) != 1 {
		t.Fatalf("the kill left %v, want one partial file", partial)
	}
	repo.Script(jar.path, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) })
	s.start()

	if left := s.entries("blobs/*/*"); len(left) > 0 {
		t.Errorf("the start left %v", left)
	}
	s.get(jar.path).wantStatus(t, http.StatusServiceUnavailable)
	repo.Script(jar.path, nil)
	s.wantServed(jar)
}

// stoppedWithCache returns a stopped server that has cached a small and a large file.
func stoppedWithCache(t *testing.T, end func(*server)) (*server, *fakerepo.Repo, []artifact) {
	t.Helper()
	repo := fakerepo.New(t)
	files := []artifact{putArtifact(repo, "small", 8*kib), putArtifact(repo, "large", 200*kib)}
	s := startServer(t, withUpstream("only", repo))
	s.wantServed(files...)
	end(s)
	return s, repo, files
}

// rewrite returns a damage that replaces a file's content in place.
func rewrite(change func(content []byte) []byte) func(path string) error {
	return func(path string) error {
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		return os.WriteFile(path, change(content), 0o600)
	}
}

func TestDamagedIndexIsSetAside(t *testing.T) {
	t.Parallel()
	garbage := rewrite(func(b []byte) []byte { return newArtifact("no", "index", len(b)).body })
	cases := map[string]struct {
		file   string
		damage func(path string) error
	}{
		"garbage manifest": {"MANIFEST", garbage},
		"missing manifest": {"MANIFEST", os.Remove},
		"garbage table":    {"*.sst", garbage},
		"truncated table":  {"*.sst", rewrite(func(b []byte) []byte { return b[:len(b)/2] })},
		"empty table":      {"*.sst", rewrite(func([]byte) []byte { return nil })},
		"missing table":    {"*.sst", os.Remove},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, repo, files := stoppedWithCache(t, (*server).stop)
			victims := s.entries("index/" + c.file)
			if len(victims) == 0 {
				t.Fatalf("no %s among %v", c.file, s.entries("index/*"))
			}
			must(t, c.damage(victims[0]))
			evidence := map[string][]byte{}
			for _, path := range append(s.entries("index/*.sst"), s.entries("index/MANIFEST")...) {
				evidence[filepath.Base(path)] = []byte(readFile(t, path, ""))
			}

			s.start()
			s.wantServed(files...)
			s.verify(0)
			s.stop()
			wantContains(t, s.log(), "index is damaged", "index.damaged-")

			// The new index must last, and so must the old.
			repo.Stop()
			s.start()
			s.wantServed(files...)
			aside := s.entries("index.damaged-*")
			if len(aside) != 1 {
				t.Fatalf("set aside: %v, want one directory", aside)
			}
			for name, content := range evidence {
				if !bytes.Equal([]byte(readFile(t, aside[0], name)), content) {
					t.Errorf("%s was changed in %s", name, aside[0])
				}
			}
		})
	}
}

// A kill between creating a log and sizing it leaves an empty file.
func TestEmptyIndexLogsDoNotCostTheCache(t *testing.T) {
	t.Parallel()
	cases := map[string]struct {
		end  func(*server)
		file string
	}{
		"memtable after SIGTERM":  {(*server).stop, "00099.mem"},
		"memtable after SIGKILL":  {(*server).kill, "00099.mem"},
		"value log after SIGTERM": {(*server).stop, "000099.vlog"},
		"value log after SIGKILL": {(*server).kill, "000099.vlog"},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, repo, files := stoppedWithCache(t, c.end)
			writeFile(t, s.dataDir, "index/"+c.file, "")
			repo.Stop()
			s.start()
			s.wantServed(files...)
			s.wantIndexKept()
		})
	}
}
