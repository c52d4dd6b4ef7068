package main

import (
	"slices"
	"strings"
	"time"
)

// knowledge is the model's state. It never reads the cache: what upstreams and
// bundles told the server bounds what it may know, and what clients were served
// shows what it must know.
type knowledge struct {
	entries map[sourceKey]*sourceEntry
	served  map[servedKey]*servedHistory
	// mayHaveServed and hasServed bound the Maven groups that an upstream counts as having served.
	mayHaveServed, hasServed map[groupKey]bool
	// paged has the step at which an upstream's page last linked to a version's directory.
	paged map[sourceKey]int
	trash map[gav]trashedVersion
}

func newKnowledge() *knowledge {
	return &knowledge{map[sourceKey]*sourceEntry{}, map[servedKey]*servedHistory{}, map[groupKey]bool{}, map[groupKey]bool{}, map[sourceKey]int{}, map[gav]trashedVersion{}}
}

type (
	sourceKey struct {
		upstream string
		path     repoPath
	}
	servedKey struct {
		repository string
		path       repoPath
	}
	groupKey struct{ upstream, group string }
)

// sourceEntry is what the server may know of one path at one upstream.
type sourceEntry struct {
	// copies has the files of which one may be stored, since a body that lost is
	// not read. Of a list it has the parts, which are all stored.
	copies []*heldCopy
	// stored is set if one of the copies certainly is.
	stored  bool
	absence *heldAbsence
}

type heldCopy struct {
	*content
	// confirmed is when the upstream last gave it, or zero.
	confirmed             time.Time
	imported, provisional bool
	// lacking has the upstreams that lacked the file when this copy was chosen.
	lacking map[string]bool
}

type heldAbsence struct {
	// noted is zero for an absence from a bundle.
	noted time.Time
	// hadPOM is set if its version's POM may have been cached by then.
	hadPOM bool
}

// servedHistory is what one repository has served for one path.
type servedHistory struct {
	// last must be served again in an outage. If pinned, no other bytes may take its place.
	last   *content
	pinned bool
	// pins has every release that was pinned, and from the upstreams that have won.
	pins []*content
	from map[string]bool
}

func (k *knowledge) entry(upstream string, p repoPath) *sourceEntry {
	key := sourceKey{upstream, p}
	if k.entries[key] == nil {
		k.entries[key] = &sourceEntry{}
	}
	return k.entries[key]
}

func (k *knowledge) history(repository string, p repoPath) *servedHistory {
	key := servedKey{repository, p}
	if k.served[key] == nil {
		k.served[key] = &servedHistory{from: map[string]bool{}}
	}
	return k.served[key]
}

// hold returns the copy of c, which it adds if need be.
func (e *sourceEntry) hold(c *content) *heldCopy {
	for _, held := range e.copies {
		if held.content == c {
			return held
		}
	}
	e.copies = append(e.copies, &heldCopy{content: c, lacking: map[string]bool{}})
	return e.copies[len(e.copies)-1]
}

// holdOnly notes that c is what is stored.
func (e *sourceEntry) holdOnly(c *content) *heldCopy {
	*e = sourceEntry{copies: []*heldCopy{e.hold(c)}, stored: true}
	return e.copies[0]
}

// learn takes in what an upstream told the server.
func (w *world) learn(x exchange) {
	e := w.entry(x.upstream, x.path)
	switch {
	case x.failed:
	case x.content != nil && x.path.kind() == projectDirectory:
		for _, version := range x.content.offers {
			w.paged[sourceKey{x.upstream, x.path.gav().at(version).dir()}] = w.step
		}
	case x.content == nil:
		if x.path.kind() != releaseFile {
			w.drop(sourceKey{x.upstream, x.path})
		}
		e.absence = &heldAbsence{noted: w.now(), hadPOM: len(w.entry(x.upstream, x.path.gav().pom()).copies) > 0}
	default:
		if x.path.isMerged() {
			e.holdOnly(x.content)
		}
		e.hold(x.content).confirmed = w.now()
		w.mayHaveServed[groupKey{x.upstream, x.path.gav().group}] = true
	}
}

// drop notes that a file is gone, and with it all that was promised of it.
func (w *world) drop(key sourceKey) {
	*w.entry(key.upstream, key.path) = sourceEntry{}
	for at, h := range w.served {
		if at.path != key.path && at.path != key.path+signatureSuffix {
			continue
		}
		if h.last != nil && h.last.upstream == key.upstream {
			h.last, h.pinned = nil, false
		}
		h.pins = slices.DeleteFunc(h.pins, func(c *content) bool { return c.upstream == key.upstream })
		delete(h.from, key.upstream)
	}
	w.build.omit(key.path)
}

// forget notes an eviction or a purge. A hosted file loses only its pins.
func (w *world) forget(key sourceKey) {
	if key.upstream != team {
		w.drop(key)
		delete(w.hasServed, groupKey{key.upstream, key.path.gav().group})
		return
	}
	for at, h := range w.served {
		h.pinned = h.pinned && (at.path != key.path || h.last.upstream != team)
	}
}

// unpinExcluded frees the releases whose upstream the rules have taken out.
func (w *world) unpinExcluded() {
	for at, h := range w.served {
		h.pinned = h.pinned && slices.Contains(w.rules.sources(at.repository, at.path), h.last.upstream)
	}
}

// noteLacking lets the copies of a release that was just resolved stand against
// the upstreams that lack it now.
func (w *world) noteLacking(p repoPath) {
	for _, holder := range w.rules.order {
		for _, held := range w.entry(holder, p).copies {
			for name := range w.remotes {
				held.lacking[name] = held.lacking[name] || w.entry(name, p).absence != nil
			}
		}
	}
}

// usable lists the copies that an upstream may answer with now.
func (w *world) usable(upstream string, p repoPath) []*heldCopy {
	return slices.DeleteFunc(slices.Clone(w.entry(upstream, p).copies), func(held *heldCopy) bool {
		expires := upstream != team && p.kind() != releaseFile && !w.unreachable(upstream)
		return expires && w.now().Sub(held.confirmed) >= metadataTTL
	})
}

// lacks reports whether the server may take it that an upstream has no such file.
func (w *world) lacks(upstream string, p repoPath) bool {
	switch e := w.entry(upstream, p); {
	case e.stored:
		return false
	case upstream == team || w.rules.offline:
		return true
	case e.absence == nil || w.listedSince(upstream, p, e.absence):
		return false
	default:
		return w.fails(upstream) || w.now().Sub(e.absence.noted) < notFoundTTL
	}
}

// listedSince reports whether the upstream's list has disproved an absence.
func (w *world) listedSince(upstream string, p repoPath, absence *heldAbsence) bool {
	if p.isMerged() || absence.hadPOM {
		return false
	}
	return slices.ContainsFunc(w.entry(upstream, p.gav().list()).copies, func(list *heldCopy) bool {
		return !list.imported && list.published.After(absence.noted) && slices.Contains(list.offers, p.gav().version)
	})
}

// holdsUnder reports whether the server may have any file of an upstream below a directory.
func (k *knowledge) holdsUnder(upstream string, dir repoPath) bool {
	for key, e := range k.entries {
		if key.upstream == upstream && len(e.copies) > 0 && strings.HasPrefix(string(key.path), string(dir)) {
			return true
		}
	}
	return false
}

func (w *world) isYoung(c *content) bool { return w.now().Sub(c.modified) < minimumAge }

// mayBeTooYoung reports whether min_age may refuse a file, by its own date or its POM's.
func (w *world) mayBeTooYoung(upstream string, p repoPath) bool {
	dated := slices.Concat(w.entry(upstream, p).copies, w.entry(upstream, p.gav().pom()).copies)
	return w.rules.holdsBack(upstream, p) && slices.ContainsFunc(dated, func(held *heldCopy) bool { return w.isYoung(held.content) })
}
