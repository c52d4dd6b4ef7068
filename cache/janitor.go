package cache

import (
	"context"
	"encoding/hex"
	"errors"
	"io/fs"
	"sync/atomic"
	"time"
)

const (
	janitorInterval = 5 * time.Second
	// recencyInterval is how much knowledge of recent use a crash can lose.
	recencyInterval = time.Hour
)

// janitor does the Store's background work on one goroutine.
type janitor struct {
	store *Store
	wake  chan struct{}
	stop  context.CancelFunc
	done  chan struct{}
	// removed is set by a removal, which may have left garbage in the index.
	removed atomic.Bool
	// overhead is what the index took beyond its live records after the last compaction.
	overhead int64
	// swept is set once no orphaned blob is left.
	swept bool
	// fruitlessUntil is when to try again after finding nothing to evict.
	fruitlessUntil time.Time
}

func (j *janitor) start() {
	ctx, stop := context.WithCancel(context.Background())
	j.stop, j.done = stop, make(chan struct{})
	go func() {
		defer close(j.done)
		ticker := time.NewTicker(janitorInterval)
		defer ticker.Stop()
		for saved := time.Now(); ctx.Err() == nil; {
			err := j.tidy(ctx)
			if time.Since(saved) > recencyInterval {
				saved, err = time.Now(), errors.Join(err, j.store.saveRecency())
			}
			if err != nil && !errors.Is(err, ErrNoSpace) && ctx.Err() == nil {
				j.store.log.Error("could not tidy the cache", "error", err)
			}
			select {
			case <-ticker.C:
			case <-j.wake:
			case <-ctx.Done():
			}
		}
	}()
}

func (j *janitor) nudge() {
	select {
	case j.wake <- struct{}{}:
	default:
	}
}

func (j *janitor) tidy(ctx context.Context) error {
	s := j.store
	if s.measure(); s.Err() != nil {
		return nil
	}
	if err := s.restoreIndex(); err != nil {
		return err
	}
	s.space.keepReserve()
	if s.index.mode() >= readOnly {
		return nil
	}
	if !j.swept {
		// Damage may be what ended the last run.
		if err := s.index.checkAll(ctx); err != nil {
			return err
		}
		if _, err := s.sweepOrphans(ctx); err != nil {
			return err
		}
		j.swept = true
	}
	return j.keepWithinBounds(ctx)
}

// sweepOrphans removes the blobs that no record needs, and returns how many.
func (s *Store) sweepOrphans(ctx context.Context) (removed int64, err error) {
	if s.index.mode() >= readOnly {
		return 0, ErrNoSpace
	}
	err = fs.WalkDir(s.root.FS(), blobDir, func(name string, entry fs.DirEntry, err error) error {
		if errors.Is(err, fs.ErrNotExist) {
			return nil // emptied meanwhile
		} else if err != nil {
			return err
		}
		if name == tempDir {
			return fs.SkipDir
		}
		sum, err := hex.DecodeString(entry.Name())
		if err != nil || len(sum) != 32 || entry.IsDir() {
			return ctx.Err() // not one of ours
		}
		s.writeMu.Lock()
		defer s.writeMu.Unlock()
		key := sumKey(prefixRefs, [32]byte(sum))
		if _, needed := s.index.get(key); needed {
			return ctx.Err()
		}
		if err := s.index.checkSpan(span{key, key}); err != nil {
			return err
		}
		if s.root.Remove(name) == nil {
			removed++
		}
		return ctx.Err()
	})
	if removed > 0 {
		s.log.Info("removed files that no record refers to", "files", removed)
	}
	return removed, err
}
