//go:build clients

package integration

import (
	"os"
	"path/filepath"
	"testing"
)

// A toolset is a generation of Maven and Gradle.
type toolset int

const (
	// debianTools are on the PATH: Maven 3.8 and Gradle 4.
	debianTools toolset = iota
	// newerTools are those that scripts/test-clients keeps in the user's cache: Maven 3.9 and Gradle 9.
	newerTools
)

// withEachToolset runs a test once for each generation, in parallel with other tests.
func withEachToolset(t *testing.T, test func(*testing.T, toolset)) {
	t.Helper()
	t.Parallel()
	for name, tools := range map[string]toolset{"debian": debianTools, "newer": newerTools} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, tools)
		})
	}
}

// command returns what starts the toolset's "mvn" or "gradle".
func (tools toolset) command(t *testing.T, name string) string {
	t.Helper()
	if tools == debianTools {
		return name
	}
	return newerToolsFile(t, "bin", name)
}

func newerToolsFile(t *testing.T, names ...string) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	must(t, err)
	path := filepath.Join(cache, "repoproxy-tests", "newer", filepath.Join(names...))
	_, err = os.Stat(path)
	requireInstalled(t, err)
	return path
}

// using chooses the workstation's Maven and Gradle.
func (w *workstation) using(tools toolset) *workstation {
	w.tools = tools
	return w
}
