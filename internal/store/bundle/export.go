package bundle

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"iter"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/tags"
	"repoproxy/proxy"
)

// Cache is the server that is exported from or imported into.
type Cache struct {
	Proxy *proxy.Proxy
	Store *cache.Store
	Tags  *tags.Tags
}

// ExportOptions select what a bundle holds. The zero value is the whole cache.
type ExportOptions struct {
	Tag string
	// Since, if not nil, has the manifests of bundles whose content is left out.
	Since io.Reader
}

// Exported describes a bundle. Each upstream's copy of a path counts as a file.
type Exported struct {
	Files    int64 `json:"files"`
	Bytes    int64 `json:"bytes"`
	Absences int64 `json:"absences"`
	// Earlier counts the files left out because an earlier bundle has them.
	Earlier int64 `json:"in_earlier_bundles"`
	// Lost are the files that belong in the bundle but are no longer cached.
	Lost Problems `json:"lost"`
	// Overflowed is set if the tag did not record all that was asked for.
	Overflowed bool `json:"overflowed"`
}

// Export is a bundle whose content is decided.
type Export struct {
	Exported
	store     *cache.Store
	routing   proxy.Routing
	scratches []*scratchFile
	manifest  *io.SectionReader
	// documents has the bodies of the merged paths, in the manifest's order. They
	// are copied while planning, since a busy server replaces them all the time.
	documents *io.SectionReader
}

// Export plans a bundle. The caller must Close it.
func (c Cache) Export(ctx context.Context, opts ExportOptions) (_ *Export, err error) {
	x := &Export{store: c.Store, routing: c.Proxy.Routing()}
	defer func() {
		if err != nil {
			x.Close()
		}
	}()
	walk := c.walkAll
	if opts.Tag != "" {
		tag, err := c.Tags.Get(opts.Tag)
		if err != nil {
			return nil, err
		}
		x.Overflowed = tag.Overflowed
		walk = func(visit func(held) bool) error { return c.walkTag(opts.Tag, visit) }
	}
	for range 3 {
		scratch, err := storeScratch(c.Store)
		if err != nil {
			return nil, err
		}
		x.scratches = append(x.scratches, scratch)
	}
	p := &planner{Cache: c, routing: x.routing, report: &x.Exported, documents: x.scratches[0], winners: map[string]string{}}
	if p.manifest, err = writeManifest(x.scratches[1], opts.Tag); err != nil {
		return nil, err
	}
	if opts.Since != nil {
		if p.earlier, err = readEarlier(opts.Since, x.scratches[2]); err != nil {
			return nil, err
		}
	}
	if err := p.plan(ctx, walk); err != nil {
		return nil, err
	}
	if x.manifest, err = p.manifest.finish(); err != nil {
		return nil, err
	}
	x.documents, err = p.documents.rewind()
	return x, err
}

// held is what the cache has for one key.
type held struct {
	cache.Key
	cache.Record
	// lost is set for a file of a tag that is no longer cached.
	lost bool
}

// walkAll visits files and absences together, in order of path.
func (c Cache) walkAll(visit func(held) bool) error {
	var absencesErr error
	next, stop := iter.Pull2(func(yield func(cache.Key, cache.Record) bool) { absencesErr = c.Store.Absences("", yield) })
	defer stop()
	absent, absence, pending := next()
	more := true
	err := c.Store.Files("", func(key cache.Key, record cache.Record) bool {
		for ; more && pending && absent.Path <= key.Path; absent, absence, pending = next() {
			more = visit(held{Key: absent, Record: absence})
		}
		more = more && visit(held{Key: key, Record: record})
		return more
	})
	for ; more && pending; absent, absence, pending = next() {
		more = visit(held{Key: absent, Record: absence})
	}
	return errors.Join(err, absencesErr)
}

func (c Cache) walkTag(tag string, visit func(held) bool) error {
	return c.Tags.Walk(tag, func(key cache.Key, wasFile bool) bool {
		record, cached := c.Store.Get(key)
		if !cached {
			record.Absent = !wasFile // the tag itself remembers an absence
		}
		return visit(held{key, record, !cached && wasFile})
	})
}

// Stream writes the bundle. After an error, what was written fails Verify.
func (x *Export) Stream(ctx context.Context, to io.Writer) error {
	documents := fromStart(x.documents)
	return writeBundle(ctx, to, x.manifest, func(e entry) (io.ReadCloser, error) {
		path, _ := layout.Parse(e.Path) // the manifest's reader has checked it
		if _, merged := x.routing.Format(path); merged {
			return io.NopCloser(documents), nil
		}
		key := cache.Key{Upstream: e.Upstream, Path: e.Path}
		record, _ := x.store.Get(key)
		if hex.EncodeToString(record.Sums.SHA256[:]) != e.SHA256 {
			return nil, errors.New("it was evicted or replaced meanwhile; export again")
		}
		body, err := x.store.Open(key, record)
		if errors.Is(err, cache.ErrGone) {
			return nil, errors.New("the cached copy was damaged, and has been dropped; fetch it, then export again")
		}
		return body, err
	})
}

// Close removes the plan's scratch files.
func (x *Export) Close() {
	for _, scratch := range x.scratches {
		scratch.Close()
	}
}
