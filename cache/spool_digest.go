package cache

import (
	"encoding/hex"
	"hash"
	"io"
	"slices"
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
		if d := &s.digests[checksum.SHA1]; d.upTo == s.size {
			if s.trailing == nil {
				s.trailing = trail(d.hash)
			}
			s.trailing.write(p)
			d.upTo += int64(len(p))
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

// trailer feeds a hash on a goroutine of its own. It takes the bytes in memory, which costs
// less than reading the file back.
type trailer struct {
	full, free chan []byte
	done       chan struct{}
	// next is the buffer that is filled next. Bytes that were read into it are not copied.
	next []byte
}

const (
	// hugeChunk takes the kernel a third less time for each byte than chunk does.
	hugeChunk = 1 << 20
	// trailChunks is how far a trailer may be behind before it holds up the writer.
	trailChunks = 4
)

func trail(h hash.Hash) *trailer {
	t := &trailer{make(chan []byte, trailChunks), make(chan []byte, trailChunks+1), make(chan struct{}), make([]byte, hugeChunk)}
	for range trailChunks {
		t.free <- make([]byte, hugeChunk)
	}
	go func() {
		defer close(t.done)
		for buffer := range t.full {
			h.Write(buffer)
			t.free <- buffer[:hugeChunk]
		}
	}()
	return t
}

func (t *trailer) write(p []byte) {
	for part := range slices.Chunk(p, hugeChunk) {
		if &part[0] != &t.next[0] {
			copy(t.next, part)
		}
		t.full <- t.next[:len(part)]
		t.next = <-t.free
	}
}

// stopTrailing returns once the hash has had all that was written.
func (s *Spool) stopTrailing() {
	if s.trailing != nil {
		close(s.trailing.full)
		<-s.trailing.done
		s.trailing = nil
	}
}

func (s *Spool) hashFromFile(d *digest, end int64, buffer []byte) error {
	n, err := io.CopyBuffer(d.hash, io.NewSectionReader(s.file, d.upTo, max(end-d.upTo, 0)), buffer)
	d.upTo += n
	return err
}

// catchUp brings the given digests, or all of them, up to the end of the body.
// One lags only while the whole body is in the file.
func (s *Spool) catchUp(algorithms ...checksum.Algorithm) error {
	s.stopTrailing()
	if all := checksum.Algorithms(); len(algorithms) == 0 {
		algorithms = all[:]
	}
	var group errgroup.Group
	for _, a := range algorithms {
		if d := &s.digests[a]; d.upTo < s.size {
			group.Go(func() error {
				if err := s.hashFromFile(d, s.size, make([]byte, chunk)); err != nil || d.upTo == s.size {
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
