package cache

import (
	"crypto/rand"
	"errors"
	"os"

	"repoproxy/internal/maven/checksum"
)

// Staged is a body that has been hashed and written, but has no record yet.
// Staging is most of the work of storing, and any number of goroutines may do it.
type Staged struct {
	store  *Store
	size   int64
	sums   checksum.Sums
	inline []byte
	temp   string
	// err is why it cannot be stored.
	err error
}

// Stage prepares body for Bulk.Add, and keeps using it until Discard. A failure to
// write it shows in Bulk.Flush.
func (s *Store) Stage(body []byte) *Staged {
	staged := &Staged{store: s, size: int64(len(body)), sums: checksum.Of(body)}
	switch {
	case staged.size <= maxInline:
		staged.inline = body
	case s.tooLarge(staged.size):
		staged.err = ErrNoSpace
	default:
		staged.err = s.space.use(staged.size, func() error { return staged.write(body) })
	}
	return staged
}

func (s *Staged) write(body []byte) error {
	temp, file, err := s.store.createTemp()
	if err != nil {
		return err
	}
	s.temp = temp
	if _, err = file.Write(body); err == nil && !canSyncAll {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	return s.store.seal(temp, s.sums.SHA256)
}

// SHA256 is the digest of the body.
func (s *Staged) SHA256() [32]byte { return s.sums.SHA256 }

// Discard removes what was written, unless it has been stored.
func (s *Staged) Discard() {
	if s.temp != "" {
		_ = s.store.root.Remove(s.temp) // what is left is swept at the next start
		s.temp = ""
	}
}

// tooLarge reports whether a body would evict everything else, and then itself.
func (s *Store) tooLarge(size int64) bool { return s.opts.MaxSize > 0 && size > s.opts.MaxSize*8/10 }

func (s *Store) createTemp() (name string, _ *os.File, _ error) {
	name = tempDir + "/" + rand.Text()
	file, err := s.root.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	return name, file, err
}
