package cache

import (
	"context"
	"encoding/hex"
	"hash"
	"io"
	"sync"

	"golang.org/x/sync/errgroup"

	"repoproxy/internal/maven/checksum"
)

// twoCores is how many bytes at once are worth waking a second core to hash.
const twoCores = 128 << 10

// digest is a hash that may lag behind the writer and catch up from the file.
type digest struct {
	hash hash.Hash
	upTo int64
}

// digest hashes p, the body's next bytes, unless the body is huge. Then SHA-1,
// which verification usually needs, follows on another core, and the rest wait.
func (s *Spool) digest(p []byte) {
	if !s.PassesThrough() && s.file != nil && max(s.declared, s.size) >= hugeBody {
		if s.stopTrailing == nil {
			s.trail(&s.digests[checksum.SHA1])
		}
		return
	}
	hash := func(algorithms ...checksum.Algorithm) {
		for _, a := range algorithms {
			if d := &s.digests[a]; d.upTo == s.size {
				d.hash.Write(p)
				d.upTo += int64(len(p))
			}
		}
	}
	// Each half has one of the two slow digests.
	if len(p) < twoCores {
		hash(checksum.MD5, checksum.SHA1)
	} else {
		var other sync.WaitGroup
		defer other.Wait()
		other.Go(func() { hash(checksum.MD5, checksum.SHA1) })
	}
	hash(checksum.SHA256, checksum.SHA512)
}

func (s *Spool) trail(d *digest) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	s.stopTrailing = func() { cancel(); <-done }
	go func() {
		defer close(done)
		buffer := make([]byte, 256<<10)
		var onDisk int64
		for ctx.Err() == nil && s.await(ctx, func() bool { onDisk = s.onDisk; return onDisk > d.upTo }) == nil {
			if s.hashFromFile(d, onDisk, buffer) != nil {
				return // catchUp meets the error again
			}
		}
	}()
}

func (s *Spool) hashFromFile(d *digest, end int64, buffer []byte) error {
	n, err := io.CopyBuffer(d.hash, io.NewSectionReader(s.file, d.upTo, max(end-d.upTo, 0)), buffer)
	d.upTo += n
	return err
}

// catchUp brings the given digests, or all of them, up to the end of the body.
// One lags only while the whole body is in the file.
func (s *Spool) catchUp(algorithms ...checksum.Algorithm) error {
	if s.stopTrailing != nil {
		s.stopTrailing()
	}
	if all := checksum.Algorithms(); len(algorithms) == 0 {
		algorithms = all[:]
	}
	var group errgroup.Group
	for _, a := range algorithms {
		if d := &s.digests[a]; d.upTo < s.size {
			group.Go(func() error {
				if err := s.hashFromFile(d, s.size, make([]byte, 256<<10)); err != nil || d.upTo == s.size {
					return err
				}
				return io.ErrUnexpectedEOF
			})
		}
	}
	return group.Wait()
}

// Sum returns a digest, in hex, of all that was appended.
func (s *Spool) Sum(a checksum.Algorithm) (string, error) {
	err := s.catchUp(a)
	return hex.EncodeToString(s.digests[a].hash.Sum(nil)), err
}
