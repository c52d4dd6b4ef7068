package bundle

import (
	"cmp"
	"context"
	"errors"
	"io"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/tags"
	"repoproxy/internal/store/hosted"
	"repoproxy/proxy"
)

// Cache is the server that is exported from or imported into.
type Cache struct {
	Proxy *proxy.Proxy
	Store *cache.Store
	Tags  *tags.Tags
	// Hosted may be nil. It is asked for the repositories that no upstream names.
	Hosted *hosted.Repositories
}

// ExportOptions select what a bundle holds. The zero value is all that is cached or hosted.
type ExportOptions struct {
	Tag string
	// Name, if set, is the tag that the bundle says it holds.
	Name string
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
	// Hidden counts the files that today's rules leave out of a bundle of everything.
	Hidden int64 `json:"hidden,omitempty"`
	// Unrecorded counts the lists that are as they are now, since the tag has not kept what its build saw.
	Unrecorded int64 `json:"unrecorded_lists,omitempty"`
	// SetAside is the folder of a damaged index, if a bundle of everything has no cached file for that reason.
	SetAside string `json:"index_set_aside,omitempty"`
	// Lost are the files that belong in the bundle but are no longer cached, or served.
	Lost Problems `json:"lost"`
	// Skipped describes the hosted repositories that a bundle of everything lacks, since they are not configured.
	Skipped []string `json:"skipped,omitempty"`
	// Overflowed is set if the tag did not record all that was asked for.
	Overflowed bool `json:"overflowed"`
}

// Export is a bundle whose content is decided.
type Export struct {
	Exported
	from      holdings
	scratches []*scratchFile
	manifest  *io.SectionReader
	// documents has the bodies of the merged paths, in the manifest's order. They
	// are copied while planning, since a busy server replaces them all the time.
	documents *io.SectionReader
}

// Export plans a bundle. The caller must Close it.
func (c Cache) Export(ctx context.Context, opts ExportOptions) (_ *Export, err error) {
	x := &Export{from: c.holdings(ctx)}
	defer func() {
		if err != nil {
			x.Close()
		}
	}()
	walk := x.from.walkAll()
	if opts.Tag != "" {
		tag, err := c.Tags.Get(opts.Tag)
		if err != nil {
			return nil, err
		}
		x.Overflowed = tag.Overflowed
		walk = x.from.walkTag(opts.Tag)
	} else if stats := c.Store.Stats(); stats.Files == 0 {
		x.SetAside = stats.SetAside
	}
	for range 3 {
		scratch, err := storeScratch(c.Store)
		if err != nil {
			return nil, err
		}
		x.scratches = append(x.scratches, scratch)
	}
	p := &planner{holdings: x.from, tag: opts.Tag, report: &x.Exported, documents: x.scratches[0], metLost: map[cache.Key]bool{}}
	if p.manifest, err = writeManifest(x.scratches[1], cmp.Or(opts.Name, opts.Tag)); err != nil {
		return nil, err
	}
	if opts.Since != nil {
		if p.earlier, err = readEarlier(opts.Since, x.scratches[2]); err != nil {
			return nil, err
		}
	}
	if err := p.plan(walk); err != nil {
		return nil, err
	}
	if opts.Tag == "" {
		if err := p.reportGaps(); err != nil {
			return nil, err
		}
	}
	if x.manifest, err = p.manifest.finish(); err != nil {
		return nil, err
	}
	x.documents, err = p.documents.rewind()
	return x, err
}

// Stream writes the bundle. After an error, what was written fails Verify.
func (x *Export) Stream(ctx context.Context, to io.Writer) error {
	documents := fromStart(x.documents)
	return writeBundle(ctx, to, x.manifest, func(e entry) (io.ReadCloser, error) {
		path, _ := layout.Parse(e.Path) // the manifest's reader has checked it
		if _, merged := x.from.routing.Format(path); merged {
			return io.NopCloser(documents), nil
		}
		body, err := x.from.open(cache.Key{Upstream: e.Upstream, Path: e.Path}, e.SHA256)
		if errors.Is(err, cache.ErrGone) {
			return nil, cmp.Or(x.from.Store.Err(), errors.New("the cached copy was damaged, and has been dropped; fetch it, then export again"))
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
