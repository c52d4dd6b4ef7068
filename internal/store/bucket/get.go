package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/minio/minio-go/v7"
)

// Object describes an object. Note is text that was stored with it, of up to 1 KB of ASCII.
type Object struct {
	Size     int64
	Modified time.Time
	ETag     string
	Note     string
}

const noteKey = "Repoproxy"

// madeUpETag starts the ETag of an object for which the server gives none, as a gateway does
// for a file that was put into its directory. No write can be made to depend on it.
const madeUpETag = "none "

// Get opens an object. The error is fs.ErrNotExist if there is none, or can be none of that name.
func (b *Bucket) Get(ctx context.Context, name string) (io.ReadCloser, Object, error) {
	if !b.Fits(name) {
		return nil, Object{}, fs.ErrNotExist
	} else if err := b.Outage(); err != nil {
		return nil, Object{}, err
	}
	body, object, err := b.get(ctx, name, 0)
	if isAbsence(err) {
		return nil, object, fs.ErrNotExist
	} else if err != nil {
		return nil, object, err
	}
	reopen := func(offset int64) (io.ReadCloser, bool) {
		rest, now, err := b.get(ctx, name, offset)
		if err == nil && now.ETag != object.ETag {
			_ = rest.Close()
		}
		return rest, err == nil && now.ETag == object.ETag
	}
	return &resumingBody{ReadCloser: body, reopen: reopen}, object, nil
}

func (b *Bucket) get(ctx context.Context, name string, offset int64) (io.ReadCloser, Object, error) {
	var options minio.GetObjectOptions
	if offset > 0 {
		_ = options.SetRange(offset, 0) // that is to the end, and valid
	}
	body, info, _, err := b.core.GetObject(ctx, b.name, b.prefix+name, options)
	if err == nil && info.ETag == "" {
		info.ETag = fmt.Sprintf("%s%d-%d", madeUpETag, info.LastModified.Unix(), info.Size)
	}
	return body, Object{info.Size, info.LastModified, info.ETag, info.Metadata.Get("X-Amz-Meta-" + noteKey)}, b.explain(err)
}

// resumingBody goes on where a connection broke.
type resumingBody struct {
	io.ReadCloser
	// reopen fails unless the object is still the same.
	reopen func(offset int64) (io.ReadCloser, bool)
	offset int64
	breaks int
}

func (b *resumingBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.offset += int64(n)
	if err == nil || errors.Is(err, io.EOF) || !isPassing(err) || b.breaks == maxAttempts {
		return n, err
	}
	b.breaks++
	rest, ok := b.reopen(b.offset)
	if !ok {
		return n, err
	}
	_ = b.Close()
	b.ReadCloser = rest
	return n, nil
}
