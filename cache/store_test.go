package cache

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// open returns a store that is closed with the test, unless reopen closed it.
func open(t *testing.T, opts Options) *Store {
	t.Helper()
	if opts.Dir == "" {
		opts.Dir = t.TempDir()
	}
	s, err := Open(opts)
	must(t, err)
	t.Cleanup(func() {
		if !s.index.db.IsClosed() {
			must(t, s.Close())
		}
	})
	return s
}

func reopen(t *testing.T, s *Store) *Store {
	t.Helper()
	must(t, s.Close())
	return open(t, s.opts)
}

func noise(seed, size int) []byte {
	body := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(body)
	return body
}

func put(t *testing.T, s *Store, path string, body []byte) (Key, Record) {
	t.Helper()
	key := Key{"up", path}
	record, err := s.Put(key, Record{}, body)
	must(t, err)
	return key, record
}

func wantBody(t *testing.T, s *Store, key Key, want []byte) {
	t.Helper()
	record, _ := s.Get(key)
	body, err := s.Open(key, record)
	must(t, err)
	defer body.Close()
	if got, err := io.ReadAll(body); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%v: %d bytes, error %v; want %d bytes", key, len(got), err, len(want))
	}
}

func filesIn(t *testing.T, dir string) (names []string) {
	must(t, filepath.WalkDir(dir, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	}))
	return names
}

func TestRecordsAndBodiesSurviveARestart(t *testing.T) {
	s := open(t, Options{})
	want := map[Key]Record{}
	sizes := []int{0, 1, maxInline, maxInline + 1, 1 << 20}
	for i, size := range sizes {
		key := Key{"up", strings.Repeat("x", i+1)}
		record, err := s.Put(key, Record{ETag: `"e"`, Modified: time.Unix(1e9, 0).UTC(), Source: 1 << 63, Outranks: []string{"a", "b"}, Provisional: true}, noise(i, size))
		must(t, err)
		want[key] = record
	}
	must(t, s.PutAbsence(Key{"up", "gone"}, 7))
	usage := s.Usage()
	s = reopen(t, s)
	for key, record := range want {
		if got, _ := s.Get(key); !cmp.Equal(got, record) {
			t.Errorf("%v: %s", key, cmp.Diff(record, got))
		}
		i := len(key.Path) - 1
		wantBody(t, s, key, noise(i, sizes[i]))
	}
	if got, _ := s.Get(Key{"up", "gone"}); !got.Absent || got.Source != 7 || s.Usage() != usage || usage.Files != 5 || usage.Absences != 1 {
		t.Errorf("absence %+v, usage %+v, was %+v", got, s.Usage(), usage)
	}
}

func TestSharedBodyStaysUntilItsLastRecordGoes(t *testing.T) {
	for _, size := range []int{100, 100 << 10} {
		s, body := open(t, Options{}), noise(0, size)
		first, _ := put(t, s, "first", body)
		second, record := put(t, s, "second", body)
		put(t, s, "second", body)
		_, err := s.Remove(first)
		must(t, err)
		wantBody(t, s, second, body)
		must(t, s.PutAbsence(second, 0))
		if _, err := s.Read(second, record); !errors.Is(err, ErrGone) || s.Usage() != (Usage{Absences: 1}) || len(filesIn(t, filepath.Join(s.opts.Dir, blobDir))) > 0 {
			t.Errorf("size %d: after the last record went, Read gives %v and usage is %+v", size, err, s.Usage())
		}
	}
}

func TestChildren(t *testing.T) {
	s := open(t, Options{})
	for _, path := range []string{"a/b", "a/b-c", "a/b/c", "a/b/d", "a/é/x", "a/hidden/x", "ab/c"} {
		put(t, s, path, nil)
	}
	must(t, s.PutAbsence(Key{"up", "a/absent"}, 0))
	got, err := s.Children("a/", func(key Key) bool { return !strings.Contains(key.Path, "hidden") })
	if want := []string{"b", "b-c", "b/", "é/"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, error %v; want %q", got, err, want)
	}
}

func TestDirectoriesThatAreRefused(t *testing.T) {
	busy := open(t, Options{}).opts.Dir
	newer, foreign := t.TempDir(), t.TempDir()
	must(t, os.WriteFile(filepath.Join(newer, formatFile), []byte("2\n"), 0o600))
	must(t, os.Mkdir(filepath.Join(foreign, blobDir), 0o700))
	for dir, want := range map[string]string{busy: "in use", newer: `format "2"`, foreign: "not repoproxy's"} {
		if _, err := Open(Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestTableHandlesMoreThanOneTransaction(t *testing.T) {
	s := open(t, Options{})
	table, other := NewTable[string](s, "t", 0), NewTable[int](s, "t2", 0)
	must(t, other.Set("k", 1))
	var batch Batch
	const entries = 20000
	for i := range entries {
		table.SetIn(&batch, string(rune('a'+i%2))+string(rune(0x100+i)), "v")
	}
	must(t, s.Apply(&batch))
	must(t, table.Clear("a"))
	left := 0
	must(t, table.Scan("", func(string, string) bool { left++; return true }))
	if kept, _ := other.Get("k"); left != entries/2 || kept != 1 {
		t.Errorf("%d entries left, and the other table has %d", left, kept)
	}
}

func TestMemoryLapsesWhenItsDirectoryChanges(t *testing.T) {
	s := open(t, Options{})
	memory := NewMemory[string, int](s, 1000)
	before := s.Version("g/a/maven-metadata.xml")
	memory.Set("k", 1, 10, before)
	if got, ok := memory.Get("k"); !ok || got != 1 {
		t.Fatalf("got %d, %v", got, ok)
	}
	put(t, s, "g/a/1/a-1.jar", nil)
	memory.Set("late", 1, 10, before)
	for _, key := range []string{"k", "late"} {
		if _, ok := memory.Get(key); ok {
			t.Errorf("%s outlived a change", key)
		}
	}
}

func TestShortRunsDoNotPileUpTables(t *testing.T) {
	s := open(t, Options{})
	for i := range 3 * maxUnmerged {
		put(t, s, strconv.Itoa(i), noise(i, 100))
		s = reopen(t, s)
		if tables := len(s.index.db.Tables()); tables > maxUnmerged+1 {
			t.Fatalf("%d tables after %d runs", tables, i+1)
		}
	}
	for i := range 3 * maxUnmerged {
		wantBody(t, s, Key{"up", strconv.Itoa(i)}, noise(i, 100))
	}
}
