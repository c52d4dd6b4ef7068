package integration

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// startOffline starts an empty offline server, and fails the test if it asks an upstream.
func startOffline(t *testing.T, upstreams ...string) *server {
	t.Helper()
	repo := fakerepo.New(t)
	t.Cleanup(func() {
		if requests := repo.Requests(); len(requests) > 0 {
			t.Errorf("the offline server asked an upstream: %v", requests)
		}
	})
	options := []option{withFlags("--offline")}
	for _, name := range upstreams {
		options = append(options, withUpstream(name, repo))
	}
	return startServer(t, options...)
}

// export returns the name of a new bundle.
func (s *server) export(flags ...string) string {
	s.t.Helper()
	file := filepath.Join(s.t.TempDir(), "bundle.tar")
	s.admin(append([]string{"export", "-o", file}, flags...)...).wantExit(s.t, 0)
	return file
}

// serverWithTag has recorded one large jar under the tag "app".
func serverWithTag(t *testing.T) (*server, artifact) {
	t.Helper()
	repo := fakerepo.New(t)
	jar := putArtifact(repo, "large", 24*mib)
	s := startServer(t, withUpstream("corp", repo))
	s.request(http.MethodGet, "/tag/app/maven2/"+jar.path+".sha1", nil).wantStatus(t, http.StatusOK)
	return s, jar
}

func TestBundleTravelsAsFileGzipAndPipe(t *testing.T) {
	source, jar := serverWithTag(t)
	plain, zipped := source.export("--tag", "app"), filepath.Join(t.TempDir(), "app.tgz")
	source.admin("export", "--tag", "app", "-o", zipped).wantExit(t, 0)
	piped := source.admin("export", "--tag", "app", "-o", "-").wantExit(t, 0)
	if piped.stdout != readFile(t, "", plain) {
		t.Error("standard output differs from the file")
	}

	for _, name := range []string{plain, zipped, "-"} {
		target := startOffline(t, "corp")
		cmd := command(t, "import", name, "--json", "--data", target.dataDir)
		cmd.Stdin = strings.NewReader(piped.stdout)
		r := startProcess(t, cmd).wait().wantExit(t, 0)
		if wantContains(t, r.stdout, `"stored": 1`, `"tag": "app"`); r.stderr != "" {
			t.Errorf("not quiet in a pipe: %s", r)
		}
		target.wantServed(jar)
	}
}

func TestRefusedImportsStoreNothing(t *testing.T) {
	source, jar := serverWithTag(t)
	file, target := source.export(), startOffline(t, "mirror")
	whole := readFile(t, "", file)
	cut := writeFile(t, t.TempDir(), "cut.tar", whole[:len(whole)-512])

	target.admin("import", cut, "--into", "mirror").wantExit(t, 1).wantOneLine(t, cut, "truncated", "nothing was imported")
	target.admin("import", file).wantExit(t, 1).wantOneLine(t, "corp", "--into")
	run(t, "import", file, "--server", target.url()).wantExit(t, 1).wantOneLine(t, "--token")
	run(t, "export", "-o", "x.tar", "--server", source.url()).wantExit(t, 1).wantOneLine(t, "--token")

	target.get(jar.path).wantStatus(t, http.StatusNotFound)
}

func TestFailedExportLeavesNoFileAndIncompleteOneSaysSo(t *testing.T) {
	source, jar := serverWithTag(t)
	dir := t.TempDir()
	file := filepath.Join(dir, "app.tar")
	must(t, os.Truncate(source.blobFile(jar), 1))

	source.admin("export", "--tag", "typo", "-o", file).wantExit(t, 1).wantOneLine(t, `"typo"`)
	source.admin("export", "--since", "gone.tar", "-o", file).wantExit(t, 1).wantOneLine(t, "--since gone.tar")
	source.admin("export", "--tag", "app", "-o", file).wantExit(t, 1).wantOneLine(t, jar.path, "damaged")
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left %v, error %v", left, err)
	}

	incomplete := source.admin("export", "--tag", "app", "-o", file).wantExit(t, 1)
	wantContains(t, incomplete.stdout, jar.path, "no longer cached")
	source.admin("import", file).wantExit(t, 0)
}

func TestAbsenceThatAListContradictsIsMissingOffline(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	source, target := startServer(t, withUpstream("up", repo)), startServer(t, withUpstream("up", repo), withFlags("--offline"))
	source.get(jarPath).wantStatus(t, 404)
	repo.Put(jarPath, fakerepo.Jar())
	repo.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	source.get(metadataPath).wantStatus(t, 200)
	target.admin("import", source.export()).wantExit(t, 0)
	source.stop()
	withFlags("--offline")(source)
	source.start()
	for _, s := range []*server{source, target} {
		wantContains(t, s.get(jarPath).wantStatus(t, 404).body, "offline")
		wantContains(t, s.admin("missing").wantExit(t, 0).stdout, jarPath)
	}
}
