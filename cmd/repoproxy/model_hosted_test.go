package main

import (
	"net/http"
	"slices"
)

// deploy uploads a version to the hosted upstream and, like Maven, stops at the first refusal.
func (w *world) deploy(c gav) {
	if !slices.Contains(w.rules.order, team) {
		return
	}
	files := w.newVersion(team, c, 0)
	paths := []repoPath{c.jar(), c.jar() + signatureSuffix, c.pom()}
	want := []int{http.StatusCreated}
	present := slices.IndexFunc(paths, func(p repoPath) bool { return w.entry(team, p).stored })
	switch {
	case w.rules.denies(c.pom()) || !w.rules.admits(team, c.pom()):
		want = []int{http.StatusForbidden}
	case present >= 0 && !c.isSnapshot():
		paths, want = paths[present:], []int{http.StatusConflict}
	}
	for _, p := range paths {
		got := w.server.command(http.MethodPut, requestOf(team, p).String(), files[p].body)
		w.check(deployAnswers, slices.Contains(want, got.status), "the PUT of %s gave %s, not %v", p, w.describe(got), want)
		if got.status != http.StatusCreated {
			return
		}
		w.entry(team, p).holdOnly(files[p])
		w.build.omit(p)
	}
}

func (w *world) deleteVersion(c gav) {
	if !slices.Contains(w.rules.order, team) {
		return
	}
	got := w.server.command(http.MethodDelete, requestOf(team, c.dir()).String(), nil)
	if w.holdsUnder(team, c.dir()) {
		w.check(commandSucceeds, got.status == http.StatusOK, "delete gave %s", w.describe(got))
	}
	for _, p := range []repoPath{c.jar(), c.jar() + signatureSuffix, c.pom()} {
		w.drop(sourceKey{team, p})
	}
}
