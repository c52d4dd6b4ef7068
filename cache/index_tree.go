package cache

import (
	"bytes"
	"maps"
	"reflect"
	"slices"
	"sort"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/badger/v4/y"
)

// tree gives access to Badger's open tables. Its API tells neither that a read
// met a bad block nor what a compaction reads, so this takes private fields.
// A version of Badger that has other ones makes every Open panic.
type tree struct {
	levels       []level
	compactingMu *sync.RWMutex
	compacting   *map[uint64]struct{}
}

type level struct {
	mu     *sync.RWMutex
	tables *[]*table.Table
}

func newTree(db *badger.DB) *tree {
	controller := reflect.ValueOf(db).Elem().FieldByName("lc").Elem()
	status := controller.FieldByName("cstatus")
	t := &tree{compactingMu: field[sync.RWMutex](status, "RWMutex"), compacting: field[map[uint64]struct{}](status, "tables")}
	for _, l := range controller.FieldByName("levels").Seq2() {
		t.levels = append(t.levels, level{field[sync.RWMutex](l.Elem(), "RWMutex"), field[[]*table.Table](l.Elem(), "tables")})
	}
	return t
}

func field[T any](of reflect.Value, name string) *T {
	f := of.FieldByName(name)
	return reflect.NewAt(f.Type(), f.Addr().UnsafePointer()).Interface().(*T)
}

// span is the keys between two, inclusive.
type span struct{ from, to []byte }

// under is the keys with a prefix. No key has 0xff after a prefix that is scanned.
func under(prefix []byte) span { return span{prefix, append(slices.Clip(prefix), 0xff)} }

// hold appends the tables that overlap keys, and keeps them open until release.
func (t *tree) hold(held []*table.Table, keys span) []*table.Table {
	for depth, l := range t.levels {
		l.mu.RLock()
		tables := *l.tables
		reaches := func(i int) bool { return bytes.Compare(y.ParseKey(tables[i].Biggest()), keys.from) >= 0 }
		sorted, i := depth > 0, 0
		if sorted {
			i = sort.Search(len(tables), reaches)
		}
		for ; i < len(tables); i++ {
			if reaches(i) && bytes.Compare(y.ParseKey(tables[i].Smallest()), keys.to) <= 0 {
				tables[i].IncrRef()
				held = append(held, tables[i])
			} else if sorted {
				break
			}
		}
		l.mu.RUnlock()
	}
	return held
}

func release(tables []*table.Table) {
	for _, t := range tables {
		_ = t.DecrRef() // Badger's next start deletes a file that this could not
	}
}

// beingCompacted returns the IDs of the tables that compactions are reading.
func (t *tree) beingCompacted() map[uint64]struct{} {
	t.compactingMu.RLock()
	defer t.compactingMu.RUnlock()
	return maps.Clone(*t.compacting)
}
