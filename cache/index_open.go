package cache

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"repoproxy/internal/platform"
)

// indexMode is how much the index may write. The lesser modes let the server
// start on a full disk, and end when there is room again.
type indexMode int32

const (
	normal indexMode = iota
	// noCompaction still allows removals.
	noCompaction
	readOnly
	// standIn is an empty index in memory, for when the real one cannot be read without writing.
	standIn
)

// writeRoom is what a transaction, or opening a cleanly closed index, may write.
const writeRoom = 512 << 10

// badgerOptions are far below Badger's defaults, which take some 100 MB of heap
// before the first write. Small levels also bound the garbage left on disk.
func (x *index) badgerOptions(mode indexMode) badger.Options {
	opts := badger.DefaultOptions(x.dir).
		WithLogger(badgerLog{x}).
		WithMetricsEnabled(false).
		WithDetectConflicts(false). // Store.writeMu admits one writer
		WithMemTableSize(4 << 20).
		WithNumMemtables(2).
		WithNumCompactors(2).
		WithNumLevelZeroTables(3).
		WithNumLevelZeroTablesStall(12).
		WithBaseLevelSize(8 << 20).
		WithBaseTableSize(2 << 20).
		WithValueThreshold(maxValue + 1).
		WithValueLogFileSize(1 << 20).
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithChecksumVerificationMode(options.OnBlockRead)
	// Compaction holds a dozen tables in memory, each at twice its size.
	opts.TableSizeMultiplier = 1
	switch mode {
	case noCompaction:
		return opts.WithNumCompactors(0)
	case readOnly:
		return opts.WithReadOnly(true)
	case standIn:
		return opts.WithDir("").WithValueDir("").WithInMemory(true)
	}
	return opts
}

// unflushed is roughly what opening or closing the index writes to a new table.
func (x *index) unflushed() int64 { return allocated(x.dir, "*.mem") }

// closingRoom is what closing the index may write.
func (x *index) closingRoom(room *space) int64 {
	if x.db.Opts().CompactL0OnClose {
		return x.unflushed() + max(writeRoom, room.workingRoom()/2)
	}
	return x.unflushed() + writeRoom
}

// open opens the index as fully as the free space allows. A damaged one is set
// aside, and reported as replaced. wasClosed says that no crash has left it unfinished.
func (x *index) open(room *space, wasClosed bool) (replaced bool, err error) {
	mode := normal
	if free := room.free(); free < x.unflushed()+writeRoom {
		mode = readOnly
	} else if free < room.workingRoom()/2 {
		mode = noCompaction
	}
	err = x.tryOpen(mode, wasClosed)
	if err != nil && mode == readOnly {
		x.log.Error("the disk is too full to open the index; nothing cached is served until there is room")
		mode = standIn
		x.db, err = badger.Open(x.badgerOptions(mode))
	} else if err != nil && !isEnvironmental(err) {
		aside := x.dir + asideSuffix + time.Now().UTC().Format("20060102-150405.000")
		x.log.Error("the index is damaged; setting it aside and starting with an empty cache", "moved_to", aside, "error", firstLine(err))
		cause := firstLine(err)
		if err = os.Rename(x.dir, aside); err == nil {
			err = x.tryOpen(mode, false)
		} else if os.WriteFile(filepath.Join(x.dir, damagedFile), []byte(cause), 0o600) == nil {
			// Windows does not move a folder in which the failed attempt has left files open.
			err = fmt.Errorf("%w; start again, which sets it aside before it is opened", err)
		}
		replaced = true
	}
	if err != nil {
		return false, fmt.Errorf("open the index: %s", firstLine(err))
	}
	x.tree.Store(newTree(x.db))
	x.currentMode.Store(int32(mode))
	return replaced, nil
}

// asideSuffix and a time are added to the name of a damaged index's folder.
const asideSuffix = ".damaged-"

func (x *index) latestSetAside() (name string) {
	entries, _ := os.ReadDir(filepath.Dir(x.dir)) // they are sorted, and an unreadable directory shows elsewhere
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), filepath.Base(x.dir)+asideSuffix) {
			name = e.Name()
		}
	}
	return name
}

func firstLine(err error) string {
	line, _, _ := strings.Cut(strings.TrimSpace(err.Error()), "\n")
	return line
}

// isEnvironmental tells a fault of the machine from damage. It goes by text
// because Badger flattens its errors.
func isEnvironmental(err error) bool {
	return platform.BlamesMachine(err) || strings.Contains(err.Error(), "directory lock")
}

// maxUnmerged is how many tables of level 0 have Close merge them. Each run that writes adds one,
// and Badger's compactors start only after up to a second, which a short run never sees.
const maxUnmerged = 10

func (x *index) tryOpen(mode indexMode, wasClosed bool) error {
	if cause, err := os.ReadFile(filepath.Join(x.dir, damagedFile)); err == nil {
		return fmt.Errorf("found in the last run: %s", cause)
	}
	return survive(func() error {
		if err := removeEmptyLogs(x.dir); err != nil {
			return err
		}
		unmerged, err := checkTables(x.dir, wasClosed)
		if err != nil {
			return err
		}
		db, err := badger.Open(x.badgerOptions(mode).WithCompactL0OnClose(mode == normal && unmerged >= maxUnmerged))
		if err == nil {
			x.db = db
		}
		return err
	})
}

// removeEmptyLogs clears what a kill leaves while Badger creates or deletes a
// log. Such a file holds nothing, but fails the next Open.
func removeEmptyLogs(dir string) error {
	entries, _ := os.ReadDir(dir) // Open reports a directory that it cannot use
	for _, entry := range entries {
		name := entry.Name()
		if ext := filepath.Ext(name); ext != ".mem" && ext != ".vlog" && name != "DISCARD" {
			continue
		}
		if info, err := entry.Info(); err == nil && info.Size() == 0 {
			if err := os.Remove(filepath.Join(dir, name)); err != nil {
				return err
			}
		}
	}
	return nil
}

// restoreIndex reopens an index that was opened on a full disk, once there is room.
func (s *Store) restoreIndex() error {
	x := s.index
	if x.mode() == normal || s.space.free() < s.space.workingRoom()+x.unflushed() {
		return nil
	}
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	// Lock would block a reader that is inside another read, and so deadlock.
	for !x.inUse.TryLock() {
		time.Sleep(time.Millisecond)
	}
	err := x.db.Close()
	if err == nil {
		var replaced bool
		if replaced, err = x.open(s.space, false); replaced {
			s.janitor.swept = false
		}
	}
	if x.db.IsClosed() {
		x.db, _ = badger.Open(x.badgerOptions(standIn)) // needs no disk, so it cannot fail
		x.tree.Store(newTree(x.db))
		x.currentMode.Store(int32(standIn))
	}
	x.inUse.Unlock()
	s.usage = s.loadUsage()
	return err
}

// compact makes Badger drop deleted entries, if there is room to. It has no call
// for that, but dropping a prefix flushes the memtable, and Flatten does the rest.
func (s *Store) compact(ctx context.Context) (done bool, _ error) {
	if s.index.mode() != normal || s.space.free() < s.space.workingRoom()/2 {
		return false, nil
	}
	// Dropping a prefix can compact tables without listing them for checkCompaction.
	if err := s.index.checkAll(ctx); err != nil {
		return false, err
	}
	db, marker := s.index.db, []byte{prefixMarker}
	s.writeMu.Lock() // Badger refuses writes while it drops a prefix
	err := db.Update(func(txn *badger.Txn) error { return txn.Set(marker, nil) })
	if err == nil {
		err = db.DropPrefix(marker)
	}
	s.writeMu.Unlock()
	if err != nil {
		return false, err
	}
	return true, db.Flatten(1)
}
