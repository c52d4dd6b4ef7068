package integration

import (
	"os"
	"path/filepath"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/loopback"
)

// setupIn runs "repoproxy setup" for the user whose home that is.
func setupIn(t *testing.T, home string, args ...string) result {
	t.Helper()
	cmd := command(t, append([]string{"setup"}, args...)...)
	cmd.Env = append(cmd.Env, "HOME="+home, "USERPROFILE="+home)
	return startProcess(t, cmd).wait()
}

func TestSetupWritesAndUndoesAndSaysSo(t *testing.T) {
	t.Parallel()
	s, home := startServer(t, withUpstream("central", fakerepo.New(t))), t.TempDir()
	const original = "<settings><servers><server><id>corp</id><password>secret</password></server></servers></settings>"
	path := writeFile(t, home, ".m2/settings.xml", original)

	written := setupIn(t, home, "maven", "--write", "--server", s.url(), "--user", "ci").wantExit(t, 0)
	wantContains(t, written.stderr, "into "+path, path+".repoproxy-backup", "stay as they were", "corp", "setup maven --undo")
	wantContains(t, readFile(t, home, ".m2/settings.xml"), s.url()+"/maven2", "${env.REPOPROXY_TOKEN}")
	wantContains(t, setupIn(t, home, "maven", "--write", "--server", s.url(), "--user", "ci").wantExit(t, 0).stderr, "already")
	setupIn(t, home, "maven", "--write", "--server", s.url(), "--repository", "none").wantExit(t, 1).wantOneLine(t, `named "none"`)

	s.stop()
	setupIn(t, home, "maven", "--undo").wantExit(t, 0).wantOneLine(t, "out of "+path)
	setupIn(t, home, "maven", "--undo").wantExit(t, 0).wantOneLine(t, "Nothing to undo")
	if got := readFile(t, home, ".m2/settings.xml"); got != original || written.stdout != "" {
		t.Errorf("after undo: %q; --write printed %q", got, written.stdout)
	}
}

func TestSetupWritesTheNamedFileWithoutAServer(t *testing.T) {
	t.Parallel()
	home, server := t.TempDir(), "http://"+loopback.Reserve(t)
	written := setupIn(t, home, "sbt", "--write", "--server", server, "--file", filepath.Join(home, "list")).wantExit(t, 0)
	wantContains(t, written.stderr, "could not ask the server", "Created")
	wantContains(t, readFile(t, home, "list"), server+"/maven2")
}

func TestSetupRefusesFlagsThatDoNotGoWithWrite(t *testing.T) {
	t.Parallel()
	home, server := t.TempDir(), "http://"+loopback.Reserve(t)
	for want, args := range map[string][]string{
		"either":       {"maven", "--write", "--undo"},
		"has no file":  {"maven", "--write", "--forward"},
		"--file needs": {"maven", "--file", "x"},
		"takes one of": {"--write"},
	} {
		setupIn(t, home, append(args, "--server", server)...).wantExit(t, 2).wantOneLine(t, want)
	}
	if entries, _ := os.ReadDir(home); len(entries) > 0 {
		t.Errorf("left %v", entries)
	}
}
