package integration

import (
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestWarmSuppliesWhatAnOfflineServerMissed(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	jar := fakerepo.Jar("dep")
	repo.Put("g/app/1/app-1.pom", fakerepo.POM("g:app:1", "g:dep:1"))
	repo.Put("g/dep/1/dep-1.pom", fakerepo.POM("g:dep:1"))
	repo.Put("g/dep/1/dep-1.jar", jar)
	isolated := startServer(t, withUpstream("central", repo), withFlags("--offline"))
	isolated.get("g/app/1/app-1.pom").wantStatus(t, 404)
	connected := startServer(t, withUpstream("central", repo))

	cmd := command(t, "warm", "--server", connected.url(), "--tag", "shop")
	cmd.Stdin = strings.NewReader(isolated.admin("missing").wantExit(t, 0).stdout)
	warmed := startProcess(t, cmd).wait().wantExit(t, 0)

	wantContains(t, warmed.stdout, "warmed 3 files")
	if warmed.stderr != "" {
		t.Errorf("want silence on standard error from %s", warmed)
	}
	wantContains(t, connected.admin("tags").wantExit(t, 0).stdout, "shop")
	repo.Stop()
	connected.get("g/dep/1/dep-1.jar").wantFile(t, jar)
}

func TestWarmSaysWhatItCouldNotGet(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	repo.Put("g/app/1/app-1.pom", fakerepo.POM("g:app:1", "g:gone:1"))
	repo.Put("g/app/1/app-1.jar", fakerepo.Jar())
	s := startServer(t, withUpstream("central", repo))

	wantContains(t, s.admin("warm", "g:app:1").wantExit(t, 1).stdout, "g/gone/1/gone-1.pom", "absent from central", "needed by g:app:1")
	wantJSON(t, s.admin("warm", "g:app:1", "--json").wantExit(t, 1), `"absent": true`)
	wantContains(t, s.admin("warm", "g:app:1", "--no-transitive").wantExit(t, 0).stdout, "warmed 2 files")
	wantContains(t, s.admin("warm").wantExit(t, 1).stderr, "stdin is empty", "--allow-empty")
	wantContains(t, s.admin("warm", "--allow-empty").wantExit(t, 0).stdout, "warmed 0 files", "stdin is empty")
	wantContains(t, s.admin("warm", filepath.Join(t.TempDir(), "pom.xml")).wantExit(t, 1).stderr, "no such file")
	wantContains(t, s.admin("warm", "--tag", "a/b", "g:app:1").wantExit(t, 2).stderr, "bad tag")
}
