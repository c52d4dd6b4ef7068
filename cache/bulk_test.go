package cache

import (
	"path/filepath"
	"slices"
	"testing"
)

func TestOneFlushMayHandABodyFromOneKeyToAnother(t *testing.T) {
	for _, size := range []int{100, 2 * maxInline} {
		s := open(t, Options{})
		old, next := noise(1, size), noise(2, size)
		a, _ := put(t, s, "a", old)
		first, b := Key{"up", "first"}, Key{"up", "b"}
		var changes []Key
		s.Watch(func(change Change) { changes = append(changes, change.Key) })
		bulk := s.NewBulk()
		bulk.Add(first, Record{}, nil)
		bulk.Add(a, Record{}, s.Stage(next))
		bulk.Add(b, Record{}, s.Stage(old))
		s.Stage(noise(3, size)).Discard()

		stored, err := bulk.Flush()

		must(t, err)
		must(t, bulk.Sync())
		wantBody(t, s, a, next)
		wantBody(t, s, b, old)
		if want := (Usage{Files: 2, Absences: 1, Bytes: 2 * int64(size)}); stored != want {
			t.Errorf("stored %+v, want %+v", stored, want)
		}
		if want := []Key{first, a, b}; !slices.Equal(changes, want) {
			t.Errorf("changes %v, want %v", changes, want)
		}
		if left := filesIn(t, filepath.Join(s.opts.Dir, tempDir)); len(left) > 0 {
			t.Errorf("left %v", left)
		}
	}
}
