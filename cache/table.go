package cache

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dgraph-io/badger/v4"
)

// Table is a feature's own sorted map in the index, with values kept as JSON.
// Its owner keeps it bounded, or gives it a lifetime.
type Table[V any] struct {
	store    *Store
	prefix   string
	lifetime time.Duration
}

// NewTable returns the table called name. An entry disappears lifetime after
// it was last set, or never if that is zero.
func NewTable[V any](store *Store, name string, lifetime time.Duration) Table[V] {
	return Table[V]{store, string(prefixTable) + name + "\x00", lifetime}
}

// Get returns the value of key.
func (t Table[V]) Get(key string) (value V, ok bool) {
	encoded, ok := t.store.index.get([]byte(t.prefix + key))
	return value, ok && json.Unmarshal(encoded, &value) == nil
}

// Set stores one value.
func (t Table[V]) Set(key string, value V) error {
	var batch Batch
	t.SetIn(&batch, key, value)
	return t.store.Apply(&batch)
}

// Scan visits the entries whose key starts with prefix, in order, until visit
// returns false. The visitor may use the Store.
func (t Table[V]) Scan(prefix string, visit func(key string, value V) bool) error {
	return t.ScanFrom(prefix, prefix, visit)
}

// ScanFrom is like Scan, but skips the keys below from.
func (t Table[V]) ScanFrom(prefix, from string, visit func(key string, value V) bool) error {
	return t.store.index.scan([]byte(t.prefix+prefix), []byte(t.prefix+max(prefix, from)), func(key, encoded []byte) bool {
		var value V
		return json.Unmarshal(encoded, &value) != nil || visit(string(key[len(t.prefix):]), value)
	})
}

// Clear removes the entries whose key starts with prefix.
func (t Table[V]) Clear(prefix string) error {
	var batch Batch
	var applyErr error
	start := []byte(t.prefix + prefix)
	err := t.store.index.scan(start, start, func(key, _ []byte) bool {
		if batch.entries = append(batch.entries, &badger.Entry{Key: key}); len(batch.entries) >= scanPage {
			applyErr = t.store.Apply(&batch)
		}
		return applyErr == nil
	})
	if err != nil || applyErr != nil {
		return fmt.Errorf("clear a table: %w", errors.Join(err, applyErr))
	}
	return t.store.Apply(&batch)
}

// Batch collects changes to tables, for Store.Apply. The zero value is empty.
type Batch struct {
	entries []*badger.Entry // a nil Value deletes
	err     error
}

// SetIn adds storing a value to batch.
func (t Table[V]) SetIn(batch *Batch, key string, value V) {
	encoded, err := json.Marshal(value)
	if err == nil && len(encoded) > maxValue {
		err = fmt.Errorf("value of %q is over %d bytes", key, maxValue)
	}
	if err != nil {
		batch.err = err
		return
	}
	entry := badger.NewEntry([]byte(t.prefix+key), encoded)
	if t.lifetime > 0 {
		entry = entry.WithTTL(t.lifetime)
	}
	batch.entries = append(batch.entries, entry)
}

// DeleteIn adds removing a key to batch.
func (t Table[V]) DeleteIn(batch *Batch, key string) {
	batch.entries = append(batch.entries, &badger.Entry{Key: []byte(t.prefix + key)})
}

// Apply carries out a batch in order and empties it. Up to 256 KB of it are
// atomic; a crash can leave just the start of a larger one.
func (s *Store) Apply(batch *Batch) error {
	entries, err := batch.entries, batch.err
	*batch = Batch{}
	if slices.ContainsFunc(entries, func(e *badger.Entry) bool { return e.Value != nil }) && !s.space.has(0) {
		return ErrNoSpace
	}
	for err == nil && len(entries) > 0 {
		err = s.write(func(w *writer) error {
			for size := 0; len(entries) > 0 && size < maxValue; entries = entries[1:] {
				entry := entries[0]
				size += len(entry.Key) + len(entry.Value) + entryOverhead
				if entry.Value == nil {
					w.delete(entry.Key)
				} else {
					w.setEntry(entry)
				}
			}
			return nil
		})
	}
	return err
}
