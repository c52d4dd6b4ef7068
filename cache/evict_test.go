package cache

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// du is what the filesystem says that dir takes, itself included.
func du(t *testing.T, dir string) (total int64) {
	t.Helper()
	must(t, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			total += allocatedSize(info)
		}
		return err
	}))
	return total
}

func TestDiskBytesOfAnEmptyCacheAreWhatDuSays(t *testing.T) {
	s := open(t, Options{MaxSize: 4 << 20})
	eventually(t, "the reserve is made", func() bool { return s.space.reserved.Load() >= s.space.reserve })
	eventually(t, "the two agree", func() bool { return s.Stats().DiskBytes == du(t, s.opts.Dir) })
}

func TestEvictionStartsShortOfMaxSize(t *testing.T) {
	const limit = 16 << 20
	s := open(t, Options{MaxSize: limit})
	eventually(t, "the reserve is made", func() bool { return s.space.reserved.Load() >= s.space.reserve })
	older, _ := put(t, s, "older", noise(0, limit/2))
	newer, _ := put(t, s, "newer", noise(1, limit*995/1000-int(s.Stats().DiskBytes)))
	eventually(t, "a file is evicted", func() bool { return s.Stats().Evictions > 0 })
	_, keptOlder := s.Get(older)
	if _, keptNewer := s.Get(newer); keptOlder || !keptNewer {
		t.Errorf("older kept: %v, newer kept: %v", keptOlder, keptNewer)
	}
}

func TestRecentUseSurvivesARestart(t *testing.T) {
	s := open(t, Options{MaxSize: 4 << 20})
	var keys []Key
	for i := range 3 {
		key, _ := put(t, s, fmt.Sprint(i), noise(i, 1<<20))
		keys = append(keys, key)
	}
	s.Touch(keys[0])
	s = reopen(t, s)
	put(t, s, "new", noise(9, 1<<20))
	eventually(t, "a file is evicted", func() bool { return s.Stats().Evictions > 0 })
	for i, want := range []bool{true, false, true} {
		if _, kept := s.Get(keys[i]); kept != want {
			t.Errorf("file %d kept: %v", i, kept)
		}
	}
}

func TestAbsencesAreBoundedAndEvictNoFile(t *testing.T) {
	const limit = 8 << 20
	s := open(t, Options{MaxSize: limit})
	key, _ := put(t, s, "old", noise(0, 1<<20))
	for i := range 40_000 {
		must(t, s.PutAbsence(Key{"up", fmt.Sprint("com/acme/none/", i)}, 0))
	}
	s.janitor.nudge()
	eventually(t, "absences are within their bound", func() bool { return s.Usage().Absences <= limit/10/absenceCost })
	wantBody(t, s, key, noise(0, 1<<20))
}

func TestRemovalGivesBackTheIndexsSpace(t *testing.T) {
	s := open(t, Options{})
	var keys []Key
	for i := range 2000 {
		key, _ := put(t, s, fmt.Sprint(i), noise(i, 10<<10))
		keys = append(keys, key)
	}
	full := allocated(s.index.dir, "*")
	_, err := s.Remove(keys[1:]...)
	must(t, err)
	eventually(t, "the index shrinks", func() bool { return allocated(s.index.dir, "*") < full/8 })
	wantBody(t, s, keys[0], noise(0, 10<<10))
}

func TestUseIsSavedHoweverManyKeysWereRead(t *testing.T) {
	for _, others := range []int{0, 2 * maxListed} {
		s := open(t, Options{})
		key, _ := put(t, s, "a", []byte("a"))
		for round := range 2 { // the second read follows a save
			was, _ := s.Get(key)
			time.Sleep(2 * tick)
			for i := range others {
				s.Touch(Key{"up", strconv.Itoa(i)})
			}
			s.Touch(key)
			must(t, s.saveRecency())
			if now, _ := s.Get(key); !now.Used.After(was.Used) {
				t.Errorf("with %d other keys, read %d was not saved", others, round)
			}
		}
	}
}
