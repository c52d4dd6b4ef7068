package main

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// checkFile judges the answer for a file that comes whole from one upstream.
func (w *world) checkFile(r fileRequest, got reply) {
	p, sources := r.path, w.rules.sources(r.repository, r.path)
	if w.rules.denies(p) {
		nothingToRefuse := got.status == http.StatusNotFound && (len(sources) == 0 || p.kind() == bareDirectory)
		w.check(deniedIsRefused, got.status == http.StatusForbidden || nothingToRefuse, "a denied file gave %s", w.describe(got))
		return
	}
	h := w.history(r.repository, p)
	w.checkPromised(r, sources, h, got)
	w.checkImpostors(p, sources, h, w.contents[string(got.body)])
	switch got.status {
	case http.StatusOK:
		w.checkWinner(r, sources, h, got)
	case http.StatusForbidden:
		w.checkTooYoung(r, sources, h, got)
	case http.StatusNotFound:
		w.checkNotFound(p, sources, got)
	default:
		w.check(errorHasCause, got.status >= 500 && w.mayBeUnavailable(p, sources), "no failure explains %s", w.describe(got))
	}
	w.noteLacking(p)
}

// checkPromised holds the answer to what was served or deployed before.
func (w *world) checkPromised(r fileRequest, sources []string, h *servedHistory, got reply) {
	c, hosted := w.contents[string(got.body)], slices.Index(sources, team)
	deployed := hosted >= 0 && w.entry(team, r.path).stored
	if deployed && (hosted == 0 || c != nil || got.status == http.StatusNotFound) {
		w.check(deployedIsServed, c != nil && slices.Index(sources, c.upstream) <= hosted, "the file was deployed, yet: %s", w.describe(got))
	}
	if h.last == nil || !slices.Contains(sources, h.last.upstream) || got.status == http.StatusForbidden {
		return
	}
	if slices.ContainsFunc(sources, w.unreachable) {
		w.check(servedAgain, got.status == http.StatusOK, "%s was served before, and now gives %s", h.last, w.describe(got))
	}
	overruled := deployed && hosted < slices.Index(sources, h.last.upstream)
	if h.pinned && !overruled && got.status == http.StatusOK {
		w.check(releaseStays, slices.Contains(h.pins, c), "%s was served before, and now %s", h.last, w.describe(got))
	}
}

// checkWinner judges a file that was served, and remembers it.
func (w *world) checkWinner(r fileRequest, sources []string, h *servedHistory, got reply) {
	p, c := r.path, w.contents[string(got.body)]
	isIt := func(held *heldCopy) bool { return held.content == c }
	published := c != nil && slices.Contains(sources, c.upstream) && slices.ContainsFunc(w.entry(c.upstream, p).copies, isIt)
	if w.check(bytesArePublished, published, "%s is no copy from %v", w.describe(got), sources); !published {
		return
	}
	if p.kind() != releaseFile {
		w.check(answerIsFresh, slices.ContainsFunc(w.usable(c.upstream, p), isIt), "%s has expired", w.describe(got))
	}
	held, higher := w.entry(c.upstream, p).holdOnly(c), sources[:slices.Index(sources, c.upstream)]
	w.checkYoung(p, held, got)
	if !slices.Contains(h.pins, c) {
		w.checkPassedOver(p, higher, held, h)
	}
	provisional := strings.Contains(got.header.Get("Cache-Status"), "provisional")
	if provisional {
		w.check(provisionalHasCause, slices.ContainsFunc(higher, w.unreachable), "%s is provisional while %v answer", c, higher)
	}

	held.provisional = held.provisional || provisional
	unasked := w.rules.offline && slices.ContainsFunc(higher, w.unreachable)
	h.pinned = h.pinned && (h.last == c || c.upstream == team) || p.kind() == releaseFile && !provisional && !unasked
	h.last, h.from[c.upstream] = c, true
	if h.pinned || unasked && p.kind() == releaseFile && held.imported {
		h.pins = append(h.pins, c)
	}
	if !held.imported && p.gav().version != "" {
		w.hasServed[groupKey{c.upstream, p.gav().group}] = true
	}
}

// checkPassedOver wants a reason for each upstream that comes before the winner.
func (w *world) checkPassedOver(p repoPath, higher []string, winner *heldCopy, h *servedHistory) {
	if winner.upstream == team && h.pinned {
		return // it overrules a lower upstream's release, which had stood against these
	}
	for _, name := range higher {
		if w.fails(name) && w.mayGuard(name, p) {
			return // what the upstreams below it say could not be trusted
		} else if !w.fails(name) {
			excused := w.lacks(name, p) || p.kind() == releaseFile && winner.lacking[name]
			w.check(priorityDecides, excused, "%s was served with no proof that %s lacks the file", winner, name)
		}
	}
}

// checkImpostors keeps a lower upstream's file from standing in for that of a
// failing upstream which owns the path or has served its group. A deployed file is
// no impostor, and promise 7 speaks for serving it.
func (w *world) checkImpostors(p repoPath, sources []string, h *servedHistory, served *content) {
	for i, name := range sources {
		guards := w.rules.owns(name, p) || p.gav().version != "" && w.hasServed[groupKey{name, p.gav().group}]
		if !guards || !w.fails(name) || w.lacks(name, p) {
			continue
		}
		for _, lower := range sources[i+1:] {
			copies := w.entry(lower, p).copies
			trusted := h.from[lower] || slices.ContainsFunc(copies, func(held *heldCopy) bool {
				return held.imported || held.provisional || p.kind() == releaseFile && held.lacking[name] || slices.Contains(h.pins, held.content)
			})
			if lower != team && !trusted && (len(copies) > 0 || w.remotes[lower].has(p) != nil) {
				w.check(noImpostor, served == nil || served.upstream != lower, "%s was served while %s fails", served, name)
			}
		}
	}
}

// checkTooYoung judges a 403 for a file that is not denied. The copy that was
// refused may count as chosen from then on.
func (w *world) checkTooYoung(r fileRequest, sources []string, h *servedHistory, got reply) {
	explained := false
	for i, name := range sources {
		if !w.mayBeTooYoung(name, r.path) {
			continue
		}
		for _, held := range w.entry(name, r.path).copies {
			explained = true
			w.checkYoung(r.path, held, got)
			held.provisional = held.provisional || slices.ContainsFunc(sources[:i], w.fails)
			if !h.pinned {
				h.pins = append(h.pins, held.content)
			}
		}
	}
	w.check(refusalHasRule, explained, "no rule explains %s", w.describe(got))
}

// checkYoung judges an answer that rests on a copy which min_age may cover.
func (w *world) checkYoung(p repoPath, held *heldCopy, got reply) {
	if w.rules.holdsBack(held.upstream, p) && w.isYoung(held.content) && !held.imported {
		w.check(youngIsRefused, got.status == http.StatusForbidden, "%s is too young", w.describe(got))
	}
}

// askForUnverified has an upstream publish a jar with a wrong checksum, and takes the way out
// that the refusal names. From then on the jar is a file like any other.
func (w *world) askForUnverified(upstream, group string) {
	c := gav{group, "odd", fmt.Sprint("1.", w.step)}
	r := requestOf(upstream, c.jar())
	if len(w.rules.sources(upstream, r.path)) == 0 || w.unreachable(upstream) || w.rules.denies(r.path) || w.rules.holdsBack(upstream, r.path) {
		return
	}
	jar := w.newVersion(upstream, c, 10*minimumAge)[r.path]
	jar.wrongChecksum = true
	w.remotes[upstream].put(r.path, jar)
	got := w.call(r, r.String())
	w.check(badBytesHaveWayOut, got.status == http.StatusBadGateway && bytes.Contains(got.body, []byte("policy.unverified")), "a wrong checksum gave %s", w.describe(got))
	w.reload(func(rules *ruleSet) { rules.unverified = patternOf(c) })
	w.check(badBytesHaveWayOut, bytes.Equal(w.fetch(r).body, jar.body), "%s is in unverified, and still refused", jar)
}

func (w *world) checkNotFound(p repoPath, sources []string, got reply) {
	for _, name := range sources {
		w.check(notFoundHasProof, w.lacks(name, p), "nothing proves that %s lacks it: %s", name, w.describe(got))
		if name != team && w.rules.offline && w.entry(name, p).absence == nil {
			w.check(offlineSaysSo, bytes.Contains(got.body, []byte("offline")), "%s was never asked: %s", name, w.describe(got))
		}
	}
}

// mayBeUnavailable reports whether a failure leaves the server without a file that it may serve.
func (w *world) mayBeUnavailable(p repoPath, sources []string) (failed bool) {
	for _, name := range sources {
		switch {
		case w.fails(name) && w.mayGuard(name, p):
			return true
		case w.fails(name):
			failed = true
		case !w.lacks(name, p):
			return false
		}
	}
	return failed
}

// mayGuard reports whether the server may take an upstream for the true source of a path.
func (w *world) mayGuard(upstream string, p repoPath) bool {
	return w.rules.owns(upstream, p) || w.mayHaveServed[groupKey{upstream, p.gav().group}]
}
