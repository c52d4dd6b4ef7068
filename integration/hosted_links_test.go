package integration

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// link makes a name in the repository's folder lead to a target.
func (s teamServer) link(name, target string) {
	s.t.Helper()
	if err := os.Symlink(target, filepath.Join(s.folder(), name)); err != nil {
		s.t.Skip("this user cannot make links:", err)
	}
}

// moveOut moves a directory of the repository elsewhere, links it back, and returns its new place.
func (s teamServer) moveOut(dir string) string {
	s.t.Helper()
	elsewhere := filepath.Join(s.t.TempDir(), "moved")
	must(s.t, os.Rename(filepath.Join(s.folder(), dir), elsewhere))
	s.link(dir, elsewhere)
	return elsewhere
}

func TestHostedLinkedDirectoryIsPartOfTheTree(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	s.release("com.acme:lib:0.9")
	jar := s.release("com.acme:lib:1.0")
	s.stop()
	for _, dir := range []string{"com/acme/lib/1.0", "com"} {
		s.moveOut(dir)
		s.link(dir+"/loop", s.folder())
	}
	s.start()
	s.admin("reindex").wantExit(t, 0)
	s.wantListed(metadataPath, "0.9", "1.0")
	target := startTeam(t, "")
	target.admin("import", s.export()).wantExit(t, 0)
	target.wantServed(jar)
	must(t, os.Truncate(filepath.Join(s.folder(), jar.path), 30))
	wantContains(t, s.admin("verify").wantExit(t, 1).stdout, jar.path, "1 damaged")
}

func TestHostedAliasChangesNothingOfItsTarget(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "")
	jars := []artifact{s.release("com.acme:lib:1.0.5"), s.release("com.acme:lib:2.0.5")}
	s.uploadBuild("20240101.100000-1", "")
	s.moveOut("com/acme/lib/2.0.5")
	for alias, target := range map[string]string{"acme/lib/1.0": "1.0.5", "acme/lib/2.0": "2.0.5", "acme/lib/1-SNAPSHOT": "1.0-SNAPSHOT", "aaa": "acme"} {
		s.link("com/"+alias, target)
	}
	lists := []string{s.text(metadataPath), s.text(libBuilds)}

	s.admin("reindex").wantExit(t, 0)
	for _, coords := range []string{"com.acme:lib:1.0", "com.acme:lib:2.0", "com.acme:lib:1-SNAPSHOT", "com.aaa:lib:1.0.5"} {
		wantContains(t, s.admin("delete", coords).wantExit(t, 1).stderr, "is a link")
	}
	s.tryUpload(teamURL+"com/aaa/lib/3/lib-3.jar", fakerepo.Jar()).wantStatus(t, http.StatusConflict)

	s.wantServed(append(jars, artifact{metadataPath, []byte(lists[0])}, artifact{libBuilds, []byte(lists[1])})...)
	s.admin("verify").wantExit(t, 0)
}

func TestHostedLinkThatLeadsNowhereIsAnOutage(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "", withoutMemoryTier())
	other, jar := s.release("com.acme:lib:0.9"), s.release("com.acme:lib:1.0")
	s.public.Put(jar.path, fakerepo.Jar("impostor"))
	volume := s.moveOut("com/acme/lib/1.0")
	must(t, os.Rename(volume, volume+".away"))
	s.stop()
	s.start()

	wantContains(t, s.get(jar.path).wantStatus(t, http.StatusServiceUnavailable).body, "com/acme/lib/1.0", "leads nowhere")
	s.wantServed(other)
	s.admin("verify").wantExit(t, 1)
	s.admin("reindex").wantExit(t, 1)

	must(t, os.Rename(volume+".away", volume))
	s.wantServed(jar)
	s.wantListed(metadataPath, "0.9", "1.0")
}
