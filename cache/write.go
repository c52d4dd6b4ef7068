package cache

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dgraph-io/badger/v4"

	"repoproxy/internal/maven/checksum"
)

// Put stores body, or an absence, under key, replacing what was there, and returns the record
// with its size, sums and times filled in, even if it could not be stored.
func (s *Store) Put(key Key, record Record, body []byte) (Record, error) {
	if record.Absent {
		record.Size, record.Sums = 0, checksum.Sums{}
		return s.put(key, record, nil, "")
	}
	if len(body) <= maxInline {
		record.Size, record.Sums = int64(len(body)), checksum.Of(body)
		return s.put(key, record, body, "")
	}
	spool := s.NewSpool(int64(len(body)))
	defer spool.Close(nil)
	if spool.toDisk(body) != nil {
		record.Size, record.Sums = int64(len(body)), checksum.Of(body)
		return stamped(record), ErrNoSpace
	}
	return spool.Commit(key, record)
}

// PutAbsence records that the upstream lacks the path, replacing what was there.
func (s *Store) PutAbsence(key Key, source uint64) error {
	_, err := s.put(key, Record{Absent: true, Source: source}, nil, "")
	return err
}

func stamped(record Record) Record {
	now := time.Now().UTC().Truncate(time.Microsecond)
	for _, t := range []*time.Time{&record.Created, &record.Checked, &record.Used} {
		if t.IsZero() {
			*t = now
		}
	}
	return record
}

// put stores a record whose body is either inline or in the synced file temp.
func (s *Store) put(key Key, record Record, inline []byte, temp string) (Record, error) {
	record = stamped(record)
	if !s.space.has(int64(len(inline))) {
		return record, ErrNoSpace
	}
	err := s.write(func(w *writer) error {
		if temp != "" {
			if err := s.seal(temp, record.Sums.SHA256); err != nil {
				return err
			}
		}
		return w.put(key, &record, inline, temp)
	})
	return record, err
}

// put completes record with what it inherits from the one that it replaces.
func (w *writer) put(key Key, record *Record, inline []byte, temp string) error {
	old, had := w.store.getIn(w.txn, key)
	if had && !old.Absent && old.Sums == record.Sums {
		record.Created, record.Outranks, record.Provisional = old.Created, old.Outranks, old.Provisional
	}
	if had && !record.Absent && len(old.Repositories) > 0 {
		record.Repositories = old.Repositories // a snapshot's next build has the same readers
	}
	if temp != "" {
		if err := w.store.placeBlob(temp, record.Sums.SHA256); err != nil {
			return err
		}
	}
	earlier := len(w.changes)
	// Adding first keeps a body that both records share.
	w.retain(*record, inline)
	if had {
		w.remove(key, old)
	}
	w.setRecord(key, *record)
	w.usage.count(*record, +1)
	if !record.Absent {
		w.changes = w.changes[:earlier] // it was replaced, not removed
	}
	w.changes = append(w.changes, Change{Key: key, Record: *record})
	return nil
}

// Update changes the record of key, if it still describes the bytes of was.
// The change must leave Absent, Size and Sums alone.
func (s *Store) Update(key Key, was Record, change func(*Record)) error {
	if !s.space.has(0) {
		return ErrNoSpace
	}
	return s.write(func(w *writer) error {
		if record, ok := s.getIn(w.txn, key); ok && record.Sums == was.Sums {
			repositories, outranks := slices.Clone(record.Repositories), slices.Clone(record.Outranks)
			change(&record)
			w.setRecord(key, record)
			if !slices.Equal(repositories, record.Repositories) || !slices.Equal(outranks, record.Outranks) {
				w.wins = append(w.wins, Change{Key: key, Record: record})
			}
		}
		return nil
	})
}

// Remove forgets keys, and returns what was recorded for them. A reader that
// has a body open reads it to the end.
func (s *Store) Remove(keys ...Key) (Usage, error) {
	return s.removeIf(keys, func(Record) bool { return true })
}

// writeBatch keeps a transaction of records with the longest paths under Badger's limit.
const writeBatch = 128

func (s *Store) removeIf(keys []Key, unwanted func(Record) bool) (removed Usage, err error) {
	for batch := range slices.Chunk(keys, writeBatch) {
		var counted Usage
		err := s.write(func(w *writer) error {
			for _, key := range batch {
				if record, ok := s.getIn(w.txn, key); ok && unwanted(record) {
					w.remove(key, record)
					counted.count(record, +1)
				}
			}
			return nil
		})
		if err != nil {
			return removed, err
		}
		removed.Add(counted)
	}
	return removed, nil
}

// entryOverhead is more than Badger adds to an entry, in its log and in its limits.
const entryOverhead = 64

// writer is one transaction, and what must follow when it commits.
type writer struct {
	store    *Store
	txn      *badger.Txn
	err      error
	usage    Usage
	written  int64
	paths    []string
	changes  []Change
	wins     []Change
	unneeded [][sha256.Size]byte
}

func (s *Store) write(fn func(*writer) error) error {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	if err := s.Err(); err != nil {
		return err
	}
	if s.index.mode() >= readOnly || s.space.free() < writeRoom {
		s.janitor.nudge() // it reopens the index if there is room by now
		return ErrNoSpace
	}
	w := writer{store: s, usage: s.usage}
	err := s.index.db.Update(func(txn *badger.Txn) error {
		w.txn = txn
		if err := fn(&w); err != nil {
			return err
		}
		if w.usage != s.usage {
			w.set([]byte{prefixUsage}, w.usage.encode())
		}
		return cmp.Or(s.Err(), w.err) // a lookup may have missed because of damage
	})
	if err != nil {
		return fmt.Errorf("write to the cache: %w", err)
	}
	s.space.indexBytes.Add(w.written)
	shrank := w.usage.Files < s.usage.Files || w.usage.Absences < s.usage.Absences && w.usage.Files == s.usage.Files
	if shrank {
		s.janitor.removed.Store(true)
	}
	if s.usage = w.usage; shrank || s.full(s.diskBytes(s.usage)) {
		s.janitor.nudge()
	}
	for _, path := range w.paths {
		s.versions.advance(path)
	}
	for _, sum := range w.unneeded {
		s.removeBlob(sum)
	}
	notify(s.watchers, w.changes)
	notify(s.winWatchers, w.wins)
	return nil
}

func notify(watchers []func(Change), changes []Change) {
	for _, change := range changes {
		for _, watch := range watchers {
			watch(change)
		}
	}
}

func (w *writer) set(key, value []byte) { w.setEntry(badger.NewEntry(key, value)) }
func (w *writer) delete(key []byte)     { w.err = errors.Join(w.err, w.txn.Delete(key)) }

func (w *writer) setEntry(entry *badger.Entry) {
	w.written += int64(len(entry.Key)+len(entry.Value)) + entryOverhead
	w.err = errors.Join(w.err, w.txn.SetEntry(entry))
}

func recordKey(key Key, record Record) []byte {
	if record.Absent {
		return key.encode(prefixAbsence)
	}
	return key.encode(prefixFile)
}

func (w *writer) setRecord(key Key, record Record) {
	w.set(recordKey(key, record), record.encode())
	w.paths = append(w.paths, key.Path)
}

func (w *writer) remove(key Key, record Record) {
	w.delete(recordKey(key, record))
	w.usage.count(record, -1)
	w.paths = append(w.paths, key.Path)
	if record.Absent {
		return
	}
	w.changes = append(w.changes, Change{Key: key, Record: record, Removed: true})
	if w.addRefs(record, -1) > 0 {
		return
	}
	if record.Size <= maxInline {
		w.delete(sumKey(prefixBody, record.Sums.SHA256))
		w.usage.InlineBytes -= record.Size
	} else {
		w.unneeded = append(w.unneeded, record.Sums.SHA256)
		w.usage.BlobBytes -= onDisk(record.Size)
	}
}

// retain counts one more record with this body. It stores an inline body even
// if it is there already, which mends a damaged one.
func (w *writer) retain(record Record, inline []byte) {
	if record.Absent {
		return
	}
	counter, size := &w.usage.BlobBytes, onDisk(record.Size)
	if record.Size <= maxInline {
		counter, size = &w.usage.InlineBytes, record.Size
		w.set(sumKey(prefixBody, record.Sums.SHA256), inline)
	}
	if w.addRefs(record, +1) == 1 {
		*counter += size
		// An earlier record of this transaction may have let go of it.
		w.unneeded = slices.DeleteFunc(w.unneeded, func(sum [sha256.Size]byte) bool { return sum == record.Sums.SHA256 })
	}
}

func (w *writer) addRefs(record Record, delta int64) int64 {
	key := sumKey(prefixRefs, record.Sums.SHA256)
	value, _ := w.store.index.getIn(w.txn, key)
	refs, _ := binary.Varint(value)
	if refs += delta; refs > 0 {
		w.set(key, binary.AppendVarint(nil, refs))
	} else {
		// A damaged Bloom filter can have hidden the count, now or when it last rose.
		w.err = errors.Join(w.err, w.store.index.checkSpan(span{key, key}))
		w.delete(key)
	}
	return refs
}

func sumKey(prefix byte, sum [sha256.Size]byte) []byte { return append([]byte{prefix}, sum[:]...) }
