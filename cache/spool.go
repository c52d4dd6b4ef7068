package cache

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"repoproxy/internal/maven/checksum"
)

const (
	// window is how much of a body that cannot be stored is held in memory.
	window = 2 << 20
	// chunk is how much is read or hashed at once, unless the body is huge.
	chunk = 256 << 10
	// readerGrace is how long such a body waits for its first reader.
	readerGrace = 2 * time.Second
	// hugeBody is the size from which readers wait for verification only, and
	// not for the other three digests and the fsync, which take seconds.
	hugeBody = 64 << 20
)

var errAbandoned = errors.New("download cannot be stored and has no reader")

// Spool is a download in progress: one goroutine writes it while any number
// read it. It starts in memory and moves to a temporary file. If the disk has no
// room it goes on as a window in memory that moves at its slowest reader's pace.
type Spool struct {
	store    *Store
	declared int64
	unstored chan struct{} // closed when the body turns out not to fit

	// Only the writer uses these.
	digests  [4]digest
	temp     string
	trailing *trailer
	buffer   []byte

	mu        sync.Mutex
	changed   chan struct{} // closed, and replaced, when anything below changes
	file      *os.File      // holds [0, onDisk)
	fileName  string        // its name until it is stored
	onDisk    int64
	tail      []byte // holds [tailStart, size)
	tailStart int64
	size      int64
	readers   map[*SpoolReader]struct{}
	hadReader bool
	ended     bool  // nothing more is written
	err       error // why it ended, if not verified
	closed    bool
}

// NewSpool starts a body of the declared size, which is negative if unknown.
// The caller must Close it.
func (s *Store) NewSpool(declared int64) *Spool {
	spool := &Spool{store: s, declared: declared, unstored: make(chan struct{}), changed: make(chan struct{}), readers: map[*SpoolReader]struct{}{}}
	for _, a := range checksum.Algorithms() {
		spool.digests[a].hash = a.New()
	}
	return spool
}

// Append adds p to the body. It blocks only while a body that cannot be stored
// waits for its readers.
func (s *Spool) Append(ctx context.Context, p []byte) error {
	if !s.PassesThrough() && s.size+int64(len(p)) > maxInline {
		err := s.toDisk(p)
		if err == nil {
			return nil
		}
		if !errors.Is(err, ErrNoSpace) {
			s.store.log.Warn("could not write to the cache; passing the file through", "error", err)
		}
		if err := s.catchUp(); err != nil {
			return err
		}
		close(s.unstored)
	}
	s.digest(p)
	s.update(func() { s.tail, s.size = append(s.tail, p...), s.size+int64(len(p)) })
	return s.slideWindow(ctx)
}

// AppendFrom appends what one Read of from gives, and returns that Read's error if
// Append has none. It spares a huge body a copy.
func (s *Spool) AppendFrom(ctx context.Context, from io.Reader) (int, error) {
	if s.buffer == nil {
		length := int64(chunk)
		if s.declared >= 0 {
			length = min(length, s.declared+1)
		}
		s.buffer = make([]byte, length)
	}
	buffer := s.buffer
	if s.trailing != nil {
		buffer = s.trailing.next
	}
	// Writes that end at a multiple of their length cost Linux a quarter less.
	n, err := from.Read(buffer[:len(buffer)-int(s.size%int64(len(buffer)))])
	return n, cmp.Or(s.Append(ctx, buffer[:n]), err)
}

// toDisk writes the tail, if any, and p to the temporary file.
func (s *Spool) toDisk(p []byte) error {
	store, total := s.store, s.size+int64(len(p))
	if store.tooLarge(max(s.declared, total)) {
		return ErrNoSpace
	}
	if s.file == nil {
		if !store.space.has(max(s.declared, total)) {
			return ErrNoSpace
		}
		temp, file, err := store.createTemp()
		if err != nil {
			return err
		}
		s.temp = temp
		s.update(func() { s.file, s.fileName = file, temp })
	}
	err := store.space.use(total-s.onDisk, func() error {
		if len(s.tail) > 0 {
			if _, err := s.file.Write(s.tail); err != nil {
				return err
			}
		}
		_, err := s.file.Write(p)
		return err
	})
	if err != nil {
		return err
	}
	s.digest(p)
	s.update(func() { s.tail, s.tailStart, s.onDisk, s.size = nil, total, total, total })
	return nil
}

// Commit stores the body under key, which the caller must have verified, and
// lets readers finish. The record is complete even if the error is not nil,
// which only says that the body was not stored.
func (s *Spool) Commit(key Key, record Record) (Record, error) {
	end := func() { s.ended = true }
	defer s.update(end)
	if s.size >= hugeBody {
		s.update(end)
	}
	hashErr := s.catchUp()
	record.Size = s.size
	for _, a := range checksum.Algorithms() {
		s.digests[a].hash.Sum(record.Sums.Bytes(a)[:0])
	}
	switch {
	case hashErr != nil:
		return Record{}, hashErr
	case s.PassesThrough():
		return stamped(record), ErrNoSpace
	case s.file == nil:
		return s.store.put(key, record, s.tail, "")
	}
	if err := s.file.Sync(); err != nil {
		return stamped(record), err
	}
	record, err := s.store.put(key, record, nil, s.temp)
	if err == nil {
		s.temp = ""
	}
	return record, err
}

// Close ends the writer's use. Unless Commit was called, readers get cause.
func (s *Spool) Close(cause error) {
	s.stopTrailing()
	s.buffer = nil // slow readers keep the Spool
	if s.temp != "" {
		_ = s.store.root.Remove(s.temp) // what is left is swept at the next start
	}
	s.update(func() {
		if !s.ended {
			s.ended, s.err = true, cmp.Or(cause, io.ErrUnexpectedEOF)
		}
		s.closed = true
		s.closeFileIfUnused()
	})
}

func (s *Spool) closeFileIfUnused() {
	if s.closed && len(s.readers) == 0 && s.file != nil {
		_ = s.file.Close() // it was synced, or is not wanted
		s.file = nil
	}
}

// update runs change under the lock and wakes all who wait.
func (s *Spool) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	close(s.changed)
	s.changed = make(chan struct{})
}

// await runs ready under the lock, at once and after each change, until it holds.
func (s *Spool) await(ctx context.Context, ready func() bool) error {
	for {
		s.mu.Lock()
		done, changed := ready(), s.changed
		s.mu.Unlock()
		if done {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
