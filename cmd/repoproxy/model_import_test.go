package main

import (
	"bytes"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

// importBundle imports the latest bundle into the script's own server.
func (w *world) importBundle() {
	if w.bundle == nil || slices.ContainsFunc(w.bundle.entries, func(e bundleEntry) bool { return !slices.Contains(w.rules.order, e.Upstream) }) {
		return
	}
	report := w.send(w.server)
	if report == nil {
		return
	}
	for _, e := range w.bundle.entries {
		w.noteRivals(e)
		if pinned := w.conflictWith(e); pinned != nil {
			w.check(conflictIsReported, report.Skipped.Count > 0, "%s was served, and the bundle has %s", pinned, w.contents[string(e.body)])
		}
	}
	for _, e := range w.bundle.entries {
		w.learnImported(e, report)
	}
}

// noteRivals lets an import keep, against an entry with other bytes, the release
// that a repository would have served, whether or not it has.
func (w *world) noteRivals(e bundleEntry) {
	if e.Absent || e.Path.kind() != releaseFile {
		return
	}
	for _, repository := range []string{everyUpstream, publicGroup} {
		sources, h := w.rules.sources(repository, e.Path), w.history(repository, e.Path)
		for i, name := range sources {
			for _, held := range w.entry(name, e.Path).copies {
				beaten := slices.ContainsFunc(sources[:i], func(higher string) bool { return higher != team && !held.lacking[higher] })
				if !h.pinned && !bytes.Equal(held.body, e.body) && (!beaten || held.provisional || w.rules.offline) {
					h.pins = append(h.pins, held.content)
				}
			}
		}
	}
}

// conflictWith returns the served release, if any, that a new entry would displace.
func (w *world) conflictWith(e bundleEntry) *content {
	if slices.ContainsFunc(w.entry(e.Upstream, e.Path).copies, func(held *heldCopy) bool { return bytes.Equal(held.body, e.body) }) {
		return nil
	}
	for at, h := range w.served {
		if at.path != e.Path || e.Absent || !h.pinned || bytes.Equal(h.last.body, e.body) || w.rules.denies(e.Path) {
			continue
		}
		sources := w.rules.sources(at.repository, e.Path)
		below := slices.Index(sources, e.Upstream) > slices.Index(sources, h.last.upstream)
		if e.Upstream == h.last.upstream || below && slices.Contains(e.Outranks, h.last.upstream) {
			return h.last
		}
	}
	return nil
}

func (w *world) learnImported(e bundleEntry, report *importReport) {
	entry, c := w.entry(e.Upstream, e.Path), w.contents[string(e.body)]
	switch {
	case e.Absent:
		if entry.absence == nil && e.Upstream != team {
			entry.absence = &heldAbsence{hadPOM: true}
		}
		return
	case path.Base(string(e.Path)) == layout.Listing:
		for name := range strings.SplitSeq(string(e.body), "\n") {
			w.paged[sourceKey{e.Upstream, repoPath(path.Dir(string(e.Path)) + "/" + name)}] = 0
		}
		return
	case e.Path.isMerged() && e.Upstream == team && e.Path.kind() != versionList, string(e.body) == abandonedPOM:
		return
	case e.Path.isMerged():
		entry.hold(&content{upstream: e.Upstream, offers: offersIn(e.Path, e.body)}).imported = true
		entry.stored = e.Upstream != team
		w.mayHaveServed[groupKey{e.Upstream, e.Path.gav().group}] = true
		return
	}
	if w.check(bytesArePublished, c != nil && c.upstream == e.Upstream, "the bundle's %s is not from %s", e.Path, e.Upstream); c == nil {
		return
	}
	if e.Upstream == team && !w.checkImportedHosted(e, c, report) {
		return
	} else if e.Path.kind() == releaseFile && entry.stored && len(entry.copies) == 1 && entry.copies[0].content != c {
		return // the cached release stays
	}
	held := entry.hold(c)
	held.imported, entry.stored = true, entry.stored || report.Skipped.Count == 0
	w.mayHaveServed[groupKey{e.Upstream, e.Path.gav().group}] = true
	for _, other := range w.bundle.entries {
		held.lacking[other.Upstream] = held.lacking[other.Upstream] || other.Path == e.Path && other.Absent && other.Upstream != team
	}
	for _, name := range e.Outranks {
		held.lacking[name] = true
	}
	for _, repository := range e.ServedIn {
		if h := w.history(repository, e.Path); !h.pinned && e.Path.kind() == releaseFile {
			h.pins = append(h.pins, c)
		}
	}
}

// checkImportedHosted reports whether the hosted folder has an entry's file. Whether
// it takes one that conflicts or that a rule hides is open, so the folder is read.
func (w *world) checkImportedHosted(e bundleEntry, c *content, report *importReport) bool {
	body, _ := os.ReadFile(filepath.Join(w.server.dir, "hosted", team, string(e.Path))) // a missing file is no content
	entry, found := w.entry(team, e.Path), w.contents[string(body)]
	switch {
	case entry.stored && !entry.copies[0].imported:
		w.check(deployedIsServed, found == entry.copies[0].content, "the import replaced %s by %s", entry.copies[0], found)
		return false
	case !entry.stored && report.Skipped.Count+report.Hidden.Count == 0:
		w.check(bundleHasHosted, found == c, "%s did not reach the hosted folder", c)
	}
	if found == c {
		entry.holdOnly(c)
	}
	return found == c
}
