package cache

import (
	"log/slog"
	"sync/atomic"
)

// space keeps part of the disk free. Badger writes through sparse mappings, so
// on a full disk it gets SIGBUS where other code gets an error.
type space struct {
	dir     string
	minFree int64
	log     *slog.Logger

	writing atomic.Int64 // bytes admitted that the filesystem does not show yet
	low     atomic.Bool
}

// has reports whether n more bytes leave the floor clear.
func (s *space) has(n int64) bool {
	free, err := freeSpace(s.dir)
	if err != nil {
		return true // the write itself will tell
	}
	floor := s.minFree
	if low := free < floor; s.low.Swap(low) != low {
		if low {
			s.log.Warn("disk is nearly full: cached files are served, and new ones pass through unstored", "free", free, "min_free", floor)
		} else {
			s.log.Info("disk has room again: new files are stored", "free", free)
		}
	}
	return free-s.writing.Load()-n >= floor
}

// use runs write if there is room for its n bytes.
func (s *space) use(n int64, write func() error) error {
	s.writing.Add(n)
	defer s.writing.Add(-n)
	if !s.has(0) {
		return ErrNoSpace
	}
	return write()
}
