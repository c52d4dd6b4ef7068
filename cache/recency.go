package cache

import (
	"errors"
	"hash/maphash"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// recency notes when keys were last read, in fixed memory and without a lock, so
// that a hit writes nothing to disk. A key whose slots are taken by more recent
// ones falls back on the time in its record.
type recency struct {
	seed  maphash.Seed
	epoch time.Time
	// A slot is a fingerprint of the key above a count of ticks since epoch.
	slots []atomic.Uint64

	// listed has the keys that were read since the tick savedAt, perhaps more than once,
	// unless they are too many. It spares a short run a walk over all records.
	savedAt  atomic.Uint64
	tooMany  atomic.Bool
	listedMu sync.Mutex
	listed   []Key
}

const (
	recencySlots = 1 << 19
	maxListed    = 8192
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
	was := slot.Swap(fingerprint | r.now())
	if (was&^tickMask != fingerprint || was&tickMask <= r.savedAt.Load()) && !r.tooMany.Load() {
		r.list(key)
	}
}

func (r *recency) now() uint64 { return uint64(time.Since(r.epoch)/tick+1) & tickMask }

func (r *recency) list(key Key) {
	r.listedMu.Lock()
	defer r.listedMu.Unlock()
	if len(r.listed) >= maxListed {
		r.listed = nil
		r.tooMany.Store(true)
	} else if !r.tooMany.Load() {
		r.listed = append(r.listed, Key{key.Upstream, strings.Clone(key.Path)}) // it may be part of a long request
	}
}

// takeListed returns the keys that were read since its last call, and whether those are all.
func (r *recency) takeListed() (keys []Key, all bool) {
	r.listedMu.Lock()
	defer r.listedMu.Unlock()
	keys, all, r.listed = r.listed, !r.tooMany.Swap(false), nil
	r.savedAt.Store(r.now())
	return keys, all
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
	if !s.space.has(0) {
		return nil
	}
	keys, all := s.recency.takeListed()
	defer func() {
		if err != nil {
			s.recency.tooMany.Store(true) // so that the next walk finds what is left
		}
	}()
	if all {
		return s.saveUsed(keys)
	}
	walkErr := s.walkAll("", func(key Key, record Record) bool {
		if s.recency.lastUsed(key, record).After(record.Used) {
			keys = append(keys, key)
		}
		if len(keys) >= writeBatch {
			err, keys = s.saveUsed(keys), keys[:0]
		}
		return err == nil
	})
	if err == nil {
		err = s.saveUsed(keys)
	}
	return errors.Join(err, walkErr)
}

func (s *Store) saveUsed(keys []Key) error {
	for batch := range slices.Chunk(keys, writeBatch) {
		if !s.space.has(0) {
			return ErrNoSpace
		}
		err := s.write(func(w *writer) error {
			for _, key := range batch {
				record, ok := s.getIn(w.txn, key)
				if used := s.recency.lastUsed(key, record); ok && used.After(record.Used) {
					record.Used = used
					w.set(recordKey(key, record), record.encode())
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
