package cache

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/dgraph-io/badger/v4"
)

// The first byte of an index key says what the entry is.
const (
	prefixAbsence = 'a' // path NUL upstream → Record
	prefixBody    = 'b' // SHA-256 → a small body
	prefixFile    = 'f' // path NUL upstream → Record
	prefixRefs    = 'r' // SHA-256 → how many records have this body
	prefixTable   = 't' // table NUL key → a feature's value
	prefixMarker  = 'z' // exists only to be dropped; see compact
	prefixUsage   = 'u' // → Usage
)

// maxValue keeps every value in the LSM tree, so the value log never needs collecting.
const maxValue = 256 << 10

// index is the Badger database.
type index struct {
	dir         string
	log         *slog.Logger
	versions    *versions
	currentMode atomic.Int32
	damage      atomic.Pointer[damageError]
	marking     sync.Once
	// Replacing db takes inUse, which keeps out readers, and Store.writeMu.
	inUse sync.RWMutex
	db    *badger.DB
	tree  atomic.Pointer[tree]
}

func (x *index) mode() indexMode { return indexMode(x.currentMode.Load()) }

// view does not run read once the index is damaged.
func (x *index) view(read func(*badger.Txn) error) error {
	if err := x.err(); err != nil {
		return err
	}
	x.inUse.RLock()
	defer x.inUse.RUnlock()
	return x.db.View(read)
}

// get returns a copy of a value. One that cannot be read counts as missing.
func (x *index) get(key []byte) (value []byte, ok bool) {
	_ = x.view(func(txn *badger.Txn) error {
		value, ok = x.getIn(txn, key)
		return nil
	})
	return value, ok
}

func (x *index) getIn(txn *badger.Txn, key []byte) (value []byte, ok bool) {
	err := survive(func() error {
		item, err := txn.Get(key)
		if err == nil {
			value, err = item.ValueCopy(nil)
		}
		return err
	})
	if x.checkKey(key, err == nil) != nil {
		return nil, false
	}
	if err != nil && !errors.Is(err, badger.ErrKeyNotFound) {
		x.log.Error("index entry is unreadable", "error", err)
	}
	return value, err == nil
}

// iterate gives read an iterator over prefix. The caller must check what it passed over.
func iterate(txn *badger.Txn, prefix []byte, read func(*badger.Iterator) error) error {
	return survive(func() error {
		it := txn.NewIterator(badger.IteratorOptions{Prefix: prefix})
		defer it.Close()
		return read(it)
	})
}

// scanPage is how many entries one read transaction covers. An open transaction
// keeps compaction from freeing anything, and a visitor may be as slow as a client.
const scanPage = 512

// scan visits the entries under prefix in key order, starting at from. The
// visitor runs outside any transaction, may write, and owns what it is given.
func (x *index) scan(prefix, from []byte, visit func(key, value []byte) bool) error {
	// Callers that want one entry should not pay for a whole page.
	for limit := 8; ; limit = min(4*limit, scanPage) {
		var keys, values [][]byte
		err := x.view(func(txn *badger.Txn) error {
			err := iterate(txn, prefix, func(it *badger.Iterator) error {
				for it.Seek(from); it.Valid() && len(keys) < limit; it.Next() {
					value, err := it.Item().ValueCopy(nil)
					if err != nil {
						return err
					}
					keys, values = append(keys, it.Item().KeyCopy(nil)), append(values, value)
				}
				return nil
			})
			passed := span{from, under(prefix).to}
			if err == nil && len(keys) == limit {
				passed.to = keys[limit-1]
			}
			return cmp.Or(x.checkSpan(passed), err)
		})
		if err != nil {
			return err
		}
		// The visitor's own lookups may have missed because of damage.
		for i := range keys {
			if !visit(keys[i], values[i]) {
				return x.err()
			}
		}
		if len(keys) < limit {
			return x.err()
		}
		from = append(bytes.Clone(keys[limit-1]), 0)
	}
}

// badgerLog passes on Badger's errors. Its warnings are about its own housekeeping.
type badgerLog struct{ *index }

func (l badgerLog) Errorf(format string, args ...any) {
	l.log.Error("index", "detail", strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (l badgerLog) Warningf(format string, args ...any) {
	l.log.Debug("index", "detail", strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (badgerLog) Infof(string, ...any) {}

// Debugf is the only call that Badger makes between a compaction's reading and its commit.
func (l badgerLog) Debugf(format string, _ ...any) {
	if strings.HasPrefix(format, "Discard stats") {
		l.checkCompaction()
	}
}
