// Package bucket is a folder of an S3-compatible bucket.
package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

// ErrConflict means that the condition of a Put did not hold.
var ErrConflict = errors.New("the object was written by somebody else")

// MaxObject is what S3 takes in one request, which a conditional write has to be.
const MaxObject = 5 << 30

// silence is how long the server may send or take nothing.
const silence = 20 * time.Second

// Config says where a bucket is. Only URL is required.
type Config struct {
	// URL is s3://BUCKET/PREFIX.
	URL string
	// Endpoint is an http or https URL. The default is Amazon's.
	Endpoint, Region string
	// PathStyle forces the bucket's name into the path, as it is anyway for most
	// servers but Amazon's.
	PathStyle bool
	// Without an AccessKey, credentials come from AWS's variables, its
	// credentials file, or the role of the pod, task or instance.
	AccessKey, SecretKey string
}

// Bucket is safe for concurrent use.
type Bucket struct {
	core         minio.Core
	transport    *http.Transport
	name, prefix string
	// outage is how the latest Probe failed. All folders share it.
	outage *atomic.Pointer[error]
}

// Open makes no request.
func Open(config Config) (*Bucket, error) {
	location, err := url.Parse(config.URL)
	if err != nil {
		return nil, err
	}
	endpoint, err := url.Parse(cmp.Or(config.Endpoint, "https://s3.amazonaws.com"))
	if err != nil {
		return nil, err
	}
	b := &Bucket{outage: new(atomic.Pointer[error]), name: location.Host, prefix: strings.TrimPrefix(strings.TrimRight(location.Path, "/")+"/", "/")}
	b.transport = &http.Transport{
		Proxy: http.ProxyFromEnvironment, DialContext: dial, TLSHandshakeTimeout: 10 * time.Second,
		MaxIdleConnsPerHost: 32, IdleConnTimeout: silence / 2, DisableCompression: true,
	}
	options := &minio.Options{
		Secure: endpoint.Scheme == "https", Region: config.Region, Transport: b.transport, MaxRetries: 2,
		Creds: credentials.NewChainCredentials([]credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}, &credentials.IAM{}}),
	}
	if config.AccessKey != "" {
		options.Creds = credentials.NewStaticV4(config.AccessKey, config.SecretKey, "")
	}
	if config.PathStyle {
		options.BucketLookup = minio.BucketLookupPath
	}
	if b.core.Client, err = minio.New(endpoint.Host, options); err != nil {
		return nil, fmt.Errorf("bucket %s: %w", config.URL, err)
	}
	return b, nil
}

func dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: 5 * time.Second}).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return watchedConn{conn}, nil
}

// watchedConn fails after silence without progress in either direction.
type watchedConn struct{ net.Conn }

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(silence)) // a closed connection fails the read
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(silence)) // likewise
	return c.Conn.Write(p)
}

// Close drops idle connections.
func (b *Bucket) Close() { b.transport.CloseIdleConnections() }

func (b *Bucket) String() string { return strings.TrimSuffix("s3://"+b.name+"/"+b.prefix, "/") }

// Folder returns the part of the bucket below a name.
func (b *Bucket) Folder(name string) *Bucket {
	folder := *b
	folder.prefix += name + "/"
	return &folder
}

// Object describes an object. Note is text that was stored with it, of up to 1 KB of ASCII.
type Object struct {
	Size     int64
	Modified time.Time
	ETag     string
	Note     string
}

const noteKey = "Repoproxy"

func objectOf(info minio.ObjectInfo) Object {
	return Object{info.Size, info.LastModified, info.ETag, info.Metadata.Get("X-Amz-Meta-" + noteKey)}
}

// Get opens an object. The error wraps fs.ErrNotExist if there is none.
func (b *Bucket) Get(ctx context.Context, name string) (io.ReadCloser, Object, error) {
	if err := b.Outage(); err != nil {
		return nil, Object{}, err
	}
	return b.get(ctx, name)
}

// Condition limits a Put. The zero value always holds.
type Condition struct {
	// Absent requires that there is no object, and ETag that it is this one.
	Absent bool
	ETag   string
}

// Put stores size bytes whose SHA-256, in hex, the server checks.
func (b *Bucket) Put(ctx context.Context, name string, body io.ReadSeeker, size int64, sha256, note string, when Condition) error {
	if err := b.Outage(); err != nil {
		return err
	}
	if size > MaxObject {
		return fmt.Errorf("%d bytes are more than a bucket takes at once", size)
	}
	options := minio.PutObjectOptions{UserMetadata: map[string]string{noteKey: note}}
	if when.Absent {
		options.SetMatchETagExcept("*")
	} else if when.ETag != "" {
		options.SetMatchETag(when.ETag)
	}
	// The library closes a body that it can, and the caller may need it again.
	_, err := b.core.PutObject(ctx, b.name, b.prefix+name, struct{ io.ReadSeeker }{body}, size, "", sha256, options)
	if err = b.explain(err); when.ETag != "" && errors.Is(err, fs.ErrNotExist) {
		return ErrConflict
	}
	return err
}

// Delete removes an object, if there is one.
func (b *Bucket) Delete(ctx context.Context, name string) error {
	if err := b.Outage(); err != nil {
		return err
	}
	if err := b.explain(b.core.RemoveObject(ctx, b.name, b.prefix+name, minio.RemoveObjectOptions{})); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// List visits the names that start with prefix, less that prefix, until visit
// returns false. Unless recursive, a folder is one name that ends in a slash.
func (b *Bucket) List(ctx context.Context, prefix string, recursive bool, visit func(name string) bool) error {
	if err := b.Outage(); err != nil {
		return err
	}
	for info := range b.core.ListObjectsIter(ctx, b.name, minio.ListObjectsOptions{Prefix: b.prefix + prefix, Recursive: recursive}) {
		if info.Err != nil {
			return b.explain(info.Err)
		}
		if name := strings.TrimPrefix(info.Key, b.prefix+prefix); name != "" && !visit(name) {
			break
		}
	}
	return ctx.Err()
}

// explain keeps a missing object apart from a missing bucket, which is an outage.
func (b *Bucket) explain(err error) error {
	if err == nil {
		return nil
	}
	switch response := minio.ToErrorResponse(err); {
	case response.Code == "NoSuchKey":
		return fs.ErrNotExist
	case response.StatusCode == http.StatusPreconditionFailed, response.Code == "ConditionalRequestConflict":
		return ErrConflict
	}
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err
	}
	return fmt.Errorf("bucket %s: %w", b.name, err)
}
