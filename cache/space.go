package cache

import (
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
)

// maxReserve is enough to write out Badger's memtable twice.
const maxReserve = 8 << 20

// space keeps part of the disk free. Badger writes through sparse mappings, so
// on a full disk it gets SIGBUS where other code gets an error.
type space struct {
	dir     string
	minFree int64
	// reserve is the size of a file that holds room for Badger, in case another
	// program fills the disk.
	reserve int64
	log     *slog.Logger

	indexBytes atomic.Int64 // on disk when last measured, plus what was written since
	dirBytes   atomic.Int64 // of directories and the small files beside them
	writing    atomic.Int64 // admitted, but not yet shown by the filesystem
	low        atomic.Bool
	reserveMu  sync.Mutex
	reserved   atomic.Int64
}

// workingRoom is what a compaction may need: it writes before it deletes.
func (s *space) workingRoom() int64 { return min(64<<20, 1<<20+2*s.indexBytes.Load()) }

func (s *space) floor() int64 { return max(s.minFree, s.workingRoom()) }

// free gives up the reserve if Badger is short of room.
func (s *space) free() int64 {
	free, err := freeSpace(s.dir)
	if err != nil {
		return math.MaxInt64 / 2 // the write itself will tell
	}
	if free < s.workingRoom()/2 && s.reserved.Load() > 0 {
		s.reserveMu.Lock()
		defer s.reserveMu.Unlock()
		_ = os.Remove(filepath.Join(s.dir, reserveFile)) // if it stays, so does the shortage
		s.reserved.Store(0)
		free, _ = freeSpace(s.dir)
	}
	return free
}

// has reports whether n more bytes leave the floor clear.
func (s *space) has(n int64) bool {
	free, floor := s.free(), s.floor()
	room := free - s.writing.Load() - floor
	// The gap between the two marks keeps the log from flapping.
	if room < min(n, 1<<20) && !s.low.Swap(true) {
		s.log.Warn("disk is nearly full: cached files are served, and new ones pass through unstored", "free", free, "min_free", floor)
	} else if room > 2<<20 && s.low.Swap(false) {
		s.log.Info("disk has room again: new files are stored", "free", free)
	}
	return room >= n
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

// keepReserve makes the reserve file if there is room for it.
func (s *space) keepReserve() {
	if !s.has(0) || s.reserved.Load() > 0 || s.free() < s.floor()+2*s.reserve {
		return
	}
	s.reserveMu.Lock()
	defer s.reserveMu.Unlock()
	file, err := os.Create(filepath.Join(s.dir, reserveFile))
	if err != nil {
		return // tried again at the next round
	}
	defer file.Close()
	if allocate(file, s.reserve) == nil {
		s.reserved.Store(s.reserve)
		return
	}
	zeros := make([]byte, 64<<10)
	for err == nil && s.reserved.Load() < s.reserve {
		var n int
		n, err = file.Write(zeros)
		s.reserved.Add(int64(n))
	}
}

// allocated sums the blocks of the files in dir that match pattern. Badger's
// files are sparse, so their sizes say little.
func allocated(dir, pattern string) (total int64) {
	entries, _ := os.ReadDir(dir) // a missing directory takes nothing
	for _, entry := range entries {
		if matches, _ := filepath.Match(pattern, entry.Name()); matches {
			if info, err := entry.Info(); err == nil {
				total += allocatedSize(info)
			}
		}
	}
	return total
}

// measure looks at the disk, and returns what the whole cache takes.
func (s *Store) measure() int64 {
	s.space.indexBytes.Store(allocated(s.index.dir, "*"))
	dirBytes := allocated(s.opts.Dir, "*") + allocated(filepath.Join(s.opts.Dir, blobDir), "*") - s.space.reserved.Load()
	if info, err := os.Stat(s.opts.Dir); err == nil {
		dirBytes += allocatedSize(info)
	}
	s.space.dirBytes.Store(dirBytes)
	return s.diskBytes(s.Usage())
}

func (s *Store) diskBytes(usage Usage) int64 {
	return usage.BlobBytes + s.space.indexBytes.Load() + s.space.fixedBytes()
}

// fixedBytes is what the cache takes besides bodies and the index.
func (s *space) fixedBytes() int64 { return s.dirBytes.Load() + s.reserved.Load() }

// Stats describe a Store's contents and its disk.
type Stats struct {
	Usage
	// DiskBytes is what counts towards MaxSize.
	DiskBytes int64 `json:"disk_bytes"`
	MaxSize   int64 `json:"max_size"`
	Free      int64 `json:"free"`
	MinFree   int64 `json:"min_free"`
	// Storing is false while the disk is too full for new files, or the index is damaged.
	Storing bool `json:"storing"`
	// SetAside names the latest folder in the data directory to which a start has moved a damaged index.
	SetAside string `json:"index_set_aside,omitempty"`
	// Evictions and Damaged count files since the Store was opened.
	Evictions int64 `json:"evictions"`
	Damaged   int64 `json:"damaged"`
}

// Stats measures the disk, which takes a few system calls.
func (s *Store) Stats() Stats {
	stats := Stats{
		Usage: s.Usage(), DiskBytes: s.measure(), MaxSize: s.opts.MaxSize, Free: s.space.free(), MinFree: s.space.floor(),
		Evictions: s.evictions.Load(), Damaged: s.damaged.Load(),
	}
	stats.Storing, stats.SetAside = s.Storing(), s.index.latestSetAside()
	return stats
}

// HasRoom reports whether n more bytes in the data directory leave MinFree clear.
func (s *Store) HasRoom(n int64) bool { return s.space.has(n) }

// Storing reports whether the disk has room for new files, and the index can take them.
func (s *Store) Storing() bool {
	return s.space.has(0) && !s.space.low.Load() && s.index.mode() == normal && s.Err() == nil
}
