package main

import (
	"context"
	"path/filepath"

	"repoproxy/cache"
	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
	"repoproxy/internal/store/hosted"
	"repoproxy/internal/store/retention"
	"repoproxy/internal/store/shared"
)

// hostedFolder holds the hosted repositories, in the data directory or in the bucket.
const hostedFolder = "hosted"

func hostedDir(cfg *config.Config) string { return filepath.Join(cfg.DataDir, hostedFolder) }

func openBucket(cfg *config.Config) (*bucket.Bucket, error) {
	s3 := cfg.Cache.S3
	return bucket.Open(bucket.Config{
		URL: cfg.Cache.Shared, Endpoint: s3.Endpoint, Region: s3.Region, PathStyle: s3.PathStyle, AccessKey: s3.AccessKey, SecretKey: s3.SecretKey.Reveal(),
	})
}

// wireStorage opens the cache, the bucket if there is one, and the hosted repositories.
func (a *app) wireStorage(cfg *config.Config) (err error) {
	storage := cache.Options{Dir: cfg.DataDir, MaxSize: int64(cfg.Cache.MaxSize), MinFree: int64(cfg.Cache.MinFree), AwaitProtector: true, Logger: a.log}
	if cfg.Offline {
		storage.MaxSize = 0 // what is evicted could not be fetched again
	}
	if a.store, err = cache.Open(storage); err != nil {
		return err
	}
	a.onClose(func(context.Context) error { return a.store.Close() })

	hosting := hosted.Options{Dir: hostedDir(cfg), Store: a.store, Changed: a.hostedChanged, Logger: a.log}
	if cfg.Cache.Shared != "" {
		b, err := openBucket(cfg)
		if err != nil {
			return err
		}
		// Nothing is stored before the proxy exists.
		a.shared = shared.Open(b.Folder("cache"), a.store, func(name string) bool {
			u := a.files.Routing().Upstream(name)
			return u != nil && !u.Hosted()
		}, a.log)
		a.onClose(func(grace context.Context) error {
			a.shared.Close(grace)
			b.Close()
			return nil
		})
		a.bucket, hosting.Bucket, hosting.TrashBucket = b, b.Folder(hostedFolder), b.Folder("trash")
	}
	a.hosted, err = hosted.Open(hosting)
	return err
}

// hostedChanged makes a deploy or a deletion visible.
func (a *app) hostedChanged(repository string, paths []layout.Path) error {
	keys := make([]cache.Key, len(paths))
	for i, path := range paths {
		keys[i] = cache.Key{Upstream: repository, Path: path.String()}
		a.api.Catalog.Changed(keys[i])
	}
	a.api.Retention.Changed(repository, paths)
	return a.files.Forget(keys...)
}

// wireRetention needs the read path, the tags and the audit log.
func (a *app) wireRetention(cfg *config.Config) error {
	options := retention.Options{Dir: filepath.Join(cfg.DataDir, "retention"), Hosted: a.hosted, Proxy: a.files, Store: a.store, Tags: a.api.Tags, Logger: a.log, Audit: a.audit.RecordLocal}
	if a.bucket != nil {
		options.Bucket, options.Shared = a.bucket.Folder("retention"), a.shared.Get
	}
	a.api.Retention = retention.New(options)
	a.api.Retention.Reconfigure(cfg)
	a.files.Observe(a.api.Retention.Observe)
	a.reloaders = append(a.reloaders, a.api.Retention.Reconfigure)
	a.onClose(func(grace context.Context) error { a.api.Retention.Close(grace); return nil })
	return nil
}
