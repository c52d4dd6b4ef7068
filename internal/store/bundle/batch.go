package bundle

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"runtime"
	"sync"

	"repoproxy/cache"
)

// Hashing is most of the work of reading a bundle, so its entries are taken in batches,
// which are hashed on several cores and visited in order.
const (
	batchBytes = 2 << 20
	// checkBytes is enough where SHA-256 is all the work.
	checkBytes   = 512 << 10
	batchEntries = 128
	// maxHashers bounds the memory. More would wait for the one visitor.
	maxHashers = 4
)

// item is an entry with its bytes.
type item struct {
	entry
	// data has matched the manifest by the time that the visitor sees it. A file that is too
	// large for a batch has stream instead, which fails at its end unless it matches.
	data   []byte
	stream io.Reader
	// staged is data, made ready for the cache.
	staged *cache.Staged
	// sound is set if the cache was found to have these bytes undamaged.
	sound bool
}

func (it *item) body() io.Reader {
	if it.stream != nil {
		return it.stream
	}
	return bytes.NewReader(it.data)
}

// replace gives the item other bytes.
func (it *item) replace(data []byte) {
	it.discard()
	it.data, it.stream, it.staged = data, nil, nil
}

func (it *item) discard() {
	if it.staged != nil {
		it.staged.Discard()
	}
}

type batch struct {
	items  []item
	buffer []byte
	// good counts the items before the first that is altered, and err is what ends the
	// bundle after those. Both are final once hashed is closed.
	good    int
	err     error
	hashed  chan struct{}
	visited chan struct{}
}

func (b *batch) hash(prepare func(*item)) {
	defer close(b.hashed)
	for ; b.good < len(b.items); b.good++ {
		it := &b.items[b.good]
		if it.Absent || it.stream != nil {
			continue
		}
		var sum [sha256.Size]byte
		if prepare(it); it.staged != nil {
			sum = it.staged.SHA256()
		} else {
			sum = sha256.Sum256(it.data)
		}
		if hex.EncodeToString(sum[:]) != it.SHA256 {
			b.err = errAltered(it.Member)
			return
		}
	}
}

// each visits every entry in order, in batches of up to size bytes, until the bundle's first
// fault. Before that, prepare sees the files in memory, on any goroutine and as yet
// unchecked. A stream is checked even if the visitor leaves it unread.
func (r *reader) each(size int, prepare func(*item), visit func([]item) error) error {
	hashers := min(runtime.GOMAXPROCS(0), maxHashers)
	ctx, stop := context.WithCancel(context.Background())
	// One more is being filled, and one visited.
	s := &splitter{reader: r, size: size, ctx: ctx, stop: stop, prepare: prepare, filled: make(chan *batch, hashers), spare: make(chan []byte, hashers+2)}
	s.running.Go(s.run)
	defer s.running.Wait()
	defer func() {
		stop()
		for b := range s.filled {
			s.release(b)
		}
	}()
	for b := range s.filled {
		if err := s.visit(b, visit); err != nil {
			return err
		}
	}
	return nil
}

// splitter reads a bundle into batches, until ctx ends. Its owner empties filled.
type splitter struct {
	*reader
	ctx     context.Context
	stop    context.CancelFunc
	size    int
	prepare func(*item)
	filled  chan *batch
	spare   chan []byte
	running sync.WaitGroup
	current *batch
}

func (s *splitter) run() {
	defer close(s.filled)
	s.current = s.newBatch()
	entries, err := readManifest(fromStart(s.manifest))
	if err == nil {
		err = entries.each(s.add)
	}
	if err == nil {
		err = s.archive.finish()
	}
	s.current.err = err
	s.pass()
}

func (s *splitter) newBatch() *batch {
	return &batch{hashed: make(chan struct{}), visited: make(chan struct{})}
}

// pass hands on the current batch, and starts another.
func (s *splitter) pass() {
	b := s.current
	s.running.Go(func() { b.hash(s.prepare) })
	s.filled <- b
	s.current = s.newBatch()
}

func (s *splitter) add(e entry) error {
	if b := s.current; len(b.items) == batchEntries || len(b.items) > 0 && !e.Absent && e.Size > int64(s.size-len(b.buffer)) {
		s.pass()
	}
	if err := s.ctx.Err(); err != nil {
		return err
	} else if e.Absent {
		s.current.items = append(s.current.items, item{entry: e})
		return nil
	}
	read := s.hold
	if e.Size > int64(s.size) {
		read = s.lend
	}
	if err := s.open(e.Member, e.Size); err != nil {
		return err
	} else if err := read(e); err != nil {
		return err
	}
	return s.checkSidecar(e)
}

// hold reads a file into the current batch.
func (s *splitter) hold(e entry) error {
	b := s.current
	if b.buffer == nil {
		select {
		case b.buffer = <-s.spare:
		default:
			b.buffer = make([]byte, 0, s.size)
		}
	}
	start := len(b.buffer)
	b.buffer = b.buffer[:start+int(e.Size)]
	if _, err := io.ReadFull(s.archive.tar, b.buffer[start:]); err != nil {
		return readError(e.Member, err)
	}
	b.items = append(b.items, item{entry: e, data: b.buffer[start:]})
	return nil
}

// lend lets the visitor read a large file from the archive itself.
func (s *splitter) lend(e entry) error {
	b, body := s.current, &checkedBody{s.archive.tar, e.Member, e.SHA256, sha256.New()}
	b.items = append(b.items, item{entry: e, stream: body})
	s.pass()
	<-b.visited
	if err := s.ctx.Err(); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, body)
	return err
}

func (s *splitter) visit(b *batch, visit func([]item) error) (err error) {
	defer func() {
		if err != nil {
			s.stop() // first, or lend would read on
		}
		s.release(b)
	}()
	if <-b.hashed; b.good > 0 {
		if err := visit(b.items[:b.good]); err != nil {
			return err
		}
	}
	return b.err
}

func (s *splitter) release(b *batch) {
	<-b.hashed
	for _, it := range b.items {
		it.discard()
	}
	if b.buffer != nil {
		s.spare <- b.buffer[:0]
	}
	close(b.visited)
}
