package cache

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"os"
)

// SpoolReader reads a Spool as it grows. What it returns is unverified until
// Wait or a Read at the end succeeds. One goroutine may use it at a time.
type SpoolReader struct {
	ctx    context.Context
	spool  *Spool
	offset int64
	// needed is the first byte that it may still read. It is guarded by spool.mu.
	needed int64
}

// NewReader returns a reader whose waits end with ctx, or ErrGone if the start
// of the body is no longer held. The caller must Close it.
func (s *Spool) NewReader(ctx context.Context) (reader *SpoolReader, err error) {
	s.update(func() {
		if s.tailStart > s.onDisk || s.onDisk > 0 && s.file == nil {
			err = ErrGone
			return
		}
		reader = &SpoolReader{ctx: ctx, spool: s}
		s.readers[reader], s.hadReader = struct{}{}, true
	})
	return reader, err
}

// Joinable reports whether the start of the body is still held.
func (s *Spool) Joinable() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tailStart == s.onDisk
}

// Unstored is closed when the body turns out not to fit in the cache.
func (s *Spool) Unstored() <-chan struct{} { return s.unstored }

// PassesThrough reports whether Unstored is closed.
func (s *Spool) PassesThrough() bool {
	select {
	case <-s.unstored:
		return true
	default:
		return false
	}
}

// AwaitReader gives clients a moment to start reading a body that only this
// Spool holds, and reports whether any did.
func (s *Spool) AwaitReader(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, readerGrace)
	defer cancel()
	return s.await(ctx, func() bool { return s.hadReader }) == nil
}

// slideWindow drops what every reader has passed, waiting for them if need be.
func (s *Spool) slideWindow(ctx context.Context) error {
	if len(s.tail) <= window {
		return nil
	}
	s.AwaitReader(ctx)
	abandoned := false
	err := s.await(ctx, func() bool {
		keepFrom := s.size - window/2
		for reader := range s.readers {
			if reader.needed < keepFrom {
				return false
			}
		}
		s.tail, s.tailStart = s.tail[:copy(s.tail, s.tail[keepFrom-s.tailStart:])], keepFrom
		abandoned = len(s.readers) == 0
		return true
	})
	if abandoned {
		return errAbandoned
	}
	return err
}

func (r *SpoolReader) Read(p []byte) (n int, err error) {
	s := r.spool
	r.need(r.offset)
	var inFile int64
	waitErr := s.await(r.ctx, func() bool {
		switch {
		case s.err != nil:
			err = s.err
		case r.offset < s.onDisk:
			inFile = min(s.onDisk-r.offset, int64(len(p)))
		case r.offset < s.tailStart:
			err = ErrGone
		case r.offset < s.size:
			n = copy(p, s.tail[r.offset-s.tailStart:])
		case s.ended:
			err = io.EOF
		default:
			return false
		}
		return true
	})
	if waitErr != nil {
		return 0, waitErr
	}
	if inFile > 0 {
		n, err = s.file.ReadAt(p[:inFile], r.offset)
	}
	r.offset += int64(n)
	return n, err
}

// SendTo copies up to n bytes to w as they arrive, straight from the Spool's file, which
// lets a socket use sendfile. It stops short, with no error, where only Read can go on or
// tell what is wrong. An error is that of the copy.
func (r *SpoolReader) SendTo(w io.Writer, n int64) (sent int64, _ error) {
	var file *os.File
	for sent < n {
		inFile, inMemory, name := r.awaitPart(n - sent)
		var part io.Reader = bytes.NewReader(inMemory)
		if inFile > 0 && file == nil {
			// sendfile moves the file's position, so each reader needs its own.
			var err error
			if file, err = r.spool.store.root.Open(name); err != nil {
				break // it has just been stored
			}
			defer file.Close()
			if _, err := file.Seek(r.offset, io.SeekStart); err != nil {
				break
			}
		}
		if inFile > 0 {
			part = io.LimitReader(file, inFile)
		}
		copied, err := io.Copy(w, part)
		if r.offset, sent = r.offset+copied, sent+copied; err != nil || copied == 0 {
			return sent, err
		}
	}
	return sent, nil
}

// awaitPart returns how many of the next n bytes are in the file of that name, or else those
// that have yet to move there. It returns neither if no more will be.
func (r *SpoolReader) awaitPart(n int64) (inFile int64, inMemory []byte, name string) {
	s := r.spool
	_ = s.await(r.ctx, func() bool { // Read meets the error again
		switch {
		case s.err != nil:
		case r.offset < s.onDisk:
			inFile, name = min(s.onDisk-r.offset, n), s.fileName
		case s.PassesThrough():
		case r.offset < s.size:
			inMemory = bytes.Clone(s.tail[r.offset:min(s.size, r.offset+n)])
		default:
			return s.ended
		}
		return true
	})
	return inFile, inMemory, name
}

// Seek moves within the body. Seeking from the end needs its size to be known.
func (r *SpoolReader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += r.offset
	case io.SeekEnd:
		size := r.Size()
		if size < 0 {
			return 0, errors.New("size is not known yet")
		}
		offset += size
	}
	r.offset = offset
	return offset, nil
}

// Size is the length of the whole body, or negative while that is unknown.
func (r *SpoolReader) Size() int64 {
	s := r.spool
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended && s.err == nil {
		return s.size
	}
	return s.declared
}

func (r *SpoolReader) need(offset int64) {
	if r.spool.PassesThrough() {
		r.spool.update(func() { r.needed = offset })
	}
}

// Wait gives up the unread bytes, and returns nil once the body is verified.
func (r *SpoolReader) Wait() error {
	s := r.spool
	s.update(func() { r.needed = math.MaxInt64 })
	if err := s.await(r.ctx, func() bool { return s.ended }); err != nil {
		return err
	}
	return s.err
}

// Close detaches the reader.
func (r *SpoolReader) Close() error {
	s := r.spool
	s.update(func() {
		delete(s.readers, r)
		s.closeFileIfUnused()
	})
	return nil
}
