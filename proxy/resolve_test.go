package proxy

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
)

func TestSlowFirstUpstreamBeatsFastSecond(t *testing.T) {
	r := newRig(t, 2)
	want := r.put(0, jar)
	r.put(1, jar)
	release := r.hold(0, jar)
	answer := r.later(jar)
	eventually(t, "the second upstream is asked", func() bool { return r.repos[1].Count(jar) == 1 })
	release()
	(<-answer).wantBody(want).wantHeader("X-Repoproxy-Upstream", "a").wantOutcome(Miss)
	if _, stored := r.store.Get(cache.Key{Upstream: "b", Path: jar}); stored {
		t.Error("the loser's body was downloaded")
	}
}

func TestLookupsRunAtTheSameTime(t *testing.T) {
	r := newRig(t, 5)
	want := r.put(4, jar)
	var releases []func()
	for i := range r.repos {
		releases = append(releases, r.hold(i, jar))
	}
	answer := r.later(jar)
	for i, repo := range r.repos {
		eventually(t, "all are asked before any answers", func() bool { return repo.Count(jar) == 1 })
		defer r.wantRequests(i, jar, 1)
	}
	for _, release := range releases {
		release()
	}
	(<-answer).wantBody(want)
}

func TestManyClientsCauseOneDownload(t *testing.T) {
	r := newRig(t, 1, func(r *rig) { r.routing.Groups = map[string][]string{"g": {"a"}} })
	want := noise(3 << 20)
	r.repos[0].Put(jar, want)
	release := r.hold(0, jar)
	var answers []<-chan result
	for i := range 51 {
		answers = append(answers, r.later([]string{"/maven2/", "/repository/a/", "/repository/g/"}[i%3]+jar))
	}
	eventually(t, "the upstream is asked", func() bool { return r.repos[0].Count(jar) > 0 })
	release()
	for _, answer := range answers {
		(<-answer).wantBody(want)
	}
	r.wantRequests(0, jar, 1)
}

func TestFetchOutlivesTheClientThatStartedIt(t *testing.T) {
	r := newRig(t, 1)
	want, release := r.put(0, jar), r.hold(0, jar)
	ctx, hangUp := context.WithCancel(t.Context())
	left := make(chan error)
	go func() {
		_, err := r.begin(ctx, http.MethodGet, jar) //nolint:bodyclose // it fails
		left <- err
	}()
	eventually(t, "the upstream is asked", func() bool { return r.repos[0].Count(jar) == 1 })
	hangUp()
	<-left
	answer := r.later(jar)
	release()
	(<-answer).wantBody(want)
	r.wantRequests(0, jar, 1)
}

func TestServedReleaseNeverChanges(t *testing.T) {
	r := newRig(t, 2, expireAtOnce)
	want := r.put(1, jar)
	r.get(jar).wantBody(want)
	// The higher upstream gets the file, and the cache learns that by another route.
	r.get("/repository/a/" + jar).wantStatus(404)
	r.get("/repository/a/" + jar + ".sha1").wantStatus(404)
	newer := r.put(0, jar)
	r.get("/repository/a/" + jar).wantBody(newer)
	r.restart()
	r.repos[0].Reset()
	r.repos[1].Reset()
	r.get(jar, "Cache-Control: no-cache").wantBody(want).wantOutcome(Hit)
	if n := r.repos[0].Total() + r.repos[1].Total(); n != 0 {
		t.Errorf("a served release cost %d requests", n)
	}
}

func TestUpstreamsBelowTheGroupsServerAreSpared(t *testing.T) {
	r := newRig(t, 3)
	r.get(jar + "x").wantStatus(404)
	want := r.put(1, jar)
	r.get(jar).wantBody(want)
	want = r.put(1, otherJar)
	r.get(otherJar).wantBody(want)
	r.wantRequests(0, otherJar, 1)
	r.wantRequests(2, otherJar, 0)
	want = r.put(2, pom)
	r.get(pom).wantBody(want)
}

func TestOwnedNamesReachNoOtherUpstream(t *testing.T) {
	r := newRig(t, 2, func(r *rig) {
		r.configs[1].Owns = patterns(t, "com.acme")
		r.routing.Groups = map[string][]string{"public": {"a"}}
	})
	r.put(0, jar)
	r.put(0, otherJar)
	want := r.put(1, jar)
	r.get(jar).wantBody(want)
	for _, path := range []string{
		otherJar, otherJar + ".sha1", otherJar + ".asc", metadata, "com/acme/maven-metadata.xml", "com/acme/other/repo-metadata.json",
		"com/acme/tools/x/1/x-1.pom", "com/acme/other/", "com/acme/KEYS", "com.acme/lib/1.0/lib-1.0.jar",
		"/repository/a/" + jar, "/repository/public/" + jar,
	} {
		r.get(path).wantStatus(404)
	}
	if requests := r.repos[0].Requests(); len(requests) > 0 {
		t.Errorf("the other upstream was asked: %v", requests)
	}
	const neighbour = "com/acmecorp/lib/1.0/lib-1.0.jar"
	want = r.put(0, neighbour)
	r.get(neighbour).wantBody(want)
}

func TestChangedRulesApplyToWhatIsCached(t *testing.T) {
	r := newRig(t, 2)
	first, second := r.put(0, jar), r.put(1, jar)
	r.get(jar).wantBody(first)
	r.get(jar).wantBody(first)
	r.configs[0].Exclude = patterns(t, "com.acme:lib")
	r.reconfigure()
	r.get(jar).wantBody(second)
	r.get("/repository/a/" + jar).wantStatus(404).wantText("exclude: com.acme:lib")
}

func TestReleasesAndSnapshotsSwitches(t *testing.T) {
	r := newRig(t, 2, func(r *rig) { r.configs[0].NoSnapshots, r.configs[1].NoReleases = true, true })
	const build = "com/acme/lib/2.0-SNAPSHOT/lib-2.0-20260101.120000-1.jar"
	for path, from := range map[string]int{jar: 0, snapshot: 1, build: 1} {
		r.put(1-from, path)
		want := r.put(from, path)
		r.get(path).wantBody(want)
		r.wantRequests(1-from, path, 0)
	}
}

func TestAbsenceIsRememberedUntilItExpires(t *testing.T) {
	r := newRig(t, 1)
	r.get(jar).wantStatus(404).wantHeader("Content-Type", "text/plain; charset=utf-8")
	want := r.put(0, jar)
	r.get(jar).wantStatus(404).wantOutcome(Hit)
	r.wantRequests(0, jar, 1)
	expireAtOnce(r)
	r.reconfigure()
	r.get(jar).wantBody(want)
}

func TestCorrectingAURLForgetsItsAbsences(t *testing.T) {
	r := newRig(t, 1, func(r *rig) { r.configs[0].URL += "/typo" })
	want := r.put(0, jar)
	r.get(jar).wantStatus(404)
	r.configs[0].URL = r.repos[0].URL()
	r.reconfigure()
	r.get(jar).wantBody(want)
}

func TestSignatureComesFromTheFilesUpstream(t *testing.T) {
	r := newRig(t, 2)
	r.put(1, jar)
	r.put(0, jar+".asc")
	want := r.put(1, jar+".asc")
	r.get(jar + ".asc").wantBody(want)
	r.get(jar + ".asc.sha1").wantBody([]byte(sha1Hex(want)))
	r.put(0, pom)
	r.put(1, pom+".asc")
	r.get(pom + ".asc").wantStatus(404)
}

func TestGroupHasNoPrefixesFile(t *testing.T) {
	r := newRig(t, 2)
	const path = ".meta/prefixes.txt"
	want := []byte("## repository-prefixes/2.0\n/com\n")
	r.repos[0].Put(path, want)
	r.get(path).wantStatus(404)
	r.get(path + ".sha1").wantStatus(404)
	r.get("/repository/a/" + path).wantBody(want)
}

func TestFileUpstream(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "my repo")
	r := newRig(t, 1, expireAtOnce, func(r *rig) { r.configs[0].URL = "file://" + filepath.ToSlash(dir) })
	r.get(snapshot).wantStatus(503) // not mounted yet
	write := func(path string, body []byte) {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, path)), 0o700))
		must(t, os.WriteFile(filepath.Join(dir, path), body, 0o600))
	}
	for _, content := range []string{"one", "three"} {
		write(snapshot, fakerepo.Jar(content))
		eventually(t, "the folder is in use", func() bool { return r.get(snapshot).status == 200 })
		r.get(snapshot).wantBody(fakerepo.Jar(content)).wantOutcome(Revalidated)
	}
	r.get(jar).wantStatus(404)
	write(otherJar, fakerepo.Jar())
	write(otherJar+".sha1", []byte(sha1Hex(nil)))
	r.get(otherJar).wantStatus(502)
}

func TestExplainAndPurge(t *testing.T) {
	r := newRig(t, 3, func(r *rig) { r.configs[0].Exclude = patterns(t, "com.acme") })
	want := r.put(2, jar)
	for _, target := range []string{"com.acme:lib:1.0", jar, "/maven2/" + jar, "https://ci.example/mirror/maven2/" + jar, r.repos[1].URL() + "/" + jar} {
		request, err := r.proxy.ParseTarget(target, "")
		must(t, err)
		e, err := r.proxy.Explain(t.Context(), request)
		must(t, err)
		u := e.Upstreams
		if e.Status != 200 || e.ServedBy[0] != "c" || u[0].Rule != "exclude: com.acme" || u[1].Answer != "absent" || u[2].SHA1 != sha1Hex(want) {
			t.Errorf("explain %s: %+v", target, e)
		}
	}
	r.get(jar).wantOutcome(Hit)
	removed, err := r.proxy.Purge(t.Context(), patterns(t, "com.acme:lib:[1,2)")[0], "")
	if err != nil || removed.Files != 1 || removed.Absences != 1 {
		t.Errorf("purge removed %+v, error %v", removed, err)
	}
	want = r.put(1, jar)
	r.get(jar).wantBody(want).wantOutcome(Miss)
}
