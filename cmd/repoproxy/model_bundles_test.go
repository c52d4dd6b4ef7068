package main

import (
	"archive/tar"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
)

// recordedBuild is a tag, with the answers that a bundle of it has to repeat.
type recordedBuild struct {
	request fileRequest
	rules   ruleSet
	answers map[repoPath]reply
}

// omit frees the bundle from a file that has gone or changed. b may be nil.
func (b *recordedBuild) omit(p repoPath) {
	if b != nil {
		delete(b.answers, p)
		delete(b.answers, p+signatureSuffix)
	}
}

// exportedBundle is a bundle, read by its documented format.
type exportedBundle struct {
	tar     []byte
	entries []bundleEntry
	build   *recordedBuild // nil for the whole cache
}

type bundleEntry struct {
	Path             repoPath
	Upstream, Member string
	Absent           bool
	Outranks         []string
	ServedIn         []string `json:"served_in"`
	body             []byte
}

// record fetches through a new tag what a build with a range would.
func (w *world) record(repository string, c gav) {
	r := fileRequest{user: operator, tag: fmt.Sprint("build-", w.step), repository: repository}
	build := &recordedBuild{r, w.rules, map[repoPath]reply{}}
	for _, p := range []repoPath{c.list(), c.pom(), c.jar() + signatureSuffix, c.jar()} {
		if got := w.fetch(r.at(p)); got.status == http.StatusOK {
			build.answers[p] = got
		}
	}
	if len(build.answers) > 0 {
		w.build = build
	}
}

// export writes the latest build's tag, or the whole cache.
func (w *world) export(tagged bool) {
	b, tag := &exportedBundle{}, ""
	if tagged && w.build == nil {
		return
	} else if tagged {
		b.build, tag = &recordedBuild{w.build.request, w.build.rules, maps.Clone(w.build.answers)}, w.build.request.tag
		for p, got := range w.build.answers {
			if c := w.contents[string(got.body)]; p.kind() == snapshotFile && !w.holdsOnly(c, p) {
				b.build.omit(p.subject())
				b.build.omit(p)
			}
		}
	}
	got := w.server.command(http.MethodPost, "/api/v1/export?tag="+tag, nil)
	err := b.read(got.body)
	if w.check(commandSucceeds, got.status == http.StatusOK && err == nil, "export gave %s: %v", w.describe(got), err); err != nil {
		return
	}
	w.bundle = b
	for key, e := range w.entries {
		if !tagged && key.upstream == team && e.stored && slices.Contains(w.rules.sources(team, key.path), team) && !w.rules.denies(key.path) {
			has := slices.ContainsFunc(b.entries, func(entry bundleEntry) bool { return bytes.Equal(entry.body, e.copies[0].body) })
			w.check(bundleHasHosted, has, "the bundle lacks %s", e.copies[0])
		}
	}
}

// holdsOnly reports whether c has not been replaced in the cache.
func (w *world) holdsOnly(c *content, p repoPath) bool {
	return c != nil && !slices.ContainsFunc(w.entry(c.upstream, p).copies, func(held *heldCopy) bool { return held.content != c })
}

func (b *exportedBundle) read(archive []byte) error {
	b.tar = archive
	members := map[string][]byte{}
	for reader := tar.NewReader(bytes.NewReader(archive)); ; {
		header, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if members[header.Name], err = io.ReadAll(reader); err != nil {
			return err
		}
	}
	for line := range bytes.Lines(members[".repoproxy/manifest.jsonl"]) {
		var e bundleEntry
		if err := json.Unmarshal(line, &e); err != nil {
			return err
		}
		if e.body = members[e.Member]; e.Upstream != "" {
			b.entries = append(b.entries, e)
		}
	}
	return nil
}

type importReport struct {
	Hidden, Skipped struct{ Count int }
}

// send imports the latest bundle. The report is nil if that failed.
func (w *world) send(to *wiredServer) *importReport {
	got := to.command(http.MethodPost, "/api/v1/import", w.bundle.tar)
	var last struct{ Result *importReport }
	for line := range bytes.Lines(got.body) {
		_ = json.Unmarshal(line, &last) // without a result, the check shows the text
	}
	w.answers[w.step] = append(w.answers[w.step], w.describe(got))
	w.check(bundleImports, last.Result != nil, "import gave %s", w.describe(got))
	return last.Result
}

// replay imports the latest bundle into a second, offline server, and repeats its build there.
func (w *world) replay(keepPolicy bool) {
	if w.bundle == nil || w.bundle.build == nil {
		return
	}
	build := w.bundle.build
	rules := build.rules
	if !keepPolicy {
		rules = rules.withoutPolicy()
	}
	rules.offline = true
	other := w.startEmpty(rules)
	defer w.discard(other)
	if w.send(other) == nil {
		return
	}
	for _, p := range slices.Sorted(maps.Keys(build.answers)) {
		w.about = p.class()
		saw, got := build.answers[p], other.get(operator, requestOf(build.request.repository, p).String())
		if p.kind() != versionList {
			w.check(bundleRepeatsFiles, bytes.Equal(got.body, saw.body), "the build got %s, and its replay %s", w.describe(saw), w.describe(got))
			continue
		}
		want, listed := versionsIn(p, saw), versionsIn(p, got)
		if rules.of[corp].minAge || rules.of[central].minAge { // offline, it hides the versions that have no POM
			want = slices.DeleteFunc(want, func(version string) bool { return !slices.Contains(listed, version) })
		}
		w.check(bundleRepeatsLists, got.status == http.StatusOK && slices.Equal(listed, want), "the build saw %v, and its replay %d %v", versionsIn(p, saw), got.status, listed)
	}
}
