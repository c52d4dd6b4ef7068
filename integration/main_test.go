package integration

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
)

const moduleRoot = ".."

// binary is the program under test. TestMain sets it before any test runs.
var binary string

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// buildAndRun leaves the tests' exit status to the testing package.
func buildAndRun(m *testing.M) error {
	if binary = os.Getenv("REPOPROXY_TEST_BINARY"); binary != "" { // for a machine without Go
		m.Run()
		return nil
	}
	dir, err := os.MkdirTemp("", "repoproxy-integration-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	binary = filepath.Join(dir, "repoproxy")
	if runtime.GOOS == "windows" {
		binary += ".exe"
	}
	build := exec.Command("go", "build", fmt.Sprintf("-race=%t", underRaceDetector()), "-o", binary, "./cmd/repoproxy")
	build.Dir = moduleRoot
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building repoproxy: %w\n%s", err, output)
	}
	m.Run()
	return nil
}

func underRaceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// dependOnSources keeps "go test" from reusing a result after the server has
// changed. Its cache cannot see what the build in TestMain read, but it does
// track the directories that are opened while a test runs.
var dependOnSources = sync.OnceValue(func() error {
	root, err := filepath.Abs(moduleRoot)
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && path != root && entry.IsDir() && strings.HasPrefix(entry.Name(), ".") {
			return filepath.SkipDir
		}
		return err
	})
})
