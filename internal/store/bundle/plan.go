package bundle

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
	"repoproxy/proxy"
)

// planner writes an export's manifest, one path at a time.
type planner struct {
	Cache
	routing   proxy.Routing
	earlier   earlier
	manifest  *manifestWriter
	documents *scratchFile
	report    *Exported

	// winners names the upstream of each file in dir, for its signature to follow.
	dir     layout.Path
	winners map[string]string
}

func (p *planner) plan(ctx context.Context, walk func(func(held) bool) error) error {
	var copies []held
	var err error
	walkErr := walk(func(h held) bool {
		if len(copies) > 0 && copies[0].Path != h.Path {
			err, copies = p.addPath(copies), copies[:0]
		}
		if p.Proxy.Serves(h.Key) {
			copies = append(copies, h)
		}
		return err == nil && ctx.Err() == nil
	})
	if err = cmp.Or(err, walkErr, ctx.Err()); err != nil || len(copies) == 0 {
		return err
	}
	return p.addPath(copies)
}

// addPath lists one path's files, by priority, and then its absences.
func (p *planner) addPath(copies []held) error {
	path, err := layout.Parse(copies[0].Path)
	if err != nil {
		return err
	}
	shipped, err := p.earlier.at(path.String())
	if err != nil {
		return err
	}
	var files, absences []held
	for _, u := range p.routing.Upstreams {
		switch i := slices.IndexFunc(copies, func(h held) bool { return h.Upstream == u.Name() }); {
		case i < 0:
		case copies[i].lost:
			p.lose(copies[i], shipped)
		case copies[i].Absent:
			absences = append(absences, copies[i])
		default:
			files = append(files, copies[i])
		}
	}
	if format, merged := p.routing.Format(path); merged {
		err = p.addMerged(path, format, files, shipped)
	} else {
		err = p.addFiles(path, files, shipped)
	}
	for _, h := range absences {
		if e := (entry{Path: h.Path, Upstream: h.Upstream, Absent: true}); err == nil && !slices.ContainsFunc(shipped, e.same) {
			p.report.Absences++
			err = p.manifest.add(e)
		}
	}
	return err
}

func (e entry) same(other entry) bool {
	return e.Upstream == other.Upstream && e.SHA256 == other.SHA256
}

func (p *planner) lose(h held, shipped []entry) {
	if slices.ContainsFunc(shipped, func(e entry) bool { return e.Upstream == h.Upstream && !e.Absent }) {
		p.report.Earlier++
	} else {
		p.report.Lost.add(Problem{h.Path, h.Upstream, "no longer cached"})
	}
}

// entry describes a copy that is not in the root.
func (h held) entry() entry {
	return entry{
		Path: h.Path, Upstream: h.Upstream, Member: upstreamMember(h.Upstream, h.Path),
		Size: h.Size, SHA256: h.Sums.Hex(checksum.SHA256), Modified: h.Modified.UTC(), Outranks: h.Outranks,
	}
}

// addIfNew lists a file unless an earlier bundle has it.
func (p *planner) addIfNew(e entry, shipped []entry) (added bool, err error) {
	if slices.ContainsFunc(shipped, e.same) {
		p.report.Earlier++
		return false, nil
	}
	p.report.Files, p.report.Bytes = p.report.Files+1, p.report.Bytes+e.Size
	return true, p.manifest.add(e)
}

func (p *planner) addFiles(path layout.Path, files []held, shipped []entry) error {
	if len(files) == 0 {
		return nil
	}
	if path.Dir() != p.dir {
		p.dir = path.Dir()
		clear(p.winners)
	}
	winner := p.winner(path, files)
	p.winners[path.String()] = winner
	for _, h := range files {
		e := h.entry()
		if h.Upstream == winner && p.fitsRoot(path) {
			e.Member, e.SHA1 = e.Path, h.Sums.Hex(checksum.SHA1)
		}
		if _, err := p.addIfNew(e, shipped); err != nil {
			return err
		}
	}
	return nil
}

// winner names the upstream whose copy the proxy serves. files are in order of priority.
func (p *planner) winner(path layout.Path, files []held) string {
	if signed, ok := path.Signed(); ok && p.winners[signed.String()] != "" {
		return p.winners[signed.String()]
	}
	for i, h := range slices.Backward(files) {
		unbeaten := func(higher held) bool { return !slices.Contains(h.Outranks, higher.Upstream) }
		if !slices.ContainsFunc(files[:i], unbeaten) {
			return h.Upstream
		}
	}
	return ""
}

// fitsRoot is false for a name that unpacking needs for something else. Some
// upstreams answer a directory's name, without its slash, with a page.
func (p *planner) fitsRoot(path layout.Path) bool {
	fits := !strings.HasPrefix(path.String()+"/", ownDir)
	if fits && path.Kind() == layout.Loose {
		// An unreadable index fails the export's own walk.
		_ = p.Store.Files(path.String()+"/", func(cache.Key, cache.Record) bool { fits = false; return false })
	}
	return fits
}

// addMerged lists the merged document and the new shares, if any share is new.
func (p *planner) addMerged(path layout.Path, format merge.Format, files []held, shipped []entry) error {
	var shares []entry
	var bodies, visible [][]byte
	for _, h := range files {
		body, err := p.readShare(&h)
		if errors.Is(err, cache.ErrGone) {
			p.lose(h, shipped)
			continue
		} else if err != nil {
			return err
		}
		shares, bodies = append(shares, h.entry()), append(bodies, body)
		// A share that was cached before its path came to be merged may be unreadable.
		if filtered, err := p.filter(path, format, h.Upstream, body); err == nil {
			visible = append(visible, filtered)
		}
	}
	isNew := func(e entry) bool { return !slices.ContainsFunc(shipped, e.same) }
	if len(visible) > 0 && slices.ContainsFunc(shares, isNew) && p.fitsRoot(path) {
		if err := p.addDocument(path, format, visible); err != nil {
			return err
		}
	}
	for i, share := range shares {
		added, err := p.addIfNew(share, shipped)
		if added && err == nil {
			_, err = p.documents.Write(bodies[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readShare brings h up to date if it was replaced since the walk read it.
func (p *planner) readShare(h *held) ([]byte, error) {
	body, err := p.Store.Read(h.Key, h.Record)
	if errors.Is(err, cache.ErrGone) {
		if record, ok := p.Store.Get(h.Key); ok && !record.Absent {
			h.Record = record
			return p.Store.Read(h.Key, record)
		}
	}
	return body, err
}

// filter leaves out the versions that rules keep from an upstream, as the proxy does.
func (p *planner) filter(path layout.Path, format merge.Format, upstream string, share []byte) ([]byte, error) {
	segments := path.Segments()
	if err := format.Check(share); err != nil || len(segments) < 2 {
		return share, err
	}
	last := len(segments) - 1
	return format.Filter(share, func(version string) bool {
		pom, err := layout.Coordinates{Group: strings.Join(segments[:last], "."), Artifact: segments[last], Version: version, Extension: "pom"}.Path()
		return err != nil || p.Proxy.Serves(cache.Key{Upstream: upstream, Path: pom.String()})
	})
}

func (p *planner) addDocument(path layout.Path, format merge.Format, shares [][]byte) error {
	document, err := format.Merge(shares...)
	if err != nil {
		return fmt.Errorf("merge %s: %w", path, err)
	}
	if _, err := p.documents.Write(document); err != nil {
		return err
	}
	sums := checksum.Of(document)
	return p.manifest.add(entry{
		Path: path.String(), Merged: true, Member: path.String(),
		Size: int64(len(document)), SHA256: sums.Hex(checksum.SHA256), SHA1: sums.Hex(checksum.SHA1),
	})
}
