package cache

import (
	"bytes"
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
	currentMode atomic.Int32
	// Replacing db takes inUse, which keeps out readers, and Store.writeMu.
	inUse sync.RWMutex
	db    *badger.DB
}

func (x *index) mode() indexMode { return indexMode(x.currentMode.Load()) }

func (x *index) view(read func(*badger.Txn) error) error {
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

func (x *index) getIn(txn *badger.Txn, key []byte) ([]byte, bool) {
	item, err := txn.Get(key)
	var value []byte
	if err == nil {
		value, err = item.ValueCopy(nil)
	}
	if err != nil && !errors.Is(err, badger.ErrKeyNotFound) {
		x.log.Error("index entry is unreadable", "error", err)
	}
	return value, err == nil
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
			it := txn.NewIterator(badger.IteratorOptions{Prefix: prefix})
			defer it.Close()
			for it.Seek(from); it.Valid() && len(keys) < limit; it.Next() {
				value, err := it.Item().ValueCopy(nil)
				if err != nil {
					return err
				}
				keys, values = append(keys, it.Item().KeyCopy(nil)), append(values, value)
			}
			return nil
		})
		if err != nil {
			return fmt.Errorf("read the index: %w", err)
		}
		for i := range keys {
			if !visit(keys[i], values[i]) {
				return nil
			}
		}
		if len(keys) < limit {
			return nil
		}
		from = append(bytes.Clone(keys[limit-1]), 0)
	}
}

// badgerLog passes on Badger's errors. Its warnings are about its own housekeeping.
type badgerLog struct{ log *slog.Logger }

func (l badgerLog) Errorf(format string, args ...any) {
	l.log.Error("index", "detail", strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (l badgerLog) Warningf(format string, args ...any) {
	l.log.Debug("index", "detail", strings.TrimSpace(fmt.Sprintf(format, args...)))
}
func (badgerLog) Infof(string, ...any)  {}
func (badgerLog) Debugf(string, ...any) {}
