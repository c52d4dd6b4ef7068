package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime/debug"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/upstream"
)

// SmallFile is the size up to which a file is worth waiting for whole.
const SmallFile = 1 << 20

// offerError is the failure of a body from the shared cache. The next attempt goes upstream.
type offerError struct{ error }

func (f *Fetch) run(ctx context.Context, get Get) {
	request := f.request
	if _, failed := errors.AsType[offerError](f.LastFailure); failed {
		request.Offer = nil
	}
	err := f.obtain(ctx, request, get)
	if _, failed := errors.AsType[offerError](err); failed && !isClosed(f.ready) { // no client has seen a byte
		if spool := f.Spool; spool != nil {
			f.change(func() { f.Spool = nil })
			spool.Close(err)
		}
		request.Offer = nil
		err = f.obtain(ctx, request, get)
	}
	f.result.Err = err
	f.finish()
	if f.Spool != nil {
		if f.result.Unstored {
			f.Spool.AwaitReader(ctx)
		}
		f.Spool.Close(err)
	}
}

// obtain asks the source, and stores what it says.
func (f *Fetch) obtain(ctx context.Context, r Request, get Get) (err error) {
	defer Recover(f.all.log, &err)
	if record, ok := f.storedMeanwhile(); ok && record.Source == r.Source && !r.Volatile && (r.Offer == nil || !record.Absent) {
		f.result.Record = record
		return nil
	}
	body, record, err := get(ctx, r)
	referral, isReferral := errors.AsType[*upstream.Referral](err)
	if isReferral && r.CheckReferral != nil {
		if failure := r.CheckReferral(referral.Upstream); failure != nil {
			return &upstream.Failure{Upstream: r.Key.Upstream, Err: fmt.Errorf("redirects to %w", failure)}
		}
	}
	switch {
	case errors.Is(err, upstream.ErrNotModified):
		f.result.Record, f.result.Confirmed = *r.Cached, true
		if now := time.Now(); !r.Volatile { // else the time is never looked at
			f.result.Record.Checked = now
			LogWrite(f.all.log, f.all.store.Update(r.Key, *r.Cached, func(r *cache.Record) { r.Checked = now }))
		}
		return nil
	case errors.Is(err, upstream.ErrDirectory) && r.Cached != nil:
		// It was a document before, so this is more likely a maintenance page.
		return &upstream.Failure{Upstream: r.Key.Upstream, Corrupt: true, Err: errors.New("has only a directory page where it had a document")}
	case errors.Is(err, upstream.ErrAbsent):
		f.result.Record = cache.Record{Absent: true, Checked: time.Now(), Source: r.Source}
		if isReferral {
			f.result.Record.RefersTo = referral.Upstream
		}
		// An import, or a fetch from the address that a reload gave, may have brought the file.
		if record, ok := f.storedMeanwhile(); !ok || record.Absent {
			_, err := f.all.store.Put(r.Key, cache.Record{Absent: true, Source: r.Source, RefersTo: f.result.Record.RefersTo}, nil)
			LogWrite(f.all.log, err)
		}
		return nil
	case err != nil:
		return err
	}
	defer body.Close()
	// A higher upstream that hangs must not use up this one's places.
	parking := time.AfterFunc(time.Second, body.Park)
	claimed := f.awaitClaim()
	if parking.Stop(); !claimed {
		return nil
	}
	if len(record.Repositories) == 0 {
		record.Repositories = []string{r.Key.Upstream} // whose own repository has no other copy
	}
	if r.Format != nil {
		err = f.downloadDocument(ctx, body, record)
	} else {
		err = f.downloadFile(ctx, body, record)
	}
	if err != nil && record.Shared && !errors.Is(err, cache.ErrGone) {
		f.all.log.Warn("not using the shared cache", "upstream", r.Key.Upstream, "path", r.Key.Path, "error", err)
		return offerError{fmt.Errorf("shared cache: %w", err)}
	}
	return err
}

// storedMeanwhile returns a record that is newer than the one that the caller saw.
func (f *Fetch) storedMeanwhile() (cache.Record, bool) {
	record, ok := f.all.store.Get(f.request.Key)
	return record, ok && record.Checked.After(f.request.Seen)
}

// downloadFile stores a body while clients read it.
func (f *Fetch) downloadFile(ctx context.Context, body Body, record cache.Record) error {
	from, size, err := body.Open()
	if err != nil {
		return err
	}
	spool := f.all.store.NewSpool(size)
	f.change(func() { f.Spool, f.SHA1, f.Modified = spool, body.SHA1(), record.Modified })
	if failure, failed := errors.AsType[*upstream.Failure](f.LastFailure); !failed || !failure.Corrupt && f.request.Cached == nil {
		defer runAfter(StreamDelay(size), f.markReady)()
	}
	if err := f.fill(ctx, from); err != nil {
		return err
	}
	if err := body.Verify(spool.Sum); err != nil {
		return err
	}
	body.Close() // its place is not needed while the file is stored
	if other, ok := f.storedMeanwhile(); ok && !other.Absent && f.request.Immutable && f.request.Cached == nil {
		if sum, _ := spool.Sum(checksum.SHA1); sum != other.Sums.Hex(checksum.SHA1) {
			return cache.ErrGone // that release may have been served, so it stays
		}
	}
	if f.result.Record, err = spool.Commit(f.request.Key, record); f.result.Record.Created.IsZero() {
		return err
	}
	LogWrite(f.all.log, err)
	if f.result.Unstored = err != nil; err == nil {
		var waiting []func(cache.Record)
		f.change(func() { waiting, f.stored = f.onStored, true })
		for _, fn := range waiting {
			fn(f.result.Record)
		}
	}
	return nil
}

// StreamDelay is how long clients wait for a whole file before it streams to them.
// A whole file has all its headers, and if it is bad it gets a proper error or
// another copy; for that reason one that was bad last time never streams, nor one
// that failed in any way and has an older copy.
func StreamDelay(size int64) time.Duration {
	switch {
	case size >= 32*SmallFile:
		return 0
	case size < 0 || size > SmallFile:
		return 300 * time.Millisecond
	}
	return 2 * time.Second
}

// runAfter is time.AfterFunc with a stop that waits if fn has begun.
func runAfter(delay time.Duration, fn func()) (stop func()) {
	ran := make(chan struct{})
	timer := time.AfterFunc(delay, func() { fn(); close(ran) })
	return func() {
		if !timer.Stop() {
			<-ran
		}
	}
}

func (f *Fetch) fill(ctx context.Context, from io.Reader) error {
	for total := 0; ; {
		n, err := f.Spool.AppendFrom(ctx, from)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if total += n; total > SmallFile && f.Spool.PassesThrough() {
			f.markReady() // it cannot be held whole
		}
		if err != nil {
			return nil
		}
	}
}

// LogWrite reports the failure of a write that no answer depends on. The store
// reports a full disk itself, once.
func LogWrite(log *slog.Logger, err error) {
	if err != nil && !errors.Is(err, cache.ErrNoSpace) {
		log.Error("could not write to the cache", "error", err)
	}
}

// Recover turns a panic into an error, if it is deferred. Outside net/http's goroutines,
// one upstream's odd document would otherwise end the process.
func Recover(log *slog.Logger, err *error) {
	if cause := recover(); cause != nil {
		log.Error("panic", "cause", cause, "stack", string(debug.Stack()))
		*err = fmt.Errorf("internal error: %v", cause)
	}
}
