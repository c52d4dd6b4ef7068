package cache

import (
	"context"
	"slices"
	"time"
)

const (
	// fileCost and absenceCost are roughly what a record takes in the index.
	fileCost    = 400
	absenceCost = 160
	// maxAbsences bounds what a scanner that asks for random paths can leave behind.
	maxAbsences = 500_000
	// maxVictims bounds the memory of one round of eviction.
	maxVictims = 100_000
)

// liveIndexBytes is what the index would take with no garbage and no tables.
func (u *Usage) liveIndexBytes() int64 {
	return u.InlineBytes + fileCost*u.Files + absenceCost*u.Absences
}

// full reports whether a cache that takes diskBytes needs eviction. The mark is a
// hundredth short of MaxSize: blobs are counted by their sizes, and a filesystem
// adds blocks of its own to one that is fragmented.
func (s *Store) full(diskBytes int64) bool {
	return s.opts.MaxSize > 0 && diskBytes > s.opts.MaxSize-s.opts.MaxSize/100
}

// keepWithinBounds evicts until the cache fits, and has Badger give back the
// space. It stops at nine tenths of the bound, so that its scans are rare.
func (j *janitor) keepWithinBounds(ctx context.Context) error {
	s := j.store
	if s.opts.AwaitProtector && s.protect.Load() == nil || time.Now().Before(j.fruitlessUntil) {
		return nil
	}
	limit := s.opts.MaxSize
	absences := min(maxAbsences, limit/10/absenceCost)
	if usage := s.Usage(); limit > 0 && usage.Absences > absences {
		if _, err := s.evict(ctx, (usage.Absences-absences*9/10)*absenceCost, s.Absences); err != nil {
			return err
		}
	}
	for again := true; again && ctx.Err() == nil; {
		over := s.full(s.diskBytes(s.Usage())) // tidy has measured, or the last round
		again = false
		for over && ctx.Err() == nil {
			usage := s.Usage()
			excess := usage.BlobBytes + usage.liveIndexBytes() + j.overhead + s.space.fixedBytes() - limit*9/10
			if excess <= 0 {
				break
			}
			if evicted, err := s.evict(ctx, excess, s.walkAll); err != nil {
				return err
			} else if evicted == 0 {
				j.giveUpForNow(limit)
				break
			}
		}
		if over {
			s.measure()
		}
		usage := s.Usage()
		live := usage.liveIndexBytes() + j.overhead
		garbage := s.space.indexBytes.Load() - live
		if over && garbage > limit/16 || garbage > max(live, 1<<20) && j.removed.Swap(false) {
			if compacted, err := s.compact(ctx); err != nil || !compacted {
				return err
			}
			s.measure()
			// Writes and removals go on meanwhile, and must not pass for overhead.
			tables, after := allocated(s.index.dir, "*.sst"), s.Usage()
			overhead := max(0, tables-max(usage.liveIndexBytes(), after.liveIndexBytes()))
			// What compaction left was no garbage, and may call for more eviction.
			again, j.overhead = overhead > j.overhead, overhead
		}
	}
	return nil
}

// giveUpForNow keeps a cache that is all pinned from being scanned after every write.
func (j *janitor) giveUpForNow(limit int64) {
	if j.store.measure() > limit && time.Since(j.fruitlessUntil) > time.Hour {
		j.store.log.Warn("nothing is left to evict: pinned files, or the index itself, exceed max_size", "max_size", limit)
	}
	j.fruitlessUntil = time.Now().Add(janitorInterval / 2)
}

// Protector is called before each round of eviction, and returns the test for the
// keys that must stay.
type Protector func() (func(Key) bool, error)

// Protect sets what is exempt from eviction. Nothing is evicted before it is
// called if Options.AwaitProtector is set.
func (s *Store) Protect(protector Protector) {
	s.protect.Store(&protector)
	s.janitor.nudge()
}

func (s *Store) protected() (func(Key) bool, error) {
	if protector := s.protect.Load(); protector != nil {
		return (*protector)()
	}
	return func(Key) bool { return false }, nil
}

type victim struct {
	key  Key
	used time.Time
	cost int64
}

// evict removes the least recently used of the records that walk visits, enough
// to free bytes, and returns how many.
func (s *Store) evict(ctx context.Context, bytes int64, walk func(prefix string, visit func(Key, Record) bool) error) (int64, error) {
	var victims []victim
	// trim keeps the oldest that suffice, which bounds the list without a heap.
	trim := func() {
		slices.SortFunc(victims, func(a, b victim) int { return a.used.Compare(b.used) })
		n := 0
		for freed := int64(0); n < min(len(victims), maxVictims) && freed < bytes; n++ {
			freed += victims[n].cost
		}
		victims = victims[:n]
	}
	started, trimAt := time.Now(), 4096
	protected, err := s.protected()
	if err != nil {
		return 0, err
	}
	err = walk("", func(key Key, record Record) bool {
		if protected(key) {
			return ctx.Err() == nil
		}
		if victims = append(victims, victim{key, s.recency.lastUsed(key, record), record.cost()}); len(victims) >= trimAt {
			trim()
			trimAt = max(trimAt, 2*len(victims))
		}
		return ctx.Err() == nil
	})
	if err != nil || ctx.Err() != nil {
		return 0, err
	}
	trim()
	keys := make([]Key, len(victims))
	for i, v := range victims {
		keys[i] = v.key
	}
	removed, err := s.removeIf(keys, func(record Record) bool { return !record.Checked.After(started) || record.Checked.After(time.Now()) })
	if s.evictions.Add(removed.Files); removed.Files > 0 {
		s.log.Info("evicted the least recently used", "files", removed.Files, "bytes", removed.Bytes)
	}
	return removed.Files + removed.Absences, err
}

func (r *Record) cost() int64 {
	switch {
	case r.Absent:
		return absenceCost
	case r.Size <= maxInline:
		return fileCost + r.Size
	}
	return fileCost + onDisk(r.Size)
}
