package hosted

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"golang.org/x/sync/errgroup"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
)

var errBadKey = refuse(http.StatusBadRequest, "the path is too long for the bucket, or has a name that it does not allow")

// objects is a tree in a bucket. A file's note is part of its object.
type objects struct {
	bucket   *bucket.Bucket
	presence *bucketPresence
}

func (o objects) open(ctx context.Context, name string) (io.ReadCloser, entry, error) {
	// The check goes beside the request, since a slow bucket must not be waited for twice.
	var check errgroup.Group
	if o.presence.isDue() {
		check.Go(func() error { return o.presence.check(ctx) })
	}
	body, object, err := o.bucket.Get(ctx, name)
	if outage := check.Wait(); err == nil {
		o.presence.note(true)
	} else if errors.Is(err, fs.ErrNotExist) {
		err = cmp.Or(outage, err)
	}
	e := entry{size: object.Size, modified: object.Modified, etag: object.ETag}
	if text, err := base64.RawURLEncoding.DecodeString(object.Note); err != nil || json.Unmarshal(text, &e.note) != nil {
		e.note = nil
	}
	return body, e, err
}

func (o objects) put(ctx context.Context, name string, file *staged, n *note, when bucket.Condition) error {
	if !o.bucket.Fits(path.Dir(name) + "/" + layout.MavenMetadata) { // the file could not be listed
		return errBadKey
	}
	text, _ := json.Marshal(n) // it has only plain fields
	err := o.bucket.Put(ctx, name, file, file.size, file.sums.Hex(checksum.SHA256), base64.RawURLEncoding.EncodeToString(text), when)
	if errors.Is(err, bucket.ErrBadName) {
		return errBadKey
	} else if errors.Is(err, bucket.ErrClash) {
		return errClash
	} else if err == nil {
		o.presence.note(true)
	}
	return err
}

func (o objects) remove(ctx context.Context, name string) error { return o.bucket.Delete(ctx, name) }

func (o objects) deleted(ctx context.Context) error { return o.presence.deleted(ctx) }

func (o objects) list(ctx context.Context, dir string, recursive bool, visit func(string) bool) error {
	var found bool
	err := o.bucket.List(ctx, dir, recursive, func(name string) bool {
		if !found && !isHidden(name) && !strings.HasSuffix(name, "/") {
			found = true
			o.presence.note(true)
		}
		return visit(name)
	})
	if err == nil && !found && o.presence.isDue() {
		return o.presence.check(ctx)
	}
	return err
}

func (o objects) outage() error { return cmp.Or(o.bucket.Outage(), o.presence.outage()) }
