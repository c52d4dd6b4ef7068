package cache

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime/debug"

	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/badger/v4/y"
)

// Badger takes a block that fails its checksum for the end of its table, and goes
// on with the other tables. So each read is followed by a check of what it rested
// on. A check returns the index's damage, whoever found it.

// checkKey follows a lookup.
func (x *index) checkKey(key []byte, found bool) error {
	if found && key[0] == prefixBody { // it is named by its content, so none is newer
		return x.err()
	}
	keys, hash := span{key, key}, y.Hash(key)
	tables := x.tree.Load().hold(make([]*table.Table, 0, 16), keys)
	defer release(tables)
	mayHave := func(t *table.Table) bool { return !t.DoesNotHave(hash) }
	candidates := 0
	err := survive(func() error {
		for _, t := range tables {
			if mayHave(t) {
				candidates++
			}
		}
		return nil
	})
	// A value that only one table can have hides no newer one, and Badger has checked it.
	if err == nil && (candidates == 0 || candidates == 1 && found) {
		return x.err()
	}
	return x.checkEach(tables, func(t *table.Table) bool { return !mayHave(t) || blocksIntact(t, keys) })
}

// checkBlocks checks the blocks that hold keys.
func (x *index) checkBlocks(keys span) error {
	return x.check(keys, func(t *table.Table) bool { return blocksIntact(t, keys) })
}

// checkSpan also checks the tables' own indexes, which Badger does only when it
// opens them. That takes too long for every lookup.
func (x *index) checkSpan(keys span) error {
	return x.check(keys, func(t *table.Table) bool { return indexIntact(t) && blocksIntact(t, keys) })
}

// checkAll reads the whole index.
func (x *index) checkAll(ctx context.Context) error {
	x.inUse.RLock()
	defer x.inUse.RUnlock()
	tables := x.tree.Load().hold(nil, under(nil))
	defer release(tables)
	// Some damage makes Badger's compaction panic. In a fixed order, this check could
	// come too late for it at every start.
	rand.Shuffle(len(tables), func(i, j int) { tables[i], tables[j] = tables[j], tables[i] })
	if err := x.checkEach(tables, func(t *table.Table) bool { return ctx.Err() != nil || intact(t) }); err != nil {
		return err
	}
	return ctx.Err()
}

// checkCompaction runs after a compaction has read its tables and before it
// deletes them, the last moment at which a loss can be seen.
func (x *index) checkCompaction() {
	if tree := x.tree.Load(); tree != nil {
		inputs := tree.beingCompacted()
		_ = x.check(under(nil), func(t *table.Table) bool { // the index remembers its damage
			_, isInput := inputs[t.ID()]
			return !isInput || intact(t)
		})
	}
}

func (x *index) check(keys span, passes func(*table.Table) bool) error {
	tables := x.tree.Load().hold(nil, keys)
	defer release(tables)
	return x.checkEach(tables, passes)
}

func (x *index) checkEach(tables []*table.Table, passes func(*table.Table) bool) error {
	for _, t := range tables {
		ok := false
		if _ = survive(func() error { ok = passes(t); return nil }); !ok {
			return x.markDamaged(errBadTable(t.ID()))
		}
	}
	return x.err()
}

func errBadTable(id uint64) error {
	return fmt.Errorf("table %s fails its checksum", table.IDToFilename(id))
}

func intact(t *table.Table) bool { return indexIntact(t) && t.VerifyChecksum() == nil }

func indexIntact(t *table.Table) bool {
	_, err := table.OpenInMemoryTable(t.Data, t.ID(), &table.Options{})
	return err == nil
}

// blocksIntact reports whether an iterator gets past keys, or to the table's last key.
func blocksIntact(t *table.Table, keys span) bool {
	it := t.NewIterator(table.NOCACHE)
	defer it.Close()
	for it.Seek(y.KeyWithTs(keys.from, math.MaxUint64)); it.Valid(); it.Next() {
		if bytes.Compare(y.ParseKey(it.Key()), keys.to) > 0 || bytes.Equal(it.Key(), t.Biggest()) {
			return true
		}
	}
	return false
}

// survive turns a panic, or a fault in a mapped file, into an error.
func survive(run func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return run()
}
