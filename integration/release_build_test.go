//go:build release

package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// forEachRelease runs test with the binary of each release.
func forEachRelease(t *testing.T, test func(t *testing.T, released string)) {
	for _, commit := range releases {
		t.Run(commit[:7], func(t *testing.T) { test(t, buildRelease(t, commit)) })
	}
}

// buildRelease builds a commit once, beside today's binary, so that TestMain removes
// both. A missing commit or tool fails: a skip would pass for compatibility.
func buildRelease(t *testing.T, commit string) string {
	t.Helper()
	program := binary + "-" + commit
	if _, err := os.Stat(program); err == nil {
		return program
	}
	archive, source := filepath.Join(t.TempDir(), "source.tar"), t.TempDir()
	for _, step := range [][]string{
		{"git", "-C", moduleRoot, "archive", "-o", archive, commit},
		{"tar", "-C", source, "-xf", archive},
		{"go", "-C", source, "build", "-buildvcs=false", "-o", program, "./cmd/repoproxy"},
	} {
		if output, err := exec.Command(step[0], step[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("building a release needs git, tar and a full clone: %v: %v\n%s", step, err, output)
		}
	}
	return program
}

func withProgram(program string) option {
	return func(s *server) { s.program = program }
}
