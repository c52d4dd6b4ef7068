// Package cache keeps what upstreams answered. Badger holds the records and the
// small bodies; large bodies are files named by their SHA-256.
//
// A body is written before its record and removed after it, and is checked
// against the record when it is read. So a crash at any point leaves a miss at
// worst, and an orphaned file that the next start sweeps.
package cache

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/gofrs/flock"
)

// FormatVersion is the layout of the data directory that this package writes.
const FormatVersion = 1

// Entries of the data directory.
const (
	formatFile  = "FORMAT"
	lockFile    = "lock"
	indexDir    = "index"
	blobDir     = "blobs"
	tempDir     = "blobs/tmp"
	reserveFile = "reserve"
	// cleanFile exists only while the directory is closed and has no orphaned blob.
	cleanFile = "clean"
)

var (
	// ErrInUse means that another process has the data directory open.
	ErrInUse = errors.New("in use by another repoproxy")
	// ErrNoSpace means that something was not stored, to keep the disk from filling.
	ErrNoSpace = errors.New("no room in the cache")
	// ErrGone means that a body was evicted, replaced or found damaged after its
	// record was read. Looking the key up again gives the current state.
	ErrGone = errors.New("cached body is gone")
)

// Options configure a Store.
type Options struct {
	Dir string
	// MaxSize bounds the bytes on disk. Zero means that nothing is ever evicted.
	MaxSize int64
	// MinFree is the free space below which nothing more is stored.
	MinFree int64
	// AwaitProtector puts off eviction until Protect is called.
	AwaitProtector bool
	// Logger defaults to discarding.
	Logger *slog.Logger
}

// Store is a cache in one data directory. It is safe for concurrent use.
type Store struct {
	opts     Options
	log      *slog.Logger
	lock     *flock.Flock
	root     *os.Root
	index    *index
	space    *space
	verified verifiedBlobs
	versions *versions
	recency  *recency
	janitor  janitor

	protect atomic.Pointer[Protector]

	evictions, damaged atomic.Int64

	// writeMu orders every change to the index and to blob files, so that a
	// removal cannot hit a blob that was just stored again.
	writeMu     sync.Mutex
	usage       Usage
	watchers    []func(Change)
	winWatchers []func(Change)
}

// Open creates or opens the data directory, and holds it until Close.
func Open(opts Options) (_ *Store, err error) {
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	s := &Store{opts: opts, log: opts.Logger, versions: newVersions(), recency: newRecency()}
	defer func() {
		if err != nil {
			err = fmt.Errorf("data directory %s: %w", opts.Dir, errors.Join(err, s.release()))
		}
	}()
	if err := s.claimDirectory(); err != nil {
		return nil, err
	}
	s.space = &space{dir: opts.Dir, minFree: opts.MinFree, reserve: maxReserve, log: s.log}
	if opts.MaxSize > 0 {
		s.space.reserve = min(maxReserve, opts.MaxSize/32)
	}
	s.space.reserved.Store(allocated(opts.Dir, reserveFile))
	s.index = &index{dir: filepath.Join(opts.Dir, indexDir), log: s.log, versions: s.versions}
	s.space.indexBytes.Store(allocated(s.index.dir, "*"))
	wasClean := s.root.Remove(cleanFile) == nil
	replaced, err := s.index.open(s.space, wasClean)
	if err != nil {
		return nil, err
	}
	s.usage = s.loadUsage()
	s.janitor = janitor{store: s, wake: make(chan struct{}, 1), swept: wasClean && !replaced && s.usage.Files > 0}
	s.janitor.start()
	return s, nil
}

// InUse reports whether a Store has a directory open, in any process.
func InUse(dir string) bool {
	lock := flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return err == nil && !free
}

// claimDirectory takes the lock, checks the format and sweeps partial downloads.
func (s *Store) claimDirectory() (err error) {
	if err := os.MkdirAll(s.opts.Dir, 0o700); err != nil {
		return err
	}
	s.lock = flock.New(filepath.Join(s.opts.Dir, lockFile))
	if locked, err := s.lock.TryLock(); err != nil {
		return err
	} else if !locked {
		return fmt.Errorf("%w; stop it, or choose another directory with --data", ErrInUse)
	}
	if s.root, err = os.OpenRoot(s.opts.Dir); err != nil {
		return err
	}
	if err := s.checkFormat(); err != nil {
		return err
	}
	if err := s.root.RemoveAll(tempDir); err != nil {
		return err
	}
	return s.root.MkdirAll(tempDir, 0o700)
}

func (s *Store) checkFormat() error {
	text, err := s.root.ReadFile(formatFile)
	if errors.Is(err, fs.ErrNotExist) {
		// Sweeping and eviction delete below these names, so they must be ours.
		for _, name := range []string{indexDir, blobDir} {
			if _, err := s.root.Stat(name); err == nil {
				return fmt.Errorf("it has %s/ but no %s file, so it is not repoproxy's; choose an empty directory", name, formatFile)
			}
		}
	} else if err != nil {
		return err
	}
	if len(text) == 0 {
		return s.root.WriteFile(formatFile, []byte(strconv.Itoa(FormatVersion)+"\n"), 0o600)
	}
	if found := strings.TrimSpace(string(text)); found != strconv.Itoa(FormatVersion) {
		return fmt.Errorf("it has format %.20q and this repoproxy reads format %d; upgrade repoproxy, or choose another directory", found, FormatVersion)
	}
	return nil
}

// Close releases the directory. Nothing may use the Store during or after it.
func (s *Store) Close() error {
	s.janitor.stop()
	<-s.janitor.done
	err := s.saveRecency()
	if errors.Is(err, ErrNoSpace) {
		err = nil
	}
	if s.index.mode() < readOnly && s.space.free() < s.index.closingRoom(s.space) {
		// Closing writes a table, which would end in SIGBUS. The log has it all.
		s.log.Warn("the disk is too full to close the index; the next start recovers it")
	} else if err = errors.Join(err, s.index.db.Close()); err == nil && s.janitor.swept {
		_ = s.root.WriteFile(cleanFile, nil, 0o600) // without it the next start sweeps
	}
	return errors.Join(err, s.release())
}

func (s *Store) release() error {
	var errs []error
	if s.root != nil {
		errs = append(errs, s.root.Close())
	}
	if s.lock != nil {
		errs = append(errs, s.lock.Close())
	}
	return errors.Join(errs...)
}

// Change reports that a file or an absence was stored, or that a file was removed.
type Change struct {
	Key     Key
	Record  Record
	Removed bool
}

// Watch calls fn for every Change, in order. It runs inside the write, so it
// must be quick and must not call the Store.
func (s *Store) Watch(fn func(Change)) {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	s.watchers = append(s.watchers, fn)
}

// WatchWins is Watch for each Update that changes a record's Repositories or Outranks.
func (s *Store) WatchWins(fn func(Change)) {
	s.writeMu.Lock()
	defer s.writeMu.Unlock()
	s.winWatchers = append(s.winWatchers, fn)
}
