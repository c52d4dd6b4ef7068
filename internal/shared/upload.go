package shared

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/bucket"
	"repoproxy/internal/checksum"
	"repoproxy/internal/layout"
)

const (
	// queueLength bounds the keys that wait, as they do while the bucket fails.
	queueLength = 20_000
	uploaders   = 4
	// probeInterval is how often a failing bucket is tried.
	probeInterval = 2 * time.Second
	// maxAttempts keeps one object that the bucket refuses from stopping the rest.
	maxAttempts = 3
)

func (c *Cache) enqueue(key cache.Key) {
	select {
	case c.queue <- key:
	default:
		c.dropped.Add(1)
	}
}

// Close finishes the queue, unless grace ends first or the bucket is failing.
func (c *Cache) Close(grace context.Context) {
	close(c.closing)
	defer context.AfterFunc(grace, c.cancel)()
	c.workers.Wait()
	c.cancel()
	if left := len(c.queue); left > 0 {
		c.log.Warn("some files did not reach the shared cache", "files", left)
	}
}

func (c *Cache) upload() {
	for {
		var key cache.Key
		select {
		case key = <-c.queue:
		case <-c.closing:
			select {
			case key = <-c.queue:
			default:
				return
			}
		}
		for attempt := 1; ; attempt++ {
			if !c.awaitHealthy() {
				c.enqueue(key) // to be counted as left over
				return
			}
			if err := c.judge(c.put(key)); err == nil || errors.Is(err, bucket.ErrConflict) {
				break
			} else if attempt == maxAttempts {
				c.dropped.Add(1)
				break
			}
		}
	}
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

// probe tries the bucket at start, so that a wrong setting shows at once, and then while it fails.
func (c *Cache) probe() {
	for first := true; first || c.pause(probeInterval); first = false {
		if !first && c.failure.Load() == nil {
			continue
		}
		ctx, cancel := context.WithTimeout(c.ctx, probeInterval)
		err := c.judge(c.bucket.List(ctx, "probe/", false, func(string) bool { return false }))
		if cancel(); err == nil && c.failure.Swap(nil) != nil {
			c.log.Info("the shared cache has recovered")
		}
	}
}

// put uploads what the store has under key by now, if anything.
func (c *Cache) put(key cache.Key) error {
	record, ok := c.store.Get(key)
	if !ok || record.Size > bucket.MaxObject {
		return nil
	}
	var body io.ReadSeeker = bytes.NewReader(nil)
	var when bucket.Condition
	if record.Absent {
		var err error
		if when, err = c.mayReplace(key); err != nil {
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
	err := c.bucket.Put(c.ctx, objectName(key), body, record.Size, record.Sums.Hex(checksum.SHA256), encodeNote(record), when)
	if err == nil {
		c.uploaded.Add(1)
	}
	return err
}

// mayReplace returns the condition for storing an absence, which must never take
// the place of a release that another replica has fetched.
func (c *Cache) mayReplace(key cache.Key) (bucket.Condition, error) {
	body, object, err := c.bucket.Get(c.ctx, objectName(key))
	if errors.Is(err, fs.ErrNotExist) {
		return bucket.Condition{Absent: true}, nil
	} else if err != nil {
		return bucket.Condition{}, err
	}
	_ = body.Close()
	path, _ := layout.Parse(key.Path)
	if record, ok := recordOf(object); ok && !record.Absent && path.Kind() != layout.Metadata && path.Kind() != layout.Snapshot {
		return bucket.Condition{}, bucket.ErrConflict
	}
	return bucket.Condition{ETag: object.ETag}, nil
}
