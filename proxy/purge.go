package proxy

import (
	"context"
	"errors"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// Purge forgets the files and absences that a pattern covers, of one upstream or,
// if its name is empty, of all. The next request for them goes upstream. A hosted file
// stays, but has to win its path again.
func (p *Proxy) Purge(ctx context.Context, covered pattern.Pattern, upstream string) (removed cache.Usage, err error) {
	var batch []cache.Key
	flush := func() {
		usage, removeErr := p.store.Remove(batch...)
		removed.Add(usage)
		batch, err = batch[:0], errors.Join(err, removeErr, ctx.Err())
	}
	chosen := func(key cache.Key) bool {
		path, err := layout.Parse(key.Path)
		return err == nil && covered.Covers(path) && (upstream == "" || upstream == key.Upstream)
	}
	collect := func(key cache.Key, _ cache.Record) bool {
		if chosen(key) {
			batch = append(batch, key)
		}
		if len(batch) >= 1024 {
			flush()
		}
		return err == nil
	}
	walkErr := errors.Join(p.store.Files("", collect), p.store.Absences("", collect))
	flush()
	return removed, errors.Join(err, walkErr, p.reader.Unmark(chosen))
}

// Forget drops what is cached under keys, for an upstream that has just changed
// them. A request that starts after it returns sees the change.
func (p *Proxy) Forget(keys ...cache.Key) error { return p.reader.Forget(keys...) }
