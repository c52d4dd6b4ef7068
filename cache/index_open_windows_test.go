package cache

import (
	"fmt"
	"path/filepath"
	"testing"

	"golang.org/x/sys/windows"
)

func TestWindowsFaultsAreNoDamage(t *testing.T) {
	for _, cause := range []error{windows.ERROR_ACCESS_DENIED, windows.ERROR_SHARING_VIOLATION, windows.ERROR_DISK_FULL} {
		if flattened := fmt.Errorf("opening a table: %s", cause.Error()); !isEnvironmental(flattened) {
			t.Errorf("%q passes for damage", flattened)
		}
	}
}

func TestIndexThatAnotherProgramHoldsIsNotSetAside(t *testing.T) {
	dir := t.TempDir()
	reopen := func() error {
		s, err := Open(Options{Dir: dir})
		if err != nil {
			return err
		}
		return s.Close()
	}
	if err := reopen(); err != nil {
		t.Fatal(err)
	}
	held, err := windows.CreateFile(windows.StringToUTF16Ptr(filepath.Join(dir, indexDir, "MANIFEST")), windows.GENERIC_READ, 0, nil, windows.OPEN_EXISTING, 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	if reopen() == nil {
		t.Error("the store opened without its index")
	}
	if err := windows.CloseHandle(held); err != nil {
		t.Fatal(err)
	}
	err = reopen()
	if aside, _ := filepath.Glob(filepath.Join(dir, "index.damaged-*")); err != nil || len(aside) > 0 {
		t.Errorf("got %v, and set aside %v", err, aside)
	}
}
