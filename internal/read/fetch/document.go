package fetch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// MaxDocument bounds a merged document. Central's archetype catalog, the largest
// known, is about 15 MB.
const MaxDocument = 32 << 20

// SmallDocument is the size below which memory is not budgeted, so that ordinary
// metadata never queues behind a huge document.
const SmallDocument = 512 << 10

// Memory bounds what documents take in the whole server, since each is held whole
// and takes many times its size once parsed. Whoever has a share of one budget
// may wait for Parsed, and for no other.
type Memory struct {
	// Downloaded and Loaded count documents' bytes, and Parsed what merge takes for them.
	Downloaded, Loaded, Parsed *Budget
}

// NewMemory returns budgets that nobody has a share of.
func NewMemory() *Memory {
	return &Memory{newBudget(24 << 20), newBudget(24 << 20), newBudget(64 << 20)}
}

// Parse runs work, which gives documents to package merge, once there is room for that.
func (m *Memory) Parse(ctx context.Context, format merge.Format, documents [][]byte, work func() error) error {
	var cost int64
	for _, document := range documents {
		cost += format.Cost(document)
	}
	release, err := m.Parsed.Take(ctx, cost)
	if err != nil {
		return err
	}
	defer release()
	return work()
}

// ErrBusy refuses work that would wait for longer than a client does.
var ErrBusy = errors.New("too much large metadata is being merged; ask again")

// Budget is a number of bytes that work takes turns to use.
type Budget struct {
	size    int64
	shares  *semaphore.Weighted
	waiting atomic.Int64
}

func newBudget(size int64) *Budget { return &Budget{size: size, shares: semaphore.NewWeighted(size)} }

// Take waits for n bytes, or for all if there are not that many. It fails at once
// with ErrBusy if the queue would fill the budget too many times over.
func (b *Budget) Take(ctx context.Context, n int64) (release func(), _ error) {
	const maxTurns = 16
	if n = min(n, b.size); n < SmallDocument {
		return func() {}, nil
	}
	defer b.waiting.Add(-n)
	if b.waiting.Add(n) > maxTurns*b.size {
		return nil, ErrBusy
	}
	return func() { b.shares.Release(n) }, b.shares.Acquire(ctx, n)
}

// downloadDocument stores a document if it can be merged.
func (f *Fetch) downloadDocument(ctx context.Context, body Body, record cache.Record) error {
	from, size, err := body.Open()
	if err != nil {
		return err
	}
	tooLarge := fmt.Errorf("metadata is larger than %d MiB", MaxDocument>>20)
	if size > MaxDocument {
		return body.Reject(tooLarge)
	}
	var buffer bytes.Buffer
	expected := size
	if size < 0 {
		if expected, err = buffer.ReadFrom(io.LimitReader(from, SmallDocument)); err != nil {
			return err
		} else if expected == SmallDocument {
			expected = MaxDocument
		}
	}
	release, err := f.all.memory.Downloaded.Take(ctx, expected)
	if err != nil {
		return err
	}
	defer release()
	buffer.Grow(int(max(size, 0)) + bytes.MinRead)
	if _, err := buffer.ReadFrom(io.LimitReader(from, MaxDocument+1)); err != nil {
		return err
	} else if buffer.Len() > MaxDocument {
		return body.Reject(tooLarge)
	}
	document, format := buffer.Bytes(), *f.request.Format
	if record.Shared && checksum.Of(document).SHA256 != record.Sums.SHA256 {
		return body.Reject(errors.New("its copy does not match its SHA-256"))
	}
	if err := f.all.memory.Parse(ctx, format, [][]byte{document}, func() error {
		if err := format.Check(document); err != nil {
			return body.Reject(fmt.Errorf("sent unreadable metadata %w: %w", upstream.ErrPlaceholder, err))
		}
		return nil
	}); err != nil {
		return err
	}
	if response, ok := body.(*upstream.Response); ok && response.IsFromMirror() && f.isOlderThanCached(document) {
		return &upstream.Failure{Upstream: f.request.Key.Upstream, Err: errors.New("its URL fails, and a mirror has older metadata than the cache")}
	}
	if f.result.Record, err = f.all.store.Put(f.request.Key, record, document); err != nil {
		LogWrite(f.all.log, err)
		f.result.Unstored, f.result.Document = true, document
	}
	return nil
}

var lastUpdated = regexp.MustCompile(`<lastUpdated>\s*(\d{14})`)

// isOlderThanCached goes by what the documents say, since a mirror may date a file by when it copied it.
func (f *Fetch) isOlderThanCached(document []byte) bool {
	if f.request.Cached == nil {
		return false
	}
	cached, _ := f.all.store.Read(f.request.Key, *f.request.Cached) // one that is gone has no date
	before, now := lastUpdated.FindSubmatch(cached), lastUpdated.FindSubmatch(document)
	return before != nil && now != nil && bytes.Compare(now[1], before[1]) < 0
}
