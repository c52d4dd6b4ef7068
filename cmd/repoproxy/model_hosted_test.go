package main

import (
	"net/http"
	"slices"
)

// deploy uploads a version to the hosted upstream and, like Maven, stops at the first refusal.
func (w *world) deploy(c gav, pomFirst bool) {
	if !slices.Contains(w.rules.order, team) {
		return
	}
	files := w.newVersion(team, c, 0)
	paths := []repoPath{c.jar(), c.jar() + signatureSuffix, c.pom()}
	if pomFirst {
		paths = []repoPath{c.pom(), c.jar(), c.jar() + signatureSuffix}
	}
	want := []int{http.StatusCreated}
	present := slices.IndexFunc(paths, func(p repoPath) bool { return w.entry(team, p).stored })
	switch {
	case w.rules.hides(c.pom()) || !w.rules.admits(team, c.pom()):
		want = []int{http.StatusForbidden}
	case present >= 0 && !c.isSnapshot():
		paths, want = paths[present:], []int{http.StatusConflict}
	}
	for _, p := range paths {
		got := w.server.command(http.MethodPut, deployURL(p), files[p].body)
		w.check(deployAnswers, slices.Contains(want, got.status), "the PUT of %s gave %s, not %v", p, w.describe(got), want)
		if got.status != http.StatusCreated {
			return
		}
		w.entry(team, p).holdOnly(files[p])
		w.build.omit(p)
	}
}

const abandonedPOM = "<project><name>abandoned</name></project>"

// abandonDeploy uploads the POM of a version whose jar never comes. The model knows
// nothing of that version, so any list that offers it breaks an invariant.
func (w *world) abandonDeploy(c gav) {
	if !slices.Contains(w.rules.order, team) {
		return
	}
	version, name := "9.9", "9.9"
	if c.isSnapshot() {
		version, name = "9.9-SNAPSHOT", "9.9-20240101.120000-1"
	}
	c.version = version
	pom := c.dir() + repoPath(c.artifact+"-"+name+".pom")
	got := w.server.command(http.MethodPut, requestOf(team, pom).String(), []byte(abandonedPOM))
	w.check(deployAnswers, slices.Contains([]int{http.StatusCreated, http.StatusOK, http.StatusForbidden}, got.status), "the PUT of %s gave %s", pom, w.describe(got))
}

func (w *world) deleteVersion(c gav, fileByFile bool) {
	if !slices.Contains(w.rules.order, team) {
		return
	}
	files, targets := []repoPath{c.jar(), c.jar() + signatureSuffix, c.pom()}, []repoPath{c.dir()}
	if fileByFile {
		targets = files
	}
	for _, p := range targets {
		got := w.server.command(http.MethodDelete, respelt(requestOf(team, p).String()), nil)
		if fileByFile && w.entry(team, p).stored || !fileByFile && w.holdsUnder(team, p) {
			w.check(commandSucceeds, got.status == http.StatusOK, "delete gave %s", w.describe(got))
		}
	}
	for _, p := range files {
		w.drop(sourceKey{team, p})
	}
}
