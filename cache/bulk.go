package cache

import (
	"crypto/rand"
	"errors"
	"io"
	"os"

	"repoproxy/internal/maven/checksum"
)

// Bulk stores many files without waiting for the disk after each. A power cut
// before Sync can damage their bodies, which a read then takes for a miss.
// One goroutine may use it at a time.
type Bulk struct {
	store  *Store
	buffer []byte
}

// NewBulk starts a run of writes that the caller ends with Sync.
func (s *Store) NewBulk() *Bulk { return &Bulk{s, make([]byte, 256<<10)} }

// Put is like Store.Put for a body of record.Size bytes. It reads body to its
// end, and stores nothing if that fails.
func (b *Bulk) Put(key Key, record Record, body io.Reader) error {
	spool := b.store.NewSpool(record.Size)
	defer spool.Close(nil)
	for {
		n, err := fill(b.buffer, body)
		ended := errors.Is(err, io.EOF)
		if err != nil && !ended {
			return err
		}
		if spool.size == 0 && n <= maxInline {
			_, err := b.store.Put(key, record, b.buffer[:n])
			return err
		}
		if err := spool.toDisk(b.buffer[:n]); err != nil {
			return err
		}
		if ended {
			return b.commit(spool, key, record)
		}
	}
}

// fill differs from io.ReadFull in telling the end of a body from its breaking off.
func fill(buffer []byte, body io.Reader) (filled int, err error) {
	for filled < len(buffer) && err == nil {
		var n int
		n, err = body.Read(buffer[filled:])
		filled += n
	}
	return filled, err
}

func (b *Bulk) commit(spool *Spool, key Key, record Record) error {
	if !canSyncAll {
		_, err := spool.Commit(key, record)
		return err
	}
	if err := spool.catchUp(); err != nil {
		return err
	}
	record.Size = spool.size
	for _, a := range checksum.Algorithms() {
		spool.digests[a].hash.Sum(record.Sums.Bytes(a)[:0])
	}
	_, err := b.store.put(key, record, nil, spool.temp)
	if err == nil {
		spool.temp = ""
	}
	return err
}

// Sync returns once the bodies that were put are on the disk.
func (b *Bulk) Sync() error { return syncAll(b.store.opts.Dir) }

// Scratch is a temporary file on the cache's disk. Its writes fail with
// ErrNoSpace before they fill the disk.
type Scratch struct {
	store *Store
	name  string
	file  *os.File
}

// NewScratch returns an empty file, which Close or else the next start removes.
func (s *Store) NewScratch() (*Scratch, error) {
	name := tempDir + "/" + rand.Text()
	file, err := s.root.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	return &Scratch{s, name, file}, nil
}

// Write appends. It may go below MinFree, so that a cache that has stopped
// storing can still be exported.
func (s *Scratch) Write(p []byte) (int, error) {
	if space := s.store.space; space.free()-int64(len(p)) < space.workingRoom() {
		return 0, ErrNoSpace
	}
	return s.file.Write(p)
}

// ReadAt reads what was written.
func (s *Scratch) ReadAt(p []byte, offset int64) (int, error) { return s.file.ReadAt(p, offset) }

// Close removes the file.
func (s *Scratch) Close() error { return errors.Join(s.file.Close(), s.store.root.Remove(s.name)) }
