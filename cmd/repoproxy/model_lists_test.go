package main

import (
	"encoding/json"
	"encoding/xml"
	"net/http"
	"slices"
	"strings"
)

// offersIn reads a list's versions, the build number of a snapshot's metadata, or a
// directory's entries. It is empty for what cannot be read.
func offersIn(p repoPath, body []byte) (offers []string) {
	switch {
	case strings.HasSuffix(string(p), "/"):
		for _, link := range strings.Split(string(body), `href="`)[1:] {
			if name, _, _ := strings.Cut(link, `"`); name != "../" {
				offers = append(offers, name)
			}
		}
		return offers
	case strings.HasSuffix(string(p), jsonList):
		var list struct{ Artifact []string }
		_ = json.Unmarshal(body, &list)
		return list.Artifact
	}
	var metadata struct {
		Versions []string `xml:"versioning>versions>version"`
		Build    []string `xml:"versioning>snapshot>buildNumber"`
	}
	_ = xml.Unmarshal(body, &metadata)
	return append(metadata.Versions, metadata.Build...)
}

// versionsIn reads a version list or a project's directory.
func versionsIn(p repoPath, got reply) (versions []string) {
	if got.status != http.StatusOK {
		return nil
	}
	for _, name := range offersIn(p, got.body) {
		if version, isDir := strings.CutSuffix(name, "/"); isDir || p.kind() == versionList {
			versions = append(versions, version)
		}
	}
	return versions
}

// lists reports whether an upstream's share of a merged document names a version or a build.
func (w *world) lists(upstream string, p repoPath, offer string) bool {
	return slices.ContainsFunc(w.entry(upstream, p).copies, func(share *heldCopy) bool { return slices.Contains(share.offers, offer) })
}

// checkVersions judges a version list or a project's directory.
func (w *world) checkVersions(r fileRequest, got reply) {
	project, listed := r.path.gav(), versionsIn(r.path, got)
	w.checkShares(r, project.list(), got)
	for _, version := range modelVersions() {
		c, isListed := project.at(version), slices.Contains(listed, version)
		var must, may bool
		for _, name := range w.rules.sources(r.repository, c.pom()) {
			hasFiles := w.holdsUnder(name, c.dir())
			must = must || name == team && hasFiles || name != team && w.lists(name, c.list(), version)
			may = may || w.lists(name, c.list(), version) || hasFiles && (name == team || r.path.kind() == projectDirectory)
			if step, linked := w.paged[sourceKey{name, c.dir()}]; linked && r.path.kind() == projectDirectory {
				must, may = must || step == w.step, true
			}
		}
		if r.path.kind() == projectDirectory { // a version's metadata can be cached where its POM is refused
			may = may || slices.ContainsFunc(w.rules.sources(r.repository, c.dir()), func(name string) bool { return w.holdsUnder(name, c.dir()+xmlList) })
		}
		switch {
		case w.rules.hides(c.pom()) && may:
			w.check(deniedIsRefused, !isListed, "the denied %s is listed", version)
		case !may && (isListed || w.remotes[corp].has(c.pom()) != nil || w.remotes[central].has(c.pom()) != nil):
			w.check(listHasNoMore, !isListed, "no permitted upstream offers %s", version)
		case must && !w.mayBeHeldBack(r.repository, c):
			w.check(listHasAll, isListed, "%s is missing from %s", version, w.describe(got))
		}
		w.noteLacking(c.pom()) // dating a list resolves its POMs
	}
}

// mayBeHeldBack reports whether min_age may keep a version out of a list: its POM
// or jar is young somewhere, or it has no POM there to date it by.
func (w *world) mayBeHeldBack(repository string, c gav) bool {
	return slices.ContainsFunc(w.rules.sources(repository, c.pom()), func(name string) bool {
		pom := w.entry(name, c.pom())
		undated := pom.absence != nil || w.rules.offline && !pom.stored
		return w.mayBeTooYoung(name, c.jar()) || w.rules.holdsBack(name, c.pom()) && undated
	})
}

// checkShares judges the status of an answer that is made from each upstream's share of document.
func (w *world) checkShares(r fileRequest, document repoPath, got reply) {
	sources := w.rules.sources(r.repository, document)
	if w.rules.denies(r.path) && got.status < 500 {
		return
	}
	if r.path.isMerged() && slices.ContainsFunc(sources, func(name string) bool { return w.unreachable(name) && w.entry(name, document).stored }) && !w.rules.denies(r.path) {
		w.check(servedAgain, got.status == http.StatusOK, "a share is cached, yet: %s", w.describe(got))
	}
	switch got.status {
	case http.StatusOK:
		for _, name := range sources {
			if name != team && !w.unreachable(name) {
				w.check(answerIsFresh, len(w.usable(name, document)) > 0 || w.lacks(name, document), "%s was not asked for its share", name)
			}
		}
	case http.StatusNotFound:
		if r.path.isMerged() { // a directory of which nothing is known needs no proof
			w.checkNotFound(document, sources, got)
		}
	case http.StatusForbidden:
		w.check(refusalHasRule, false, "no rule explains %s", w.describe(got))
	default:
		w.check(errorHasCause, got.status >= 500 && slices.ContainsFunc(w.rules.members(r.repository), w.fails), "no failure explains %s", w.describe(got))
	}
}

// checkVersionContents judges a snapshot's metadata or a version's directory.
func (w *world) checkVersionContents(r fileRequest, got reply) {
	dir := r.path.gav().dir()
	w.checkShares(r, dir+xmlList, got)
	var offers []string
	if got.status == http.StatusOK {
		offers = offersIn(r.path, got.body)
	}
	if w.rules.denies(r.path) {
		w.check(deniedIsRefused, len(offers) == 0, "a denied version offers %v", offers)
		return
	}
	for _, offer := range offers {
		p := r.path
		if p == dir {
			p = (dir + repoPath(offer)).subject()
		}
		w.check(listHasNoMore, slices.ContainsFunc(w.rules.sources(r.repository, p), func(name string) bool {
			return name == team && w.holdsUnder(team, dir) || w.lists(name, p, offer) || r.path == dir && w.holdsUnder(name, p)
		}), "no permitted upstream offers %s", offer)
	}
}

// resolve fetches a list, and then the POM of each version in it, as a range does.
func (w *world) resolve(r fileRequest) {
	for _, version := range versionsIn(r.path, w.fetch(r)) {
		c := r.path.gav().at(version)
		excused := slices.ContainsFunc(w.rules.sources(r.repository, c.pom()), func(name string) bool { return w.mayMissAge(name, c) })
		if got := w.fetch(r.at(c.pom())); !excused {
			w.about = r.path.class()
			w.check(offerIsNotRefused, got.status != http.StatusForbidden, "%s is listed, and its POM gives %s", version, w.describe(got))
		}
	}
}

// mayMissAge reports whether a list may name a version that is young at an upstream:
// if that fails, or has published the version since the list that it gave.
func (w *world) mayMissAge(upstream string, c gav) bool {
	if !w.rules.holdsBack(upstream, c.pom()) {
		return false
	}
	pom := w.remotes[upstream].has(c.pom())
	return w.fails(upstream) || !slices.ContainsFunc(w.entry(upstream, c.list()).copies, func(list *heldCopy) bool {
		return slices.Contains(list.offers, c.version) && (pom == nil || !pom.published.After(list.published))
	})
}
