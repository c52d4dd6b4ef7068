package integration

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/testkit/fakerepo"
)

func TestHostedVerifyReportsDamageAndChangesNothing(t *testing.T) {
	const build, note = libSnapshotDir + "lib-1.0-20240101.100000-1", "com/acme/lib/1.0/.lib-1.0.jar.json"
	for name, c := range map[string]struct {
		removed                  []string
		truncated, path, problem string
	}{
		"truncated":                  {nil, jarPath, jarPath, "mismatch"},
		"truncated, without a note":  {[]string{note}, jarPath, jarPath, "mismatch"},
		"truncated, with only a md5": {[]string{note, jarPath + ".sha1"}, jarPath, jarPath, "mismatch"},
		"only a note is left":        {[]string{jarPath, jarPath + ".sha1", jarPath + ".md5"}, "", jarPath, "missing"},
		"only checksums are left":    {[]string{jarPath, note}, "", jarPath, "missing"},
		"a listed version is gone":   {[]string{"com/acme/lib/1.0"}, "", "com/acme/lib/1.0/", "missing"},
		"a listed build is gone":     {[]string{build + ".jar", build + ".jar.sha1", build + ".jar.md5", libSnapshotDir + ".lib-1.0-20240101.100000-1.jar.json"}, "", build + ".jar", "missing"},
		"a listed project is gone":   {[]string{"com/acme/lib"}, "", "com/acme/lib/", "missing"},
		"metadata is gone":           {[]string{metadataPath}, "", metadataPath, "missing"},
		"truncated metadata":         {nil, metadataPath, metadataPath, "unreadable"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startTeam(t, "")
			s.release("com.acme:lib:1.0")
			s.upload(build+".jar", fakerepo.Jar("build"))
			s.upload(build+".pom", fakerepo.POM("com.acme:lib:1.0-SNAPSHOT"))
			s.admin("verify").wantExit(t, 0)
			for _, path := range c.removed {
				must(t, os.RemoveAll(filepath.Join(s.folder(), path)))
			}
			if c.truncated != "" {
				must(t, os.Truncate(filepath.Join(s.folder(), c.truncated), 60))
			}
			before := treeOf(s.folder())

			s.admin("verify").wantExit(t, 1).wantOneLine(t, "hosted", "backup")
			var v api.Verification
			must(t, json.Unmarshal([]byte(s.admin("verify", "--repair", "--json").wantExit(t, 1).stdout), &v))

			if v.Damaged != 1 || v.HostedDamaged != 1 || v.Removed != 0 || v.Problems[0].Path != c.path || !strings.Contains(v.Problems[0].Problem, c.problem) {
				t.Errorf("want %s alone, as %s: %+v", c.path, c.problem, v)
			}
			if treeOf(s.folder()) != before {
				t.Error("verify changed the folder")
			}
		})
	}
}

func TestHostedVerifySaysWhatItCouldNotCheck(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	writeFile(t, s.folder(), jarPath, string(fakerepo.Jar("copied")))
	wantContains(t, s.admin("verify").wantExit(t, 0).stdout, "1 hosted file", "no checksum")
}

func TestHostedVerifyAcceptsABundlesLists(t *testing.T) {
	t.Parallel()
	source, target := startTeam(t, ""), startTeam(t, "")
	for _, coords := range []string{"com.acme:lib:0.9", "com.acme:lib:1.0", "com.acme:listed:1"} {
		source.release(coords)
	}
	for _, paths := range [][]string{{"com/acme/listed/maven-metadata.xml"}, {metadataPath, jarPath}} {
		source.record(paths...)
		target.admin("import", source.export("--tag", "app")).wantExit(t, 0)
		target.admin("verify").wantExit(t, 0)
	}
}

func TestHostedVerifyReadsTheOrderOfBuilds(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	s.uploadBuild("20240101.100000-1", "")
	writeFile(t, s.folder(), libSnapshotDir+".builds.json", "")
	wantContains(t, s.admin("verify").wantExit(t, 1).stdout, ".builds.json", "reindex")
	s.admin("reindex").wantExit(t, 0)
	s.admin("verify").wantExit(t, 0)
}

func TestHostedReindexReportsFilesThatAreNeverServed(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "exclude: [org.excluded]")
	s.release("com.acme:lib:1.0")
	s.upload("tools/install.sh", []byte("loose"))
	jar, want := string(fakerepo.Jar("copied")), map[string]bool{}
	writeFile(t, s.folder(), "com/acme/good/1/good-1.jar", jar)
	writeFile(t, s.folder(), "com/acme/wrong/1/wrong-1.jar.sha1", strings.Repeat("0", 40))
	for path, body := range map[string]string{
		"com/acme/a;b/1/a;b-1.jar":       jar,
		"com/acme/good/1/.good-1.zip":    jar,
		"com/acme/good/1/good-2.jar":     jar,
		"com/acme/stray-1.jar":           jar,
		"com/acme/wrong/1/wrong-1.jar":   jar,
		"org/excluded/lib/1/lib-1.jar":   jar,
		"com/acme/empty/1/empty-1.jar":   "",
		"com/acme/portal/1/portal-1.pom": "<html><body>Log in",
	} {
		writeFile(t, s.folder(), path, body)
		want[path] = true
	}

	var r api.Reindexed
	must(t, json.Unmarshal([]byte(s.admin("reindex", "--json").wantExit(t, 0).stdout), &r))

	got := map[string]bool{}
	for _, problem := range r.Problems {
		got[problem.Path] = true
	}
	if diff := cmp.Diff(want, got); diff != "" || r.Unservable != int64(len(want)) {
		t.Errorf("%+v (-want +got):\n%s", r, diff)
	}
	wantContains(t, s.admin("reindex").stdout, "a;b-1.jar", "semicolon", "8 hosted files")
}
