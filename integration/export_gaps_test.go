package integration

import (
	"os"
	"path/filepath"
	"testing"
)

func TestExportSaysWhatWasDeployedAndIsNotInIt(t *testing.T) {
	s := startTeam(t, "")
	s.release("com.acme:lib:1.0")
	s.release("com.acme:lib:2.0")
	file := filepath.Join(t.TempDir(), "app.tar")
	s.admin("export", file).wantExit(t, 0)
	wantContains(t, readFile(t, file, ""), jarPath)
	s.admin("export", "nightly", "-o", file).wantExit(t, 2).wantOneLine(t, "--tag")

	must(t, os.Mkdir(filepath.Join(s.dataDir, "hosted", "former"), 0o700))
	must(t, os.Rename(filepath.Join(s.folder(), "com/acme/lib/1.0"), filepath.Join(s.dataDir, "hosted", "former", "1.0")))
	wantContains(t, s.admin("export", file).wantExit(t, 1).prose(), "lacks team com/acme/lib/1.0/ missing", "no hosted upstream is named former")
	s.admin("reindex").wantExit(t, 0)
	s.admin("export", file).wantExit(t, 1).wantOneLine(t, "no hosted upstream serves")
}
