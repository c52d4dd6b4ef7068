package main

import (
	"encoding/json"
	"net/http"
	"net/url"
	"path"
	"slices"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/store/hosted"
)

func migrateStep(c gav) scriptStep {
	return stepOf("migrate", func(w *world) { w.migrate(c) }, "migrate %s to %s", c, team)
}

// migrate brings a version that the hosted upstream has no file of, as 'migrate files' does. The
// rules must treat it as a deploy, and then every invariant of deployed files holds for it.
func (w *world) migrate(c gav) {
	paths := []repoPath{c.jar(), c.pom(), c.jar() + signatureSuffix}
	if !slices.Contains(w.rules.order, team) || slices.ContainsFunc(paths, func(p repoPath) bool { return w.entry(team, p).stored }) {
		return
	}
	want := http.StatusOK
	if w.rules.hides(c.pom()) || !w.rules.admits(team, c.pom()) {
		want = http.StatusBadRequest
	}
	files, version := w.newVersion(team, c, 0), hosted.MigratedVersion{Dir: string(c.dir()), Named: true}
	for _, p := range paths {
		query := url.Values{"repository": {team}, "path": {string(p)}, "by": {"ann"}, "created": {"2019-03-04T05:06:07Z"}}
		got := w.server.command(http.MethodPut, api.Prefix+"migrate/file?"+query.Encode(), files[p].body)
		if w.check(deployAnswers, got.status == want, "migrating %s gave %s, not %d", p, w.describe(got), want); got.status != http.StatusOK {
			return
		}
		w.entry(team, p).holdOnly(files[p])
		w.build.omit(p)
		version.Files = append(version.Files, path.Base(string(p)))
	}
	body, _ := json.Marshal([]hosted.MigratedVersion{version})
	got := w.server.command(http.MethodPost, api.Prefix+"migrate/publish?repository="+team, body)
	w.check(commandSucceeds, got.status == http.StatusOK, "publishing gave %s", w.describe(got))
}
