package hosted

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"

	"github.com/maypok86/otter/v2"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/internal/read/source"
	"repoproxy/upstream"
)

// Source is a repository as the read path sees it, with its upstream's settings. A
// folder is read in place. A bucket is far away, so what it gives is cached.
type Source struct {
	*Repository
	GeneratePOMs bool
	Checksums    upstream.Checksums
}

// standInTag starts the ETag of an older build's file that is given for one that a build lacks.
const standInTag = "stand-in "

// Known implements source.Source.
func (s Source) Known(q source.Query) source.Knowledge {
	immutable := q.Format == nil && q.Path.Kind() == layout.Release
	var k source.Knowledge
	if s.Bucket != nil {
		k = source.Cached(s.Store, q)
		// Another replica may take the real file at any moment.
		immutable = immutable && !strings.HasPrefix(k.Record.ETag, standInTag)
	}
	k = k.AsHosted(immutable, s.Bucket != nil)
	if k.HasGroup = s.projects.mayHold(q.Path); s.Bucket != nil {
		return k
	}
	// A deploy ends a remembered answer at once. The expiry is for changes made by hand.
	k.Reply, k.Expires = resolve.Direct, time.Now().Add(q.MetadataTTL)
	switch record, err := s.Stat(context.Background(), q.Path); {
	case errors.Is(err, upstream.ErrAbsent):
		k.State, k.Expires = resolve.Missing, time.Now().Add(q.NotFoundTTL)
	case err != nil:
		k.Reply, k.Err = resolve.Failed, err
	default:
		k.State, k.Record = resolve.Present, record
		k.Open = func() (io.ReadSeekCloser, error) { return s.openVerified(q.Path, record) }
	}
	return k
}

// Recall implements source.Source.
func (Source) Recall(_ context.Context, _ source.Query, k source.Knowledge) source.Knowledge {
	return k
}

// Get implements source.Source.
func (s Source) Get(ctx context.Context, request fetch.Request) (fetch.Body, cache.Record, error) {
	body, record, err := s.Open(ctx, request.Path)
	if err != nil {
		return nil, record, err
	}
	object := fetch.Object{Upstream: s.name, Reader: body, Size: record.Size, Algorithm: checksum.SHA1}
	switch record.Source = request.Source; {
	case request.Cached != nil && request.Cached.ETag == record.ETag && request.Cached.Source == record.Source:
		err = upstream.ErrNotModified
	case isNoted(record):
		object.Digest = record.Sums.Hex(checksum.SHA1)
	case request.Path.Kind() != layout.Metadata:
		object, err = s.vet(ctx, request.Path, object)
	}
	if err != nil {
		_ = body.Close()
		return nil, record, err
	}
	return object, record, nil
}

// List implements source.Source.
func (s Source) List(ctx context.Context, dir layout.Path) ([]string, error) {
	if isHidden(dir.String()) {
		return nil, nil
	}
	names, err := s.names(ctx, dir)
	return names, s.failure(err)
}

// isNoted is false for a file that was copied in by hand, and for metadata, whose
// note a tree that is copied over this one leaves behind.
func isNoted(record cache.Record) bool { return record.Sums != checksum.Sums{} }

// Open gives a file unverified. Its error is upstream.ErrAbsent or an *upstream.Failure.
func (s Source) Open(ctx context.Context, path layout.Path) (io.ReadCloser, cache.Record, error) {
	if isHidden(path.String()) {
		return nil, cache.Record{}, upstream.ErrAbsent
	}
	s.health.requests.Add(1)
	body, e, err := s.tree.open(ctx, path.String())
	if errors.Is(err, errLost) && path.Kind() != layout.Metadata {
		return nil, cache.Record{}, s.failure(&upstream.Failure{Upstream: s.name, Corrupt: true, Err: err})
	} else if errors.Is(err, fs.ErrNotExist) {
		if older, ok, failure := (&change{Repository: s.Repository, ctx: ctx}).standIn(path); ok {
			body, e, err = s.tree.open(ctx, older.String())
			e.etag = standInTag + e.etag
		} else if failure != nil {
			err = failure
		}
	}
	if jar, ok := pom.JarOf(path); ok && s.GeneratePOMs && errors.Is(err, fs.ErrNotExist) {
		if body, e, err = s.tree.open(ctx, jar.String()); err == nil {
			text := pom.Minimal(jar)
			record := cache.Record{Size: int64(len(text)), Sums: checksum.Of(text), Modified: e.date(), ETag: "generated"}
			return generated{bytes.NewReader(text)}, record, body.Close()
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, cache.Record{}, upstream.ErrAbsent
	} else if err != nil {
		return nil, cache.Record{}, s.failure(err)
	}
	record := cache.Record{Size: e.size, Modified: e.date(), ETag: e.etag}
	if sums, ok := e.note.sums(); ok && path.Kind() != layout.Metadata && s.Checksums != upstream.Warn {
		record.Sums, record.Modified, record.Imported = sums, e.note.At, e.note.Imported
	}
	return body, record, nil
}

type generated struct{ *bytes.Reader }

func (generated) Close() error { return nil }

// vet holds a file without a note to what a download is held to: it must be no
// placeholder, and match the checksum file beside it.
func (s Source) vet(ctx context.Context, path layout.Path, object fetch.Object) (_ fetch.Object, err error) {
	start := bufio.NewReader(object.Reader)
	if upstream.IsPlaceholder(path.Name(), start) {
		return object, s.failure(object.Reject(errors.New("has an empty file or a web page in place of the file")))
	}
	object.Reader = struct {
		io.Reader
		io.Closer
	}{start, object.Reader}
	if _, isSignature := path.Signed(); isSignature || s.Checksums == upstream.Warn {
		return object, nil
	}
	for _, object.Algorithm = range [...]checksum.Algorithm{checksum.SHA1, checksum.MD5, checksum.SHA256, checksum.SHA512} {
		text, _, err := s.read(ctx, path.String()+"."+object.Algorithm.String())
		if object.Digest, _ = checksum.Parse(object.Algorithm, text); object.Digest != "" || err != nil {
			return object, s.failure(err)
		}
	}
	if s.Checksums == upstream.Require {
		err = s.failure(object.Reject(errors.New("has no checksum for the file, and checksums is require")))
	}
	return object, err
}

// Stat describes a file, or fails like Get. Metadata has no sums.
func (s Source) Stat(ctx context.Context, path layout.Path) (cache.Record, error) {
	body, record, err := s.Open(ctx, path)
	if err != nil {
		return record, err
	}
	defer body.Close()
	if record.Created = record.Modified; isNoted(record) || path.Kind() == layout.Metadata {
		return record, nil
	}
	record.Sums, err = s.hashed.Get(ctx, hashedKey{path, record.ETag, cmp.Or(s.Checksums, upstream.Verify)}, otter.LoaderFunc[hashedKey, checksum.Sums](func(context.Context, hashedKey) (sums checksum.Sums, _ error) {
		object, err := s.vet(ctx, path, fetch.Object{Upstream: s.name, Reader: body})
		if err != nil {
			return sums, err
		}
		if _, sums, err = digest(io.Discard, object.Reader); err == nil {
			err = object.Verify(func(a checksum.Algorithm) (string, error) { return sums.Hex(a), nil })
		}
		return sums, s.failure(err)
	}))
	return record, err
}

// alwaysHashed is the size up to which a file is verified at every read.
const alwaysHashed = 128 << 10

// openVerified gives a folder's file if it has the bytes of record. A large one is
// hashed once per process, and again if its size or time changes.
func (s Source) openVerified(path layout.Path, record cache.Record) (io.ReadSeekCloser, error) {
	ctx := context.Background()
	body, now, err := s.Open(ctx, path)
	if errors.Is(err, upstream.ErrAbsent) || err == nil && path.Kind() != layout.Metadata && (now.ETag != record.ETag || isNoted(now) && now.Sums != record.Sums) {
		s.Store.Changed(path.String())
		err = cache.ErrGone
	}
	file, _ := body.(io.ReadSeekCloser)
	if err == nil && isNoted(now) {
		key := hashedKey{path: path, etag: now.ETag}
		if now.Size <= alwaysHashed {
			s.hashed.Invalidate(key)
		}
		var sums checksum.Sums
		sums, err = s.hashed.Get(ctx, key, otter.LoaderFunc[hashedKey, checksum.Sums](func(context.Context, hashedKey) (sums checksum.Sums, err error) {
			hash := checksum.SHA256.New()
			_, err = io.Copy(hash, io.NewSectionReader(body.(io.ReaderAt), 0, now.Size+1))
			hash.Sum(sums.SHA256[:0])
			return sums, err
		}))
		if err == nil && sums.SHA256 != now.Sums.SHA256 {
			err = &upstream.Failure{Upstream: s.name, Corrupt: true, Err: fmt.Errorf("%w: %s was deployed with the SHA-256 %s, and now has %s; restore it from a backup",
				upstream.ErrMismatch, path.Name(), now.Sums.Hex(checksum.SHA256), hex.EncodeToString(sums.SHA256[:]))}
		}
		err = s.failure(err)
	}
	if err != nil && body != nil {
		return nil, cmp.Or(err, body.Close())
	}
	return file, err
}
