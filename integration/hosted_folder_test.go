package integration

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// refusedStart runs a server that must not start.
func (s *server) refusedStart() result {
	s.t.Helper()
	p := startProcess(s.t, s.command(append([]string{"serve", "--listen", "127.0.0.1:0", "--data", s.dataDir}, s.flags...)...))
	eventually(s.t, "the server gives up or starts", func() bool { return p.stdout.String()+p.stderr.String() != "" })
	if announcement.MatchString(p.stdout.String()) {
		s.t.Fatal("the server started")
	}
	return p.wait().wantExit(s.t, 1)
}

func (s *server) check() result {
	s.t.Helper()
	cmd := s.command(append([]string{"check", "--data", s.dataDir}, s.flags...)...)
	cmd.Env = append(cmd.Env, s.env...)
	return startProcess(s.t, cmd).wait()
}

// reconfigure replaces the file of withConfig.
func (s *server) reconfigure(text string) {
	s.t.Helper()
	must(s.t, os.WriteFile(s.flags[len(s.flags)-1], []byte(text), 0o600))
}

// treeOf describes all that lies at or below a path.
func treeOf(root string) string {
	var all strings.Builder
	_ = filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		body, _ := os.ReadFile(path)
		fmt.Fprintf(&all, "%s %x %v\n", path, body, err)
		return nil
	})
	return all.String()
}

func TestHostedLostFolderIsNeverTakenForAnEmptyOne(t *testing.T) {
	standIns := map[string]func(string) error{
		"gone":          func(string) error { return nil },
		"empty":         func(dir string) error { return os.Mkdir(dir, 0o700) },
		"a new volume":  func(dir string) error { return os.MkdirAll(filepath.Join(dir, "lost+found"), 0o700) },
		"empty folders": func(dir string) error { return os.MkdirAll(filepath.Join(dir, "team", "com"), 0o700) },
		"a marked mount point": func(dir string) error {
			return errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(dir, "NOT_MOUNTED"), nil, 0o600))
		},
		"dangling symlink": func(dir string) error { return os.Symlink(dir+".nowhere", dir) },
	}
	for _, level := range []string{"hosted", "hosted/team"} {
		for name, standIn := range standIns {
			t.Run(level+" "+name, func(t *testing.T) {
				if runtime.GOOS == "windows" && name == "dangling symlink" {
					t.Skip("a symlink needs a privilege")
				}
				t.Parallel()
				s := startTeam(t, "")
				jar, script := s.release("com.acme:lib:1.0"), artifact{"tools/install.sh", []byte("ours")}
				s.upload(script.path, script.body)
				s.public.Put(jar.path, fakerepo.Jar("impostor"))
				s.public.Put(script.path, []byte("impostor"))
				s.awaitCatalog()
				dir := filepath.Join(s.dataDir, level)
				must(t, os.Rename(dir, filepath.Join(s.dataDir, "away")))
				must(t, standIn(dir))
				before := treeOf(dir)

				for range 2 {
					for _, path := range []string{allURL + jar.path, allURL + script.path, teamURL + metadataPath, teamURL + "com/"} {
						s.request(http.MethodGet, path, nil).wantStatus(t, 503)
					}
					s.tryUpload(teamURL+jar.path, fakerepo.Jar("other")).wantStatus(t, 503)
					s.admin("verify").wantExit(t, 1)
					wantContains(t, s.admin("reload").wantExit(t, 0).stderr, "hosted.known")
				}
				s.kill()
				must(t, os.RemoveAll(filepath.Join(s.dataDir, "index")))
				record := filepath.Join(s.dataDir, "hosted.known", "team")
				s.refusedStart().wantOneLine(t, s.folder(), record)
				s.check().wantExit(t, 1).wantOneLine(t, s.folder(), record)
				if after := treeOf(dir); after != before {
					t.Errorf("the mount point had:\n%sand has:\n%s", before, after)
				}

				must(t, os.RemoveAll(dir))
				must(t, os.Rename(filepath.Join(s.dataDir, "away"), dir))
				s.start()
				s.wantServed(jar, script)
			})
		}
	}
}

func TestHostedOutageEndsByItselfAndSparesOtherGroups(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	jar, other := s.release("com.acme:lib:1.0"), releaseJar("org.example:other:1")
	s.public.Put(other.path, other.body)
	s.awaitCatalog()
	hosted := filepath.Dir(s.folder())
	must(t, os.Rename(hosted, hosted+".away"))
	s.wantServed(other)
	s.reconfigure(strings.Replace(teamConfig(s.public, ""), "[{", "[{name: added, hosted: true}, {", 1))
	s.admin("reload").wantExit(t, 1).wantOneLine(t, hosted)
	must(t, os.CopyFS(s.folder(), os.DirFS(filepath.Join(hosted+".away", "team"))))
	s.wantServed(jar, s.release("com.acme:lib:2.0"))
}

func TestHostedFolderMayBeEmptiedOnPurpose(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	s.release("com.acme:lib:1.0")
	s.admin("delete", "com.acme:lib:1.0").wantExit(t, 0)
	s.get(jarPath).wantStatus(t, 404)
	s.kill()
	s.start()
	s.release("com.acme:lib:1.0")
	s.kill()

	must(t, os.RemoveAll(s.folder()))
	s.refusedStart()
	must(t, os.Remove(filepath.Join(s.dataDir, "hosted.known", "team")))
	s.start()
	s.get(jarPath).wantStatus(t, 404)
	s.wantServed(s.release("com.acme:lib:2.0"))
}

func TestHostedFolderWithoutARecordGetsOne(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	s.kill()
	must(t, os.RemoveAll(filepath.Join(s.dataDir, "hosted.known")))
	writeFile(t, s.folder(), jarPath, string(fakerepo.Jar("restored")))
	s.start()
	s.kill()
	must(t, os.RemoveAll(filepath.Join(s.folder(), "com")))
	s.refusedStart()
}

func TestHostedFolderMayBeAnotherVolume(t *testing.T) {
	t.Parallel()
	volume, err := os.MkdirTemp("/dev/shm", "repoproxy-")
	if err != nil || runtime.GOOS != "linux" {
		t.Skip("needs a second filesystem")
	}
	t.Cleanup(func() { must(t, os.RemoveAll(volume)) })
	s := startTeam(t, "")
	s.kill()
	must(t, os.Remove(s.folder()))
	must(t, os.Symlink(volume, s.folder()))
	s.start()
	s.wantServed(s.release("com.acme:lib:1.0"))
	s.admin("verify").wantExit(t, 0)
}

func TestHostedFilesThatNoUpstreamServesGetAWarning(t *testing.T) {
	for name, upstream := range map[string]string{"renamed": "{name: crew, hosted: true},", "removed": "", "remote": `{name: team, url: "URL"},`} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startTeam(t, "")
			s.release("com.acme:lib:1.0")
			if r := s.check().wantExit(t, 0); r.stderr != "" || strings.Contains(s.log(), "WARN") {
				t.Errorf("want no warning from %s\n%s", r, s.log())
			}
			s.reconfigure(strings.ReplaceAll(`upstreams: [`+upstream+`{name: public, url: "URL"}]`, "URL", s.public.URL()))
			s.check().wantExit(t, 0).wantOneLine(t, "warning", s.folder())
			s.admin("reload").wantExit(t, 0).wantOneLine(t, "warning", s.folder())
			wantContains(t, s.admin("verify").wantExit(t, 0).stdout, "skipped", s.folder())
			s.kill()
			s.start()
			eventually(t, "the warning is logged", func() bool { return strings.Contains(s.log(), "no hosted upstream is named team") })
		})
	}
}

func TestHostedInTheCacheDirectoryGetsAWarning(t *testing.T) {
	t.Parallel()
	config := writeFile(t, t.TempDir(), "config.yaml", "upstreams: [{name: team, hosted: true}]")
	run(t, "check", "--config", config).wantExit(t, 0).wantOneLine(t, "warning", "cache directory", "data_dir")
	p := startProcess(t, command(t, "serve", "--config", config, "--listen", "127.0.0.1:0"))
	eventually(t, "the warning is logged", func() bool { return strings.Contains(p.stderr.String(), "cache directory") })
}

func TestHostedFileIsReplacedAndDeletedWhileItIsRead(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	const path = libSnapshotDir + "lib-1.0-SNAPSHOT.jar"
	for _, change := range []func(){
		func() { s.upload(path, fakerepo.Jar("next")); s.get(path).wantFile(t, fakerepo.Jar("next")) },
		func() { s.admin("delete", path).wantExit(t, 0); s.get(path).wantStatus(t, 404) },
		func() { s.admin("delete", path).wantExit(t, 0); s.upload(path, fakerepo.Jar("again")) },
	} {
		large := newArtifact("com.acme", "lib", 24*mib).body // more than the sockets hold
		s.upload(path, large)
		reading, err := s.open(http.MethodGet, teamURL+path, nil)
		must(t, err)
		change()
		body, err := io.ReadAll(reading.Body)
		if must(t, errors.Join(err, reading.Body.Close())); !bytes.Equal(body, large) {
			t.Error("the reader got other bytes")
		}
	}
}

func TestHostedNamesThatAFilesystemCannotHoldAreAbsent(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	s.release("com.acme:lib:1.0")
	for _, path := range []string{jarPath + "/below/x.jar", jarPath + "/", jarPath + ".", "a/b%3F/1/b-1.jar", "a/*/1/b-1.jar", "a/nul/1/b-1.jar", "a/" + strings.Repeat("x", 300) + "/1/x.jar"} {
		s.request(http.MethodGet, teamURL+path, nil).wantStatus(t, 404)
	}
	s.tryUpload(teamURL+jarPath+"/below/x.jar", fakerepo.Jar("x")).wantStatus(t, 409)
	s.tryUpload(teamURL+"a/"+strings.Repeat("x", 300)+"/1/x.jar", fakerepo.Jar("x")).wantStatus(t, 400)
	s.wantServed(releaseJar("com.acme:lib:1.0"))
}
