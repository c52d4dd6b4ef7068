package bucket

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"
)

// health is how the latest Probe failed. All folders share it.
type health struct {
	outage atomic.Pointer[error]
	// answered counts the probes that have succeeded.
	answered atomic.Int64
}

// Probe reads an object that need not exist. While the latest Probe has failed,
// every other request, in any folder, fails at once with its error; so whoever
// calls it must keep calling it. No other request can begin an outage.
func (b *Bucket) Probe(ctx context.Context) error {
	answered := b.health.answered.Load()
	body, _, err := b.get(ctx, "probe", 0)
	switch {
	case err == nil:
		_ = body.Close()
	case ctx.Err() != nil:
		return ctx.Err()
	case b.health.answered.Load() != answered:
		return nil // another has succeeded meanwhile, so this failure is out of date
	case !errors.Is(err, fs.ErrNotExist):
		b.health.outage.Store(&err)
		return err
	}
	b.health.answered.Add(1)
	b.health.outage.Store(nil)
	return nil
}

// Outage returns the error of the latest Probe.
func (b *Bucket) Outage() error {
	if err := b.health.outage.Load(); err != nil {
		return *err
	}
	return nil
}

// maxAttempts takes two to three seconds of back-off. It loses one request in 15,000
// if three in ten fail.
const maxAttempts = 8

// retry repeats an attempt until it has an answer to its question, unless there is an outage.
func (h *health) retry(ctx context.Context, attempt func() error) error {
	for left, backOff := maxAttempts, 40*time.Millisecond; ; backOff = min(2*backOff, 800*time.Millisecond) {
		err := attempt()
		if err == nil || meaning(err) != nil {
			return err
		}
		if left--; !isPassing(err) {
			left -= maxAttempts / 2 // it gets one more
		}
		if left <= 0 || h.outage.Load() != nil {
			return err
		}
		select {
		case <-time.After(backOff/2 + rand.N(backOff/2)):
		case <-ctx.Done():
			return err
		}
	}
}

// isPassing is false for a refusal that is likely to be repeated, and for silence, which is slow to repeat.
func isPassing(err error) bool {
	if failure, ok := errors.AsType[net.Error](err); ok && failure.Timeout() {
		return false
	}
	refusal := minio.ToErrorResponse(err)
	return refusal.StatusCode == 0 || refusal.StatusCode >= 500 || refusal.StatusCode == http.StatusTooManyRequests ||
		slices.Contains([]string{"ConditionalRequestConflict", "OperationAborted", "RequestTimeout", "SlowDown"}, refusal.Code)
}

// meaning returns what an error says about an object, or nil if it is a failure of the bucket.
func meaning(err error) error {
	refusal := minio.ToErrorResponse(err)
	switch refusal.Code {
	case "NoSuchKey":
		return fs.ErrNotExist
	case "KeyTooLongError", "KeyTooLong", "InvalidObjectName", "XMinioInvalidObjectName", "InvalidURI":
		return ErrBadName
	case "ExistingObjectIsDirectory", "ObjectParentIsFile", "XMinioParentIsObject", "XMinioObjectExistsAsDirectory":
		return ErrClash
	}
	if refusal.StatusCode == http.StatusPreconditionFailed {
		return ErrConflict
	} else if errors.Is(err, ErrBadName) {
		return ErrBadName
	}
	return nil
}
