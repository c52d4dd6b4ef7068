// Package shared is the cache that replicas share in a bucket. Each replica
// uploads what it fetches and looks there before it asks an upstream; they never
// talk to each other.
package shared

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
)

// suffix ends every object's name, so that on a server that keeps objects as
// files, a path that was asked for as a file cannot block a folder.
const suffix = ".entry"

func objectName(key cache.Key) string { return key.Upstream + "/" + key.Path + suffix }

// note is the part of a record that is stored with its object.
type note struct {
	Absent   bool      `json:"absent,omitempty"`
	SHA256   string    `json:"sha256,omitempty"`
	ETag     string    `json:"etag,omitempty"`
	Modified time.Time `json:"modified,omitzero"`
	Checked  time.Time `json:"checked"`
	Source   uint64    `json:"source"`
	Outranks []string  `json:"outranks,omitempty"`
	Imported bool      `json:"imported,omitempty"`
	// Repositories makes a new replica keep the releases that a reload has put below another upstream.
	Repositories []string `json:"repositories,omitempty"`
	RefersTo     string   `json:"refers_to,omitempty"`
}

func encodeNote(r cache.Record) string {
	text, _ := json.Marshal(note{r.Absent, r.Sums.Hex(checksum.SHA256), r.ETag, r.Modified, r.Checked, r.Source, r.Outranks, r.Imported, r.Repositories, r.RefersTo}) // it has only plain fields
	return base64.RawURLEncoding.EncodeToString(text)
}

func recordOf(object bucket.Object) (r cache.Record, ok bool) {
	var n note
	text, err := base64.RawURLEncoding.DecodeString(object.Note)
	if err != nil || json.Unmarshal(text, &n) != nil || len(n.SHA256) != 2*len(r.Sums.SHA256) {
		return r, false
	}
	r = cache.Record{Absent: n.Absent, Size: object.Size, ETag: n.ETag, Modified: n.Modified, Checked: n.Checked, Source: n.Source, Outranks: n.Outranks, Imported: n.Imported, Repositories: n.Repositories, RefersTo: n.RefersTo}
	if now := time.Now(); r.Checked.After(now) {
		r.Checked = now // the other replica's clock is ahead
	}
	_, err = hex.Decode(r.Sums.SHA256[:], []byte(n.SHA256))
	return r, err == nil
}

// Cache is safe for concurrent use.
type Cache struct {
	bucket *bucket.Bucket
	store  *cache.Store
	log    *slog.Logger

	queue *queue
	// purging is held for reading by each upload, so that none straddles a purge.
	purging sync.RWMutex
	// ctx ends the uploads, and closing asks them to finish the queue.
	ctx                 context.Context
	cancel, stopProbing context.CancelFunc
	closing             chan struct{}
	workers             sync.WaitGroup

	// failure is set from a failed probe or a stalled body until the next good probe, and the
	// bucket is left alone meanwhile. refusal is set while it answers but takes no uploads.
	failure, refusal atomic.Pointer[string]
	// misread is set from a failed read until a good one, so that a run of them is logged once.
	misread                 atomic.Bool
	read, uploaded, dropped atomic.Int64
}

// Open starts uploading what store gets from the upstreams that isShared accepts.
// The caller must Close it after the proxy and before the store.
func Open(b *bucket.Bucket, store *cache.Store, isShared func(upstream string) bool, log *slog.Logger) *Cache {
	c := &Cache{bucket: b, store: store, log: log, queue: newQueue(queueLength), closing: make(chan struct{})}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	store.Watch(func(change cache.Change) {
		if !change.Removed && !change.Record.Shared && isShared(change.Key.Upstream) && !c.queue.add(change.Key) {
			c.dropped.Add(1)
		}
	})
	// Other replicas need to know where a release has won, to settle on the same bytes.
	store.WatchWins(func(change cache.Change) {
		path, _ := layout.Parse(change.Key.Path)
		if path.Kind() == layout.Release && !change.Record.Shared && isShared(change.Key.Upstream) && !c.queue.renew(change.Key) {
			c.dropped.Add(1)
		}
	})
	for range uploaders {
		c.workers.Go(c.upload)
	}
	var probing context.Context
	probing, c.stopProbing = context.WithCancel(c.ctx)
	c.workers.Go(func() { c.probe(probing) })
	return c
}

// Get is a proxy.SharedCache.
func (c *Cache) Get(ctx context.Context, key cache.Key) (cache.Record, io.ReadCloser, error) {
	if failure := c.failure.Load(); failure != nil {
		return cache.Record{}, nil, errors.New(*failure)
	}
	body, object, err := c.bucket.Get(ctx, objectName(key))
	if err != nil {
		// It may be due to this name alone, so it is for the probe to find an outage.
		if !errors.Is(err, fs.ErrNotExist) && ctx.Err() == nil && !c.misread.Swap(true) {
			c.log.Warn("could not read from the shared cache", "path", key.Path, "error", err)
		}
		return cache.Record{}, nil, err
	}
	c.misread.Store(false)
	record, ok := recordOf(object)
	if !ok {
		_ = body.Close()
		return record, nil, fs.ErrNotExist // the next upload replaces it
	}
	if c.read.Add(1); record.Absent {
		return record, nil, body.Close()
	}
	return record, judgedBody{body, c}, nil
}

// judgedBody keeps a bucket that answers and then stalls from delaying every request.
type judgedBody struct {
	io.ReadCloser
	cache *Cache
}

func (b judgedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = b.cache.judge(err)
	}
	return n, err
}

// judge notes an error that says the bucket is failing, and returns it.
func (c *Cache) judge(err error) error {
	if err != nil && !errors.Is(err, context.Canceled) {
		if text := err.Error(); c.failure.Swap(&text) == nil {
			c.log.Warn("the shared cache is failing; caching goes on locally", "error", err)
		}
	}
	return err
}

// Status describes the shared cache, with counts since this server started.
type Status struct {
	URL string `json:"url"`
	// Error is set while the bucket is failing.
	Error    string `json:"error,omitempty"`
	Read     int64  `json:"read"`
	Uploaded int64  `json:"uploaded"`
	// Queued includes the uploads in progress.
	Queued int `json:"queued"`
	// Dropped counts uploads that the queue had no room for, or the bucket refused.
	Dropped int64 `json:"dropped"`
}

// Status makes no request.
func (c *Cache) Status() Status {
	s := Status{URL: c.bucket.String(), Read: c.read.Load(), Uploaded: c.uploaded.Load(), Queued: c.queue.len(), Dropped: c.dropped.Load()}
	if failure := cmp.Or(c.failure.Load(), c.refusal.Load()); failure != nil {
		s.Error = *failure
	}
	return s
}
