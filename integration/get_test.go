package integration

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestGetDownloadsByEveryFormOfCoordinates(t *testing.T) {
	repo, jar := repoWithJar(t, "one")
	newer, tool := fakerepo.Jar("newer"), fakerepo.Jar("tool")
	repo.Put("com/acme/lib/1.1/lib-1.1.jar", newer)
	repo.Put("com/acme/lib~linux/1.0/lib~linux-1.0-bin.zip", tool)
	repo.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0", "1.1", "2.0-SNAPSHOT"))
	build := publishSnapshot(repo, "com.acme:lib:2.0-SNAPSHOT", "20240101.100000", 3)
	s := startServer(t, withUpstream("up", repo))
	for coordinates, want := range map[string][]byte{
		"com.acme:lib:1.0": jar, "com.acme:lib:jar:[1,1.1)": jar, "pkg:maven/com.acme/lib@1.0": jar, "com.acme:lib::release::jar": newer,
		"com.acme:lib:latest": build, "com.acme:lib:2.0-SNAPSHOT": build, "com.acme:lib:linux:1.0:bin:zip": tool,
	} {
		dir := t.TempDir()
		s.admin("get", coordinates, "-o", filepath.Join(dir, "out")).wantExit(t, 0)
		if readFile(t, dir, "out") != string(want) {
			t.Errorf("%s gave another file", coordinates)
		}
	}
	wantContains(t, s.request("GET", "/api/v1/resolve?coordinates=com.acme:lib:release", nil).body, `"url":"`+s.url()+`/maven2/com/acme/lib/1.1/lib-1.1.jar"`)
	wantContains(t, s.admin("explain", "pkg:maven/com.acme/lib@release").wantExit(t, 0).stdout, "lib-1.1.jar", "200 OK")
	wantContains(t, s.admin("purge", "pkg:maven/com.acme/lib@1.1").wantExit(t, 0).stdout, "purged 1 file")

	dir := t.TempDir()
	s.admin("get", "com.acme:lib:9", "-o", dir).wantExit(t, 1).wantOneLine(t, "lib-9.jar", "404")
	s.admin("get", "com.acme:lib:[5,6)", "-o", dir).wantExit(t, 1).wantOneLine(t, "[5,6)")
	s.admin("get", "com.acme::1", "-o", dir).wantExit(t, 1).wantOneLine(t, "G:A:TYPE:V", "pkg:maven")
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("failed downloads left %v", left)
	}
}

func TestGetAndWarmSayThatAnUpstreamWasNotHeard(t *testing.T) {
	lower, _ := repoWithJar(t, "stand-in")
	lower.Put(strings.TrimSuffix(jarPath, "jar")+"pom", fakerepo.POM("com.acme:lib:1.0"))
	lower.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	higher := fakerepo.New(t)
	higher.Script("", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) })
	s := startServer(t, withUpstream("higher", higher), withUpstream("lower", lower))
	says := func() []string {
		return []string{s.admin("get", "com.acme:lib:latest", "-o", t.TempDir()).wantExit(t, 0).stderr, s.admin("warm", "com.acme:lib:latest").wantExit(t, 0).stdout}
	}
	for _, said := range says() {
		wantContains(t, said, "list of versions", "lower upstream")
	}
	s.admin("get", "com.acme:lib:[5,)").wantExit(t, 1).wantOneLine(t, "no version", "is failing")
	higher.Script("", nil)
	if said := strings.Join(says(), ""); strings.Contains(said, "upstream") {
		t.Errorf("after the recovery: %s", said)
	}
}
