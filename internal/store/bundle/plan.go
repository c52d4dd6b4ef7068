package bundle

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/lookup"
	"repoproxy/merge"
)

// planner writes an export's manifest, one path at a time.
type planner struct {
	holdings
	tag       string
	earlier   earlier
	manifest  *manifestWriter
	documents *scratchFile
	report    *Exported
	// metLost has the lost files that the walk came across, and so has dealt with.
	metLost map[cache.Key]bool
}

func (p *planner) plan(walk walker) error {
	var copies []held
	var err error
	walkErr := walk(func(h held) bool {
		if len(copies) > 0 && copies[0].Path != h.Path {
			err, copies = p.addPath(copies), copies[:0]
		}
		copies = append(copies, h)
		return err == nil && p.ctx.Err() == nil
	})
	if err = cmp.Or(err, walkErr, p.ctx.Err()); err != nil || len(copies) == 0 {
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
	format, merged := p.routing.Format(path)
	slices.SortFunc(copies, func(a, b held) int { return cmp.Compare(p.all.Rank(a.Upstream), p.all.Rank(b.Upstream)) })
	var files, absences []held
	var shares []lookup.Share
	for _, h := range copies {
		if h.lost != "" {
			p.metLost[h.Key] = true
		}
		var document []byte
		verdict := p.all.Verdict(h.Key)
		if merged && !verdict.Refuses() {
			if document, err = p.readShare(&h); err != nil {
				return err
			}
		}
		_, isHosted := p.hosted(h.Upstream)
		switch {
		case h.Absent:
			// A hosted repository knows what it lacks, and a checksum that is not there is computed.
			if !verdict.Refuses() && !isHosted && path.Kind() != layout.Checksum && !p.all.IsContradicted(h.Key) {
				absences = append(absences, h)
			}
		case verdict.Refuses() && p.tag == "":
			p.report.Hidden++
		case verdict.Refuses():
			p.lose(h, "no longer served: "+verdict.Rule, shipped)
		case h.lost != "":
			p.lose(h, h.lost, shipped)
		case merged:
			shares = append(shares, lookup.Share{Key: h.Key, Record: h.Record, Document: document})
		default:
			files = append(files, h)
		}
	}
	err = cmp.Or(p.addMerged(path, format, shares, shipped), p.addFiles(path, files, shipped))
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

func (p *planner) lose(h held, reason string, shipped []entry) {
	if slices.ContainsFunc(shipped, func(e entry) bool { return e.Upstream == h.Upstream && !e.Absent }) {
		p.report.Earlier++
	} else {
		p.report.Lost.add(Problem{h.Path, h.Upstream, reason})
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

// addFiles puts into the root the copy that /maven2 serves of those in the bundle.
func (p *planner) addFiles(path layout.Path, files []held, shipped []entry) error {
	_, isSignature := path.Signed()
	contested := len(files) > 1 || len(files) == 1 && isSignature
	var winners []string
	if contested {
		winners = p.all.Choose(path, func(key cache.Key) (cache.Record, bool) {
			h := p.find(key, true)
			return h.Record, h.lost == "" && (p.tag == "" || p.Tags.Has(p.tag, key))
		}).Upstreams
	}
	for _, h := range files {
		e := h.entry()
		if len(files) > 1 {
			e.ServedIn = slices.DeleteFunc(slices.Sorted(slices.Values(h.Repositories)), func(name string) bool { return name == h.Upstream })
		} else {
			e.Outranks = p.outranked(path, h)
		}
		if (!contested || slices.Contains(winners, h.Upstream)) && p.fitsRoot(path) {
			e.Member, e.SHA1 = e.Path, h.Sums.Hex(checksum.SHA1)
		}
		if _, err := p.addIfNew(e, shipped); err != nil {
			return err
		}
	}
	return nil
}

// outranked lists the higher upstreams over which a release has won, whether they
// lacked it or a reload put them above it later.
func (p *planner) outranked(path layout.Path, h held) []string {
	names, check := slices.Clone(h.Outranks), p.all.Policy.For(path)
	for _, repository := range h.Repositories {
		if v := p.all.Views[repository]; v != nil && v.Has(h.Upstream) && p.routing.Upstream(h.Upstream).Immutable(path) {
			for _, higher := range v.Upstreams[:v.Rank(h.Upstream)] {
				if !higher.Hosted() && !check.Source(higher.Name()).Refuses() {
					names = append(names, higher.Name())
				}
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// fitsRoot is false for a name that unpacking needs for something else. Some
// upstreams answer a directory's name, without its slash, with a page.
func (p *planner) fitsRoot(path layout.Path) bool {
	dir, err := layout.Parse(path.String() + "/")
	return path.Kind() != layout.Checksum && !strings.HasPrefix(dir.String(), ownDir) && (err != nil || path.Kind() != layout.Loose || !p.all.HasEntries(layout.Layout{}, dir))
}

// readShare returns a document as the tag's requests got it, or else as it is now,
// and changes h to match.
func (p *planner) readShare(h *held) ([]byte, error) {
	if document, known := p.Tags.Share(p.tag, h.Key); known {
		h.Absent, h.lost = document == nil, ""
		return document, nil
	} else if h.Absent || h.lost != "" {
		return nil, nil
	}
	body, err := p.open(h.Key, "")
	if errors.Is(err, cache.ErrGone) { // it may have been replaced just now
		body, err = p.open(h.Key, "")
	}
	if errors.Is(err, cache.ErrGone) || errors.Is(err, errChanged) {
		h.lost = "no longer cached"
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(io.LimitReader(body, maxDocument))
}

// addMerged lists the merged document and the new shares, if any share is new. They
// have only the versions that this server lists, since the other side may lack its rules.
func (p *planner) addMerged(path layout.Path, format merge.Format, shares []lookup.Share, shipped []entry) error {
	// One that was cached before its path came to be merged, or put there by hand, may be unreadable.
	shares = slices.DeleteFunc(shares, func(share lookup.Share) bool {
		err := format.Check(share.Document)
		if err != nil {
			p.lose(held{Key: share.Key}, "unreadable metadata: "+err.Error(), shipped)
		}
		return err != nil
	})
	if len(shares) == 0 {
		return nil
	}
	// What a tag has kept was filtered for the repository that its build asked.
	filtered := slices.Clone(shares)
	if err := p.all.Filter(path, filtered); err != nil {
		return fmt.Errorf("filter %s: %w", path, err)
	}
	for i := range shares {
		if _, kept := p.Tags.Share(p.tag, shares[i].Key); !kept {
			if shares[i] = filtered[i]; p.tag != "" && !shares[i].Record.Imported {
				p.report.Unrecorded++
			}
		}
	}
	var entries []entry
	var documents [][]byte
	for _, share := range shares {
		share.Record.Size, share.Record.Sums = int64(len(share.Document)), checksum.Of(share.Document)
		entries, documents = append(entries, held{Key: share.Key, Record: share.Record}.entry()), append(documents, share.Document)
	}
	if slices.ContainsFunc(entries, func(e entry) bool { return !slices.ContainsFunc(shipped, e.same) }) && p.fitsRoot(path) {
		if err := p.addDocument(path, format, documents); err != nil {
			return err
		}
	}
	for i, e := range entries {
		added, err := p.addIfNew(e, shipped)
		if added && err == nil {
			_, err = p.documents.Write(documents[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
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
