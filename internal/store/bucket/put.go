package bucket

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/minio/minio-go/v7"
)

// MaxObject is what S3 takes in one request, which a conditional write has to be.
const MaxObject = 5 << 30

// Condition limits a Put. The zero value always holds.
type Condition struct {
	// Absent requires that there is no object, and ETag that it is this one.
	Absent bool
	ETag   string
}

// upload is one Put.
type upload struct {
	*Bucket
	key          string
	body         io.ReadSeeker
	size         int64
	sha256, note string
	when         Condition
	// mayHaveLanded is set once an attempt has had no clear answer.
	mayHaveLanded bool
}

// Put stores size bytes whose SHA-256, in hex, the server checks.
func (b *Bucket) Put(ctx context.Context, name string, body io.ReadSeeker, size int64, sha256, note string, when Condition) error {
	if !b.Fits(name) {
		return ErrBadName
	} else if err := b.Outage(); err != nil {
		return err
	} else if size > MaxObject {
		return fmt.Errorf("%d bytes are more than a bucket takes at once", size)
	}
	u := upload{Bucket: b, key: name, body: body, size: size, sha256: sha256, note: note, when: when}
	bare := b.bareETags.Load()
	unchanged, err := u.try(ctx, bare)
	if unchanged {
		// The condition held, so the server wants it spelt the other way: Ceph compares the quotes too.
		if _, err = u.try(ctx, !bare); err == nil {
			b.bareETags.Store(!bare)
		}
	}
	return err
}

// try looks into a conflict. unchanged says that the object has the ETag that was refused.
func (u *upload) try(ctx context.Context, bareETag bool) (unchanged bool, _ error) {
	err := u.send(ctx, bareETag)
	if !errors.Is(err, ErrConflict) || u.when.ETag == "" && !u.mayHaveLanded {
		return false, err
	}
	body, now, err := u.Get(ctx, u.key)
	if errors.Is(err, fs.ErrNotExist) {
		return false, ErrConflict
	} else if err != nil {
		return false, err
	}
	defer body.Close()
	if u.mayHaveLanded && now.Note == u.note {
		hash := sha256.New()
		if _, err := io.Copy(hash, body); err != nil || hex.EncodeToString(hash.Sum(nil)) == u.sha256 {
			return false, u.explain(err) // the rival was this very upload
		}
	}
	return now.ETag == u.when.ETag, ErrConflict
}

func (u *upload) send(ctx context.Context, bareETag bool) error {
	options := minio.PutObjectOptions{UserMetadata: map[string]string{noteKey: u.note}}
	if u.when.Absent {
		options.SetMatchETagExcept("*")
	} else if u.when.ETag != "" && !strings.HasPrefix(u.when.ETag, madeUpETag) {
		if options.SetMatchETag(u.when.ETag); bareETag {
			options.Header()["If-Match"][0] = u.when.ETag // the library has no option, but shares the slice
		}
	}
	err := u.explain(u.health.retry(ctx, func() error {
		// The library rewinds the body. It closes one that it can, and the caller may need it again.
		_, err := u.core.PutObject(ctx, u.name, u.prefix+u.key, struct{ io.ReadSeeker }{u.body}, u.size, "", u.sha256, options)
		u.mayHaveLanded = u.mayHaveLanded || meaning(err) == nil
		return err
	}))
	if u.when.ETag != "" && errors.Is(err, fs.ErrNotExist) {
		return ErrConflict
	}
	return err
}
