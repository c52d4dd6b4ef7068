package cache

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"repoproxy/internal/maven/checksum"
)

// Bulk stores many files without waiting for the disk after each. A power cut
// before Sync can damage their bodies, which a read then takes for a miss.
// One goroutine may use it at a time.
type Bulk struct {
	store  *Store
	buffer []byte
	queue  []queued
	// unsynced is set once a body has gone to a file.
	unsynced bool
}

type queued struct {
	key    Key
	record Record
	body   *Staged
}

// NewBulk starts a run of writes that the caller ends with Sync.
func (s *Store) NewBulk() *Bulk { return &Bulk{store: s, buffer: make([]byte, 256<<10)} }

// Add queues a file, or an absence if body is nil. Nothing shows in the Store before
// Flush, and the caller discards body only after that.
func (b *Bulk) Add(key Key, record Record, body *Staged) {
	if record.Absent = body == nil; record.Absent {
		body = &Staged{}
	}
	record.Size, record.Sums = body.size, body.sums
	b.queue = append(b.queue, queued{key, stamped(record), body})
}

// Queued reports whether Add has been given a key that matches since the last Flush.
func (b *Bulk) Queued(matches func(Key) bool) bool {
	return slices.ContainsFunc(b.queue, func(q queued) bool { return matches(q.key) })
}

// Flush stores the queue in order, many to a transaction, and empties it. It counts
// what was stored. An error starts with the first path that was not.
func (b *Bulk) Flush() (stored Usage, _ error) {
	rest := b.queue
	defer func() { b.queue = slices.Delete(b.queue, 0, len(b.queue)) }()
	for len(rest) > 0 {
		n, err := b.storeSome(rest)
		if err != nil {
			return stored, fmt.Errorf("%s: %w", rest[0].key.Path, err)
		}
		for _, q := range rest[:n] {
			stored.count(q.record, +1)
			b.unsynced, q.body.temp = b.unsynced || q.body.temp != "", ""
		}
		rest = rest[n:]
	}
	return stored, nil
}

// storeSome stores as many as fit a transaction, which is at least one.
func (b *Bulk) storeSome(queue []queued) (n int, _ error) {
	if err := queue[0].body.err; err != nil {
		return 0, err
	} else if !b.store.space.has(int64(len(queue[0].body.inline))) {
		return 0, ErrNoSpace
	}
	err := b.store.write(func(w *writer) error {
		for ; n < min(len(queue), writeBatch) && w.written < maxValue && queue[n].body.err == nil; n++ {
			q := &queue[n]
			if err := w.put(q.key, &q.record, q.body.inline, q.body.temp); err != nil {
				return err
			}
		}
		return nil
	})
	return n, err
}

// Put is like Store.Put for a body of record.Size bytes. It reads body to its
// end, and stores nothing if that fails. It does not wait its turn behind Add.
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
		spool.temp, b.unsynced = "", true
	}
	return err
}

// Sync returns once what was stored is on the disk. Unless that includes files, it
// does not wait for what other programs have written.
func (b *Bulk) Sync() error {
	if b.unsynced {
		return syncAll(b.store.opts.Dir)
	}
	return b.store.index.sync()
}
