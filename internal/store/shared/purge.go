package shared

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// Purge removes the objects that a pattern covers, of one upstream or of all,
// and their uploads that still wait. It returns how many objects.
func (c *Cache) Purge(ctx context.Context, covered pattern.Pattern, upstream string) (removed int64, err error) {
	covers := func(key cache.Key) bool {
		path, err := layout.Parse(key.Path)
		return err == nil && covered.Covers(path) && (upstream == "" || upstream == key.Upstream)
	}
	if c.bucket.Outage() == nil { // else the listing fails, and nothing is purged
		c.purging.Lock()
		c.queue.withdraw(func(t *task) bool { return covers(t.key) })
		c.purging.Unlock()
	}
	prefixes, err := c.prefixesOf(ctx, covered, upstream)
	for i := 0; err == nil && i < len(prefixes); i++ {
		listErr := c.bucket.List(ctx, prefixes[i], true, func(name string) bool {
			from, rest, _ := strings.Cut(prefixes[i]+name, "/")
			if path, isEntry := strings.CutSuffix(rest, suffix); isEntry && covers(cache.Key{Upstream: from, Path: path}) {
				if err = c.bucket.Delete(ctx, prefixes[i]+name); err == nil {
					removed++
				}
			}
			return err == nil
		})
		err = errors.Join(err, listErr)
	}
	if err != nil {
		return removed, fmt.Errorf("the shared cache could not be purged, so its copies would come back: %w", err)
	}
	return removed, nil
}

// prefixesOf says where the objects are that a pattern may cover. It asks the bucket
// for the upstreams, since some may be no longer configured.
func (c *Cache) prefixesOf(ctx context.Context, covered pattern.Pattern, upstream string) (prefixes []string, _ error) {
	err := c.bucket.List(ctx, "", false, func(folder string) bool {
		if name, isFolder := strings.CutSuffix(folder, "/"); isFolder && (upstream == "" || upstream == name) {
			for _, prefix := range covered.Prefixes() {
				prefixes = append(prefixes, folder+prefix)
			}
		}
		return true
	})
	return prefixes, err
}
