package proxy

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/read/fetch"
	"repoproxy/internal/testkit/fakerepo"
)

func TestExpiredAbsenceDoesNotBeatASlowUpstream(t *testing.T) {
	r := newRig(t, 2, expireAtOnce, func(r *rig) { r.options.Timing.Refresh = time.Millisecond })
	r.get(jar).wantStatus(404)
	want := r.put(0, jar)
	r.put(1, jar)
	r.repos[0].SetDelay(100 * time.Millisecond)
	r.get(jar).wantBody(want)
}

func TestExpiredAbsenceDoesNotHideAMismatch(t *testing.T) {
	r := newRig(t, 1, expireAtOnce)
	r.get(jar).wantStatus(404)
	r.repos[0].SetChecksums(fakerepo.SidecarsOnly)
	r.put(0, jar)
	r.repos[0].Put(jar+".sha1", []byte(sha1Hex(nil)))
	r.get(jar).wantStatus(502)
}

func TestRequestAfterAReloadAsksTheNewURL(t *testing.T) {
	r := newRig(t, 1)
	release := r.hold(0, jar)
	before := r.later(jar)
	eventually(t, "the old URL is asked", func() bool { return r.repos[0].Count(jar) == 1 })
	moved := fakerepo.New(t)
	moved.Put(jar, fakerepo.Jar())
	r.configs[0].URL = moved.URL()
	r.reconfigure()
	r.get(jar).wantBody(fakerepo.Jar())
	release()
	<-before
	r.get(jar).wantBody(fakerepo.Jar()).wantOutcome(Hit)
}

func TestHangingUpstreamDoesNotUseUpAnothersPlaces(t *testing.T) {
	r := newRig(t, 2, func(r *rig) {
		r.configs[1].MaxRequests = 1
	})
	want, release := r.put(1, jar), r.hold(0, otherJar)
	r.put(1, otherJar)
	waiting := r.later(otherJar)
	eventually(t, "the lower upstream is asked", func() bool { return r.repos[1].Count(otherJar) == 1 })
	r.get("/repository/b/" + jar).wantBody(want)
	release()
	(<-waiting).wantStatus(200)
}

func TestOtherGroupsDoNotChangeAServedRelease(t *testing.T) {
	r := newRig(t, 3, expireAtOnce, func(r *rig) { r.routing.Groups = map[string][]string{"bc": {"b", "c"}, "ac": {"a", "c"}} })
	r.put(2, jar)
	r.get("/repository/bc/" + jar).wantStatus(200)
	want := r.put(1, jar)
	r.get(jar).wantBody(want)
	r.get("/repository/ac/" + jar).wantStatus(200)
	r.get(jar).wantBody(want)
}

func TestSnapshotThatStoodInSurvivesAnOutage(t *testing.T) {
	r := newRig(t, 2, expireAtOnce)
	r.repos[0].Script(snapshot, status(403))
	want := r.put(1, snapshot)
	r.get(snapshot).wantBody(want)
	r.put(0, otherJar)
	r.get(otherJar).wantStatus(200)
	r.repos[0].Stop()
	r.repos[1].Stop()
	r.get(snapshot).wantBody(want)
}

func TestOldCopyIsServedAfterARefreshFailsInMidStream(t *testing.T) {
	r := newRig(t, 1, expireAtOnce)
	want := r.put(0, snapshot)
	r.get(snapshot).wantBody(want)
	r.repos[0].Script(snapshot, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(noise(5000)) })
	r.repos[0].Script(snapshot+".sha1", func(w http.ResponseWriter, _ *http.Request) {
		time.Sleep(fetch.StreamDelay(-1))
		w.WriteHeader(http.StatusInternalServerError)
	})
	r.get(snapshot) // it may have begun to stream
	r.get(snapshot).wantBody(want).wantOutcome(Stale)
}

func TestPageThatAnswersEverythingIsNotCached(t *testing.T) {
	r := newRig(t, 1)
	for path, page := range map[string]string{strings.TrimSuffix(jar, ".jar") + ".xml": "<html>blocked</html>", jar: "Access denied by policy"} {
		want := r.put(0, path)
		r.repos[0].Script("", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, page) })
		r.get(path).wantStatus(502)
		mend(r.repos[0])
		r.get(path).wantBody(want)
	}
}

func TestAbsenceOfASnapshotThatIsListedSinceIsNoProofInAnOutage(t *testing.T) {
	r := newRig(t, 1)
	r.get(snapshot).wantStatus(404)
	r.put(0, snapshot)
	r.list(0, "2.0-SNAPSHOT")
	r.get(metadata).wantText("2.0-SNAPSHOT")
	r.repos[0].Stop()
	r.get(snapshot).wantStatus(503)
}

func TestAbsenceBesideAFetchedFileSurvivesAListAndAnOutage(t *testing.T) {
	const module = "com/acme/lib/1.0/lib-1.0.module"
	for name, build := range map[string][]string{
		"the absence first":    {pom, module, jar},
		"the jar first":        {jar, pom, module},
		"a range, then a list": {metadata, pom, module, jar},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 1, func(r *rig) { r.routing.MetadataTTL = 0 })
			r.repos[0].PutAt(jar, fakerepo.Jar(), time.Now().Add(-day))
			r.list(0, "1.0")
			for _, path := range build {
				r.get(path)
			}
			r.list(0, "1.0", "2.0")
			r.get(metadata).wantText("2.0")
			r.repos[0].Stop()
			r.get(pom).wantStatus(404)
			r.get(module).wantStatus(404)
		})
	}
}

func TestAbsenceFromBeforeAReleaseIsNoProofInAnOutage(t *testing.T) {
	r := newRig(t, 1)
	r.get(pom).wantStatus(404)
	r.put(0, pom)
	r.put(0, jar)
	r.list(0, "1.0")
	r.get(metadata).wantText("1.0")
	r.get(jar).wantStatus(200)
	r.repos[0].Stop()
	r.get(pom).wantStatus(503)
}
