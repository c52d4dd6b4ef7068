// Package bucket is a folder of an S3-compatible bucket.
package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

var (
	// ErrConflict means that the condition of a Put did not hold.
	ErrConflict = errors.New("the object was written by somebody else")
	// ErrBadName means that the bucket can hold no object of that name.
	ErrBadName = errors.New("the name is too long for the bucket, or not allowed in it")
	// ErrClash comes from a server that keeps objects as files.
	ErrClash = errors.New("an object and a folder cannot share a name")
)

// maxKey is S3's limit on a name, with the prefix, in bytes.
const maxKey = 1024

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
	transport    transport
	name, prefix string
	health       *health
	// bareETags is set while the server wants If-Match without quotes. All folders share it.
	bareETags *atomic.Bool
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
	b := &Bucket{health: new(health), bareETags: new(atomic.Bool), name: location.Host, prefix: strings.TrimPrefix(strings.TrimRight(location.Path, "/")+"/", "/")}
	b.transport = newTransport(b.health)
	options := &minio.Options{
		Secure: endpoint.Scheme == "https", Region: config.Region, Transport: b.transport,
		MaxRetries: 1, // that is one attempt: see health.retry
		Creds:      credentials.NewChainCredentials([]credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}, &credentials.IAM{}}),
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
	b.core.SetAppInfo(agent, "1")
	return b, nil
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

// Fits reports whether a name is short enough for S3. A server may have limits of its own.
func (b *Bucket) Fits(name string) bool { return len(b.prefix)+len(name) <= maxKey }

// Delete removes an object, if there is one.
func (b *Bucket) Delete(ctx context.Context, name string) error {
	if err := b.Outage(); err != nil || !b.Fits(name) {
		return err
	}
	if err := b.explain(b.core.RemoveObject(ctx, b.name, b.prefix+name, minio.RemoveObjectOptions{})); !isAbsence(err) {
		return err
	}
	return nil
}

// List visits the names that start with prefix, less that prefix, until visit
// returns false. Unless recursive, a folder is one name that ends in a slash.
func (b *Bucket) List(ctx context.Context, prefix string, recursive bool, visit func(name string) bool) error {
	if err := b.Outage(); err != nil || !b.Fits(prefix) {
		return err
	}
	for info := range b.core.ListObjectsIter(ctx, b.name, minio.ListObjectsOptions{Prefix: b.prefix + prefix, Recursive: recursive}) {
		if err := b.explain(info.Err); isAbsence(err) {
			break
		} else if err != nil {
			return err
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
	if meant := meaning(err); meant != nil {
		return meant
	}
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err
	}
	if errors.Is(err, fs.ErrNotExist) { // such as a file with credentials
		err = errors.New(err.Error())
	}
	return fmt.Errorf("bucket %s: %w", b.name, err)
}

func isAbsence(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, ErrBadName) || errors.Is(err, ErrClash)
}
