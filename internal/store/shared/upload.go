package shared

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
)

const (
	// queueLength bounds the keys that wait, as they do while the bucket fails.
	queueLength   = 20_000
	uploaders     = 4
	probeInterval = 2 * time.Second
	// maxRefusals allows for an outage that ends between an upload and the probe after it.
	maxRefusals = 2
	// settling lets the proxy add whom a release outranks, which it does just after
	// storing it. If that comes later, it costs a second upload.
	settling = 200 * time.Millisecond
)

// Close finishes the queue, unless grace ends first or the bucket is failing.
func (c *Cache) Close(grace context.Context) {
	close(c.closing)
	c.stopProbing()
	defer context.AfterFunc(grace, c.cancel)()
	c.workers.Wait()
	c.cancel()
	if left := c.queue.len(); left > 0 {
		c.log.Warn("some files did not reach the shared cache", "files", left)
	}
}

func (c *Cache) upload() {
	for t := c.queue.next(c.closing); t != nil; t = c.queue.next(c.closing) {
		c.pause(time.Until(t.added.Add(settling)))
		for done := false; !done; done = c.queue.done(t) {
			if !c.deliver(t) {
				return
			}
		}
	}
}

// deliver waits out any outage, and reports false if the Cache closes during one.
func (c *Cache) deliver(t *task) bool {
	for refusals := 0; c.awaitHealthy(); {
		err := c.put(c.ctx, t)
		if err == nil || errors.Is(err, bucket.ErrConflict) || errors.Is(err, bucket.ErrBadName) {
			return true
		}
		// If reading works, as with read-only credentials, one object must not stop the rest.
		if c.judge(c.bucket.Probe(c.ctx)) != nil {
			continue
		} else if refusals++; refusals == maxRefusals {
			if text := "an upload was refused: " + err.Error(); c.refusal.Swap(&text) == nil {
				c.log.Warn("the shared cache refuses uploads", "path", t.key.Path, "error", err)
			}
			c.dropped.Add(1)
			return true
		}
	}
	return false
}

// pause waits a little, and reports false instead if the Cache is closing.
func (c *Cache) pause(d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return true
	case <-c.closing:
		return false
	}
}

func (c *Cache) awaitHealthy() bool {
	for c.failure.Load() != nil {
		if !c.pause(probeInterval / 10) {
			return false
		}
	}
	return c.ctx.Err() == nil
}

// probe runs even while all is well, since the requests of hosted repositories
// rely on it to fail fast, and status to show an outage that no cache read has met.
func (c *Cache) probe(ctx context.Context) {
	for first := true; first || c.pause(probeInterval); first = false {
		if c.judge(c.bucket.Probe(ctx)) == nil && c.failure.Swap(nil) != nil {
			c.log.Info("the shared cache has recovered")
		}
	}
}

// Share uploads a file ahead of the queue, which is left with it if ctx ends first.
func (c *Cache) Share(ctx context.Context, key cache.Key) {
	began := time.Now()
	if c.failure.Load() == nil && c.put(ctx, &task{key: key}) == nil {
		// A second upload could undo another replica's newer one.
		c.queue.withdraw(func(t *task) bool { return t.key == key && t.added.Before(began) })
	}
}

// put uploads what the store has under the task's key by now, if anything.
func (c *Cache) put(ctx context.Context, t *task) error {
	c.purging.RLock()
	defer c.purging.RUnlock()
	c.queue.begin(t)
	key := t.key
	record, ok := c.store.Get(key)
	if !ok || record.Shared || c.queue.isWithdrawn(t) || record.Size > bucket.MaxObject {
		return nil
	}
	var body io.ReadSeeker = bytes.NewReader(nil)
	var when bucket.Condition
	if record.Absent {
		var err error
		if when, err = c.mayReplace(ctx, key, record.Checked); err != nil {
			return err
		}
		record.Sums = checksum.Of(nil)
	} else {
		file, err := c.store.Open(key, record)
		if err != nil {
			return nil // evicted or damaged, and no fault of the bucket's
		}
		defer file.Close()
		body = file
	}
	err := c.bucket.Put(ctx, objectName(key), body, record.Size, record.Sums.Hex(checksum.SHA256), encodeNote(record), when)
	if err == nil {
		c.uploaded.Add(1)
		c.refusal.Store(nil)
	}
	return err
}

// mayReplace returns the condition for storing an absence, which must never take
// the place of a release that another replica has fetched, or of any file seen since.
func (c *Cache) mayReplace(ctx context.Context, key cache.Key, absentAt time.Time) (bucket.Condition, error) {
	body, object, err := c.bucket.Get(ctx, objectName(key))
	if errors.Is(err, fs.ErrNotExist) {
		return bucket.Condition{Absent: true}, nil
	} else if err != nil {
		return bucket.Condition{}, err
	}
	_ = body.Close()
	path, _ := layout.Parse(key.Path)
	if record, ok := recordOf(object); ok && !record.Absent && (record.Checked.After(absentAt) || path.Kind() != layout.Metadata && path.Kind() != layout.Snapshot) {
		return bucket.Condition{}, bucket.ErrConflict
	}
	return bucket.Condition{ETag: object.ETag}, nil
}
