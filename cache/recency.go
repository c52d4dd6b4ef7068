package cache

import (
	"errors"
	"hash/maphash"
	"sync/atomic"
	"time"
)

// recency notes when keys were last read, in fixed memory and without a lock, so
// that a hit writes nothing to disk. A key whose slots are taken by more recent
// ones falls back on the time in its record.
type recency struct {
	seed  maphash.Seed
	epoch time.Time
	dirty atomic.Bool
	// A slot is a fingerprint of the key above a count of ticks since epoch.
	slots []atomic.Uint64
}

const (
	recencySlots = 1 << 19
	tick         = 200 * time.Microsecond
	tickBits     = 42 // 27 years
	tickMask     = 1<<tickBits - 1
)

func newRecency() *recency {
	return &recency{seed: maphash.MakeSeed(), epoch: time.Now(), slots: make([]atomic.Uint64, recencySlots)}
}

func (r *recency) locate(key Key) (pair []atomic.Uint64, fingerprint uint64) {
	hash := maphash.Comparable(r.seed, key)
	first := hash % recencySlots &^ 1
	return r.slots[first : first+2], hash &^ tickMask
}

// Touch notes that a record was used, which puts off its eviction.
func (s *Store) Touch(key Key) {
	r := s.recency
	pair, fingerprint := r.locate(key)
	slot := &pair[0]
	if a, b := pair[0].Load(), pair[1].Load(); a&^tickMask != fingerprint && (b&^tickMask == fingerprint || b&tickMask < a&tickMask) {
		slot = &pair[1]
	}
	slot.Store(fingerprint | uint64(time.Since(r.epoch)/tick+1)&tickMask)
	if !r.dirty.Load() {
		r.dirty.Store(true)
	}
}

func (r *recency) lastUsed(key Key, record Record) time.Time {
	pair, fingerprint := r.locate(key)
	for i := range pair {
		if slot := pair[i].Load(); slot != 0 && slot&^tickMask == fingerprint {
			if used := r.epoch.Add(time.Duration(slot&tickMask) * tick).Truncate(time.Microsecond); used.After(record.Used) {
				return used
			}
		}
	}
	return record.Used
}

// saveRecency copies the noted times into the records, to outlive a restart.
func (s *Store) saveRecency() (err error) {
	if !s.recency.dirty.Load() || !s.space.has(0) {
		return nil
	}
	s.recency.dirty.Store(false)
	var keys []Key
	flush := func() bool {
		err = s.write(func(w *writer) error {
			for _, key := range keys {
				if record, ok := s.getIn(w.txn, key); ok {
					record.Used = s.recency.lastUsed(key, record)
					w.set(recordKey(key, record), record.encode())
				}
			}
			return nil
		})
		keys = keys[:0]
		return err == nil && s.space.has(0)
	}
	walkErr := s.walkAll("", func(key Key, record Record) bool {
		if s.recency.lastUsed(key, record).After(record.Used) {
			keys = append(keys, key)
		}
		return len(keys) < writeBatch || flush()
	})
	if err == nil {
		flush()
	}
	return errors.Join(err, walkErr)
}
