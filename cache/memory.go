package cache

import (
	"hash/maphash"
	"math"
	"strings"
	"sync/atomic"

	"github.com/maypok86/otter/v2"
)

// Version identifies the state of one directory of the cache.
type Version struct {
	slot, count uint32
}

// versions counts changes by directory, in a fixed number of slots. A collision
// only makes an entry of the memory tier load again.
type versions struct {
	seed   maphash.Seed
	counts [1 << 16]atomic.Uint32
}

func newVersions() *versions { return &versions{seed: maphash.MakeSeed()} }

func (v *versions) slot(dir string) uint32 {
	return uint32(maphash.String(v.seed, dir) % uint64(len(v.counts)))
}

func dirOf(path string) string { return path[:strings.LastIndexByte(path, '/')+1] }

// advance marks a path's directory as changed, and the two above it, whose
// version list and project list may be built from what lies below them.
func (v *versions) advance(path string) {
	for range 3 {
		dir := dirOf(path)
		v.counts[v.slot(dir)].Add(1)
		path = strings.TrimSuffix(dir, "/")
	}
}

// Version returns the present state of the directory that holds path. Take it
// before reading the records that an entry of a Memory is made from.
func (s *Store) Version(path string) Version {
	slot := s.versions.slot(dirOf(path))
	return Version{slot, s.versions.counts[slot].Load()}
}

// Changed makes the values of every Memory lapse as if path had been written. It is
// for a file that they are made from although it is kept elsewhere.
func (s *Store) Changed(path string) { s.versions.advance(path) }

// Memory is a bounded tier of values prepared from a Store's records. A value
// lapses as soon as anything in its directory changes.
type Memory[K comparable, V any] struct {
	versions *versions
	entries  *otter.Cache[K, memoryEntry[V]]
}

type memoryEntry[V any] struct {
	value   V
	size    uint32
	version Version
}

// NewMemory returns a tier that holds up to size bytes.
func NewMemory[K comparable, V any](store *Store, size int64) *Memory[K, V] {
	return &Memory[K, V]{store.versions, otter.Must(&otter.Options[K, memoryEntry[V]]{
		MaximumWeight: uint64(max(size, 1)),
		Weigher:       func(_ K, entry memoryEntry[V]) uint32 { return entry.size },
		Executor:      func(maintain func()) { maintain() }, // no goroutines to own
	})}
}

// Get returns the value of key, unless it has lapsed.
func (m *Memory[K, V]) Get(key K) (V, bool) {
	entry, ok := m.entries.GetIfPresent(key)
	return entry.value, ok && m.versions.counts[entry.version.slot].Load() == entry.version.count
}

// Set keeps a value of size bytes that was made when its directory was at version.
func (m *Memory[K, V]) Set(key K, value V, size int, version Version) {
	if m.versions.counts[version.slot].Load() == version.count {
		m.entries.Set(key, memoryEntry[V]{value, uint32(min(size, math.MaxInt32)), version})
	}
}

// Size is the bytes held.
func (m *Memory[K, V]) Size() int64 { return int64(m.entries.WeightedSize()) }
