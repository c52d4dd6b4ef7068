package main

import (
	"encoding/json"
	"net/http"
	"net/url"
	"slices"

	"repoproxy/internal/store/hosted"
	"repoproxy/internal/store/retention"
)

// modelRetention is team's, and holds for every version but a project's highest release.
func modelRetention() []map[string]any {
	return []map[string]any{{"keep_releases": 1}, {"snapshots_older_than": "1ns"}}
}

// trashedVersion is a version that one removal has taken.
type trashedVersion struct {
	id    string
	files map[repoPath]*content
}

// pruneAndRestore removes a version one way or the other, and brings it back, with anything in between.
func pruneAndRestore(d drawer) []scriptStep {
	c := d.version()
	removal := oneOf(d, pruneStep(c, false), pruneStep(c, false), pruneStep(c, true), deleteToRestoreStep(c))
	return slices.Concat(
		steps(deployStep(c), deployStep(c.at("2.0")), fetchStep(requestOf(d.repository, c.jar())), removal, resolveStep(requestOf(d.repository, c.list()))),
		oneOf(d, nil, steps(deployStep(c)), d.draw(changeActions(), 1, 3)),
		steps(restoreStep(c), fetchStep(requestOf(d.repository, c.jar())), resolveStep(requestOf(d.repository, c.list()))),
	)
}

func pruneStep(c gav, pin bool) scriptStep {
	if pin {
		return stepOf("prune", func(w *world) { w.prune(c) }, "prune, while a tag with %s is pinned", c)
	}
	return stepOf("prune", func(w *world) { w.prune(gav{}) }, "prune")
}

func deleteToRestoreStep(c gav) scriptStep {
	return stepOf("delete", func(w *world) {
		files := w.heldByTeam(c)
		w.deleteVersion(c, false)
		var trash []hosted.Trashed
		_ = json.Unmarshal(w.server.command(http.MethodGet, "/api/v1/trash?path="+string(c.dir()), nil).body, &trash) // an error lists nothing
		if len(files) > 0 && slices.Contains(w.rules.order, team) {
			if w.check(restoreUndoes, len(trash) > 0, "%s is not in the trash", c); len(trash) > 0 {
				w.trash[c] = trashedVersion{trash[0].ID, files}
			}
		}
	}, "delete %s from %s, and note its ID", c, team)
}

func restoreStep(c gav) scriptStep {
	return stepOf("restore", func(w *world) { w.restore(c) }, "restore %s", c)
}

func (w *world) heldByTeam(c gav) map[repoPath]*content {
	files := map[repoPath]*content{}
	for _, p := range []repoPath{c.jar(), c.jar() + signatureSuffix, c.pom()} {
		if e := w.entry(team, p); e.stored {
			files[p] = e.copies[0].content
		}
	}
	return files
}

// taskResult runs a long operation as the operator.
func taskResult[T any](w *world, target string) (result T) {
	got := w.server.command(http.MethodPost, target, nil)
	found := resultOf[T](got)
	if w.check(commandSucceeds, found != nil, "%s gave %s", target, w.describe(got)); found != nil {
		result = *found
	}
	return result
}

func (w *world) prune(pinned gav) {
	if !slices.Contains(w.rules.order, team) {
		return
	}
	if pinned != (gav{}) && w.fetch(fileRequest{user: operator, tag: "kept", repository: team, path: pinned.jar()}).status == http.StatusOK {
		w.server.command(http.MethodPost, "/api/v1/pin?tag=kept", nil)
		defer w.server.command(http.MethodDelete, "/api/v1/tags?tag=kept", nil)
	} else {
		pinned = gav{}
	}
	report := taskResult[retention.Report](w, "/api/v1/prune?apply=true")
	for _, project := range modelProjects() {
		for _, version := range modelVersions() {
			c := project.at(version)
			if !slices.ContainsFunc(report.Removed, func(v retention.Verdict) bool { return v.Coordinates == c.String() }) {
				continue
			}
			isNewest := version == "2.0" || version == "1.0" && len(w.heldByTeam(c.at("2.0"))) == 0
			w.check(pruneSpares, !isNewest && c != pinned, "%s was removed", c)
			w.trash[c] = trashedVersion{report.ID, w.heldByTeam(c)}
			for _, p := range []repoPath{c.jar(), c.jar() + signatureSuffix, c.pom()} {
				w.drop(sourceKey{team, p})
			}
		}
	}
}

func (w *world) restore(c gav) {
	removed, known := w.trash[c]
	if !known || !slices.Contains(w.rules.order, team) {
		return
	}
	var conflicts bool
	for p, now := range w.heldByTeam(c) {
		conflicts = conflicts || removed.files[p] != nil && removed.files[p] != now
	}
	results := taskResult[[]hosted.Restored](w, "/api/v1/restore?"+url.Values{"path": {string(c.dir())}, "id": {removed.id}}.Encode())
	w.check(restoreUndoes, len(results) == 1 && (results[0].Problem != "") == conflicts, "with conflicts: %t, it gave %+v", conflicts, results)
	if conflicts {
		return
	}
	delete(w.trash, c)
	for p, file := range removed.files {
		w.entry(team, p).holdOnly(file)
		w.build.omit(p)
	}
}
