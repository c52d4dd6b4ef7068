package fetch

import (
	"context"
	"fmt"
	"io"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// File is one path at one upstream.
type File struct {
	Key  cache.Key
	Path layout.Path
	// Format is set for a document that is merged.
	Format *merge.Format
	// Source changes when the upstream is pointed elsewhere.
	Source uint64
}

// Request asks a source for a File.
type Request struct {
	File
	// Seen is the Checked time of the record, if any, that made the caller ask.
	Seen time.Time
	// Cached is a copy to revalidate.
	Cached *cache.Record
	// CheckReferral, if set, must pass before a redirect to another upstream replaces that copy.
	CheckReferral func(upstream string) error
	// Offer is a body that the shared cache has, and OfferExpired whether to revalidate it.
	Offer        *cache.Record
	OfferExpired bool
	// Likely says that the source probably has the file. Immutable and Volatile are
	// as in resolve.Knowledge.
	Likely, Immutable, Volatile bool
	// Unverified is as in upstream.Request.
	Unverified bool
}

// Get returns once a source has said that it has the file, before any of the body
// is read, with what the source says of it. Otherwise the error is upstream.ErrAbsent,
// upstream.ErrNotModified or a failure. The caller must Close the Body.
type Get func(context.Context, Request) (Body, cache.Record, error)

// Body is a file on its way from a source. *upstream.Response is one, and describes the methods.
type Body interface {
	Open() (io.Reader, int64, error)
	SHA1() string
	Verify(sum func(checksum.Algorithm) (string, error)) error
	Reject(cause error) error
	Park()
	Close()
}

// Object is a Body from storage of our own.
type Object struct {
	Upstream string
	Reader   io.ReadCloser
	Size     int64
	// Digest, unless empty, is what the bytes must have, in hex.
	Algorithm checksum.Algorithm
	Digest    string
}

// Open implements Body.
func (o Object) Open() (io.Reader, int64, error) { return o.Reader, o.Size, nil }

// SHA1 implements Body.
func (o Object) SHA1() string {
	if o.Algorithm != checksum.SHA1 {
		return ""
	}
	return o.Digest
}

// Verify implements Body.
func (o Object) Verify(sum func(checksum.Algorithm) (string, error)) error {
	actual, err := sum(o.Algorithm)
	if err != nil || o.Digest == "" || actual == o.Digest {
		return err
	}
	return o.Reject(fmt.Errorf("%s %w: recorded %s, read %s", o.Algorithm, upstream.ErrMismatch, o.Digest, actual))
}

// Reject implements Body.
func (o Object) Reject(cause error) error {
	return &upstream.Failure{Upstream: o.Upstream, Corrupt: true, Err: cause}
}

// Park implements Body. An Object holds no place that another request waits for.
func (Object) Park() {}

// Close implements Body.
func (o Object) Close() { _ = o.Reader.Close() }
