package platform

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestOpenFileCanBeReplacedAndRemoved(t *testing.T) {
	dir := t.TempDir()
	trash, name := filepath.Join(dir, "trash"), filepath.Join(dir, "file")
	must(t, os.Mkdir(trash, 0o700))
	write := func(text string) *os.File {
		must(t, os.WriteFile(filepath.Join(trash, "next"), []byte(text), 0o600))
		must(t, Replace(filepath.Join(trash, "next"), name))
		file, err := Open(name)
		must(t, err)
		return file
	}
	readers := map[string]*os.File{"first": write("first"), "second": write("second"), "third": write("third")}
	must(t, Remove(name, trash))
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("want only the trash: %v", entries)
	}
	readers["fourth"] = write("fourth")
	for want, file := range readers {
		got, err := io.ReadAll(file)
		if must(t, file.Close()); err != nil || string(got) != want {
			t.Errorf("read %q, %v; want %q", got, err, want)
		}
	}
	if entries, _ := os.ReadDir(trash); len(entries) != 0 {
		t.Errorf("the trash has %v", entries)
	}
}

func TestNamesThatLeadNowhereAreAbsent(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "file"), nil, 0o600))
	for _, name := range []string{"none", "none/below", "file/below", "what?", strings.Repeat("x", 300)} {
		if _, err := Open(filepath.Join(dir, name)); !IsAbsent(err) {
			t.Errorf("%.20s: %v", name, err)
		}
	}
}

func TestBusyAddressIsRecognised(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	if _, err := net.Listen("tcp", listener.Addr().String()); !IsAddressInUse(err) {
		t.Errorf("got %v", err)
	}
}
