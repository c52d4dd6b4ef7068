package cache

import (
	"errors"
	"os"
)

// Scratch is a temporary file on the cache's disk. Its writes fail with
// ErrNoSpace before they fill the disk.
type Scratch struct {
	store *Store
	name  string
	file  *os.File
}

// NewScratch returns an empty file, which Close or else the next start removes.
func (s *Store) NewScratch() (*Scratch, error) {
	name, file, err := s.createTemp()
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
