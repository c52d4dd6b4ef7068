package integration

import (
	"errors"
	"net/http"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func flipMiddleByte(content []byte) []byte {
	content = slices.Clone(content)
	content[len(content)/2] ^= 1
	return content
}

func blobDamages() map[string]func(path string) error {
	return map[string]func(string) error{
		"missing":   os.Remove,
		"altered":   rewrite(flipMiddleByte),
		"truncated": rewrite(func(b []byte) []byte { return b[:len(b)-1] }),
	}
}

func TestDamagedBlobIsFetchedAgain(t *testing.T) {
	t.Parallel()
	moments := map[string]func(s *server, damage func()){
		"while running": func(_ *server, damage func()) { damage() },
		"between runs": func(s *server, damage func()) {
			s.stop()
			damage()
			s.start()
		},
	}
	for kind, damage := range blobDamages() {
		for moment, around := range moments {
			t.Run(kind+" "+moment, func(t *testing.T) {
				t.Parallel()
				repo := fakerepo.New(t)
				// The server reads one of these whole, and streams the other.
				files := []artifact{putArtifact(repo, "medium", 20*kib), putArtifact(repo, "large", 3*mib)}
				s := startServer(t, withUpstream("only", repo), withoutMemoryTier())
				s.wantServed(files...)
				s.wantServed(files...) // a hit, after which the server has seen the blob intact

				around(s, func() {
					for _, file := range files {
						must(t, damage(s.blobFile(file)))
					}
				})

				repo.Reset()
				for _, file := range files {
					s.wantServed(file, file)
					if n := repo.Count(file.path); n != 1 {
						t.Errorf("%s was fetched %d times after the damage, want once", file.path, n)
					}
				}
				s.verify(0)
			})
		}
	}
}

func TestDamagedBlobInAnOutageIsNoFalse404(t *testing.T) {
	t.Parallel()
	s, repo, files := stoppedWithCache(t, (*server).stop)
	large := files[1]
	must(t, rewrite(flipMiddleByte)(s.blobFile(large)))
	repo.Stop()
	s.start()
	s.get(large.path).wantStatus(t, http.StatusServiceUnavailable)
}

func TestVerifyReportsAndRepairs(t *testing.T) {
	t.Parallel()
	for kind, damage := range blobDamages() {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			s, repo, files := stoppedWithCache(t, (*server).stop)
			intact, damaged := files[0], files[1]
			s.start()
			if v := s.verify(0); v.Files != 2 || v.Damaged != 0 {
				t.Errorf("before the damage: %+v", v)
			}
			must(t, damage(s.blobFile(damaged)))

			wantContains(t, s.admin("verify").wantExit(t, 1).stdout, damaged.path)
			v := s.verify(1) // reporting it once has not removed it
			if v.Damaged != 1 || v.Removed != 0 || len(v.Problems) != 1 || v.Problems[0].Upstream != "only" || v.Problems[0].Path != damaged.path {
				t.Errorf("after the damage: %+v", v)
			}
			if v := s.verify(0, "--repair"); v.Damaged != 1 || v.Removed != 1 {
				t.Errorf("repair: %+v", v)
			}
			if v := s.verify(0); v.Files != 1 || v.Damaged != 0 {
				t.Errorf("after the repair: %+v", v)
			}

			repo.Reset()
			s.wantServed(intact, damaged)
			if repo.Count(intact.path) != 0 || repo.Count(damaged.path) != 1 {
				t.Errorf("want only %s fetched again, got %v", damaged.path, repo.Requests())
			}
		})
	}
}

// flipRecord alters a file's entry in the index, in place as a failing disk would.
func (s *server) flipRecord(a artifact) {
	s.t.Helper()
	for _, name := range s.entries("index/*.sst") {
		// A key is stored without the start that it shares with its neighbours.
		if at := strings.Index(readFile(s.t, name, ""), path.Base(a.path)+"\x00only"); at >= 0 {
			file, err := os.OpenFile(name, os.O_WRONLY, 0)
			must(s.t, err)
			_, err = file.WriteAt([]byte{path.Base(a.path)[0] ^ 1}, int64(at))
			must(s.t, errors.Join(err, file.Close()))
			return
		}
	}
	s.t.Fatalf("no table has %s", a.path)
}

func TestFlippedBitInTheIndex(t *testing.T) {
	t.Parallel()
	stopped := func(t *testing.T) (*server, *fakerepo.Repo, []artifact) {
		t.Parallel()
		repo := fakerepo.New(t)
		files := putArtifacts(repo, "lib", 100, kib)
		s := startServer(t, withUpstream("only", repo))
		s.wantServed(files...)
		s.stop()
		return s, repo, files
	}
	wantRefill := func(s *server, files []artifact) {
		s.wantServed(files...)
		if v := s.verify(0); v.Files != len(files) {
			s.t.Errorf("after the restart: %+v", v)
		}
		wantContains(s.t, s.log(), "index is damaged", "index.damaged-")
	}
	t.Run("between runs", func(t *testing.T) {
		s, _, files := stopped(t)
		s.flipRecord(files[50])
		s.start()
		for _, args := range [][]string{{"verify"}, {"export", "-o", "bundle.tar"}} {
			s.admin(args...).wantExit(t, 1).wantOneLine(t, "damaged", "index.damaged-")
		}
		wantRefill(s, files)
		wantContains(t, s.admin("status").stdout, "warning: ", "index.damaged-")
		wantContains(t, s.admin("verify").stdout, "skipped: ", "index.damaged-")
	})
	t.Run("with a second upstream", func(t *testing.T) {
		s, repo, files := stopped(t)
		public := fakerepo.New(t)
		public.Put(files[0].path, fakerepo.Jar("impostor"))
		withUpstream("public", public)(s)
		s.start()
		s.flipRecord(files[50])
		s.admin("verify").wantExit(t, 1)
		wantContains(t, s.admin("warm", files[1].path).wantExit(t, 1).stderr, "not storing")
		repo.Stop()
		s.get(files[0].path).wantStatus(t, http.StatusServiceUnavailable)
	})
	t.Run("offline", func(t *testing.T) {
		s, _, files := stopped(t)
		s.flags = append(s.flags, "--offline")
		s.start()
		s.flipRecord(files[50])
		wantContains(t, s.get(files[50].path).wantStatus(t, http.StatusServiceUnavailable).body, "index is damaged")
	})
	for _, args := range [][]string{{"verify"}, {"verify", "--repair"}, {"export", "-o", "bundle.tar"}} {
		t.Run(strings.Join(args, " "), func(t *testing.T) {
			s, repo, files := stopped(t)
			s.start()
			s.flipRecord(files[50])
			s.admin(args...).wantExit(t, 1).wantOneLine(t, "index is damaged", ".sst", "restart")
			s.admin("tags").wantExit(t, 1).wantOneLine(t, "index is damaged")
			wantContains(t, s.admin("status").stdout, "warning: the index is damaged")
			s.wantServed(files...)
			repo.Stop()
			s.get(files[50].path).wantStatus(t, http.StatusServiceUnavailable)
			s.kill()
			wantContains(t, s.log(), "index is damaged", "restart")
			repo.Restart()
			s.start()
			wantRefill(s, files)
		})
	}
}
