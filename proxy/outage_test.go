package proxy

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/read/fetch"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/upstream"
)

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

// outages are the ways for a whole upstream to fail.
func outages() map[string]func(*fakerepo.Repo) {
	return map[string]func(*fakerepo.Repo){
		"refuses": (*fakerepo.Repo).Stop,
		"hangs":   func(repo *fakerepo.Repo) { repo.Script("", hang) },
		"500":     func(repo *fakerepo.Repo) { repo.Script("", status(500)) },
	}
}

func mend(repo *fakerepo.Repo) {
	repo.Script("", nil)
	repo.Restart()
}

// shortWaits has the first upstream, which hangs, given up soon.
func shortWaits(r *rig) {
	r.options.Timing.Patience, r.options.Timing.Refresh = 600*time.Millisecond, 600*time.Millisecond
	r.configs[0].Timing.Stall = 500 * time.Millisecond
}

// shortAnswer is for requests that only a hanging upstream could answer.
func shortAnswer(r *rig) { r.options.Timing.Answer = 500 * time.Millisecond }

// restartWith changes the settings between the steps of a test.
func (r *rig) restartWith(tweak func(*rig)) {
	tweak(r)
	r.restart()
}

func (r *rig) health(repo int) upstream.Health { return r.proxy.Routing().Upstreams[repo].Health()[0] }

func (got result) wantUnavailable() {
	got.t.Helper()
	got.wantStatus(503)
	if seconds, err := strconv.Atoi(got.header.Get("Retry-After")); err != nil || seconds < 1 || seconds > 60 {
		got.t.Errorf("%s: Retry-After is %q", got.what, got.header.Get("Retry-After"))
	}
}

func TestOutageServesWhatIsCachedAndNeverA404(t *testing.T) {
	for name, fail := range outages() {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 1, expireAtOnce)
			release, build, unfetched := r.put(0, jar), r.put(0, snapshot), r.put(0, otherJar)
			r.list(0, "1.0")
			for _, path := range []string{jar, snapshot, metadata, pom} {
				r.get(path)
			}
			if fail(r.repos[0]); name == "hangs" {
				r.restartWith(shortWaits)
			}
			r.get(jar).wantBody(release).wantOutcome(Hit)
			r.get(snapshot).wantBody(build).wantOutcome(Stale)
			r.get(metadata).wantText("<version>1.0<").wantOutcome(Stale)
			r.get(pom).wantStatus(404).wantOutcome(Stale)
			if name == "hangs" {
				r.restartWith(shortAnswer)
			}
			r.get(otherJar).wantUnavailable()
			r.get("org/x/y/maven-metadata.xml.sha1").wantUnavailable()
			mend(r.repos[0])
			const unasked = "com/acme/new/1/new-1.jar"
			r.put(0, unasked)
			eventually(t, "the upstream is in use again", func() bool { return r.get(unasked).status == 200 })
			if name != "hangs" { // there the first request for it is still waiting
				r.get(otherJar).wantBody(unfetched)
			}
		})
	}
}

func TestFailingUpstreamGetsOnlyTrials(t *testing.T) {
	for name, fail := range outages() {
		t.Run(name, func(t *testing.T) {
			const trial = 2 * time.Second
			r := newRig(t, 2, func(r *rig) {
				if r.configs[0].Timing.Trial = trial; name == "hangs" {
					shortWaits(r)
				}
			})
			fail(r.repos[0])
			get := func(i int) {
				path := fmt.Sprintf("g%d/a/1/a-1.jar", i)
				want := r.put(1, path)
				r.get(path).wantBody(want).wantOutcome(Provisional)
			}
			for i := 0; r.health(0).State == upstream.Up && i < 5; i++ {
				get(i)
			}
			before, started := r.health(0).Requests, time.Now()
			for i := range 30 {
				get(10 + i)
			}
			if h, due := r.health(0), int64(time.Since(started)/trial)+1; h.State != upstream.Failing || h.Requests-before > due {
				t.Errorf("the upstream is %s and got %d requests, where %d trials were due", h.State, h.Requests-before, due)
			}
		})
	}
}

func TestPassingFaultIsRetried(t *testing.T) {
	r := newRig(t, 1)
	want := r.put(0, jar)
	var attempts atomic.Int32
	r.repos[0].Script(jar, func(w http.ResponseWriter, request *http.Request) {
		switch attempts.Add(1) {
		case 1:
			w.WriteHeader(502)
		case 2:
			panic(http.ErrAbortHandler)
		default:
			r.repos[0].ServeFile(w, request)
		}
	})
	r.get(jar).wantBody(want)
}

func TestOneBadFileDoesNotOpenTheBreaker(t *testing.T) {
	r := newRig(t, 1)
	r.repos[0].Script(jar, status(200, "X-Checksum-Sha1: "+sha1Hex([]byte("x"))))
	r.repos[0].Script(pom, status(500))
	for _, path := range []string{jar, pom} {
		for range 4 {
			if got := r.get(path); got.status < 500 || r.health(0).State != upstream.Up {
				t.Fatalf("%s: status %d, and the upstream is %s", path, got.status, r.health(0).State)
			}
		}
	}
}

func TestLowerUpstreamsAnswerIsProvisional(t *testing.T) {
	r := newRig(t, 2)
	higher, lower, only := r.put(0, jar), r.put(1, jar), r.put(1, "org/x/1/x-1.jar")
	r.repos[0].Script("", status(403))
	r.get(jar).wantBody(lower).wantOutcome(Provisional)
	r.get("org/x/1/x-1.jar").wantBody(only).wantOutcome(Provisional)
	r.get("org/x/2/x-2.jar").wantUnavailable()
	mend(r.repos[0])
	r.get(jar).wantBody(higher)
	r.get("org/x/1/x-1.jar").wantBody(only)
	r.repos[0].Stop()
	r.get("org/x/1/x-1.jar").wantBody(only).wantOutcome(Hit)
}

func TestNoStandInForAnUpstreamThatServedTheGroup(t *testing.T) {
	r := newRig(t, 2)
	stoodIn := r.put(1, pom)
	r.put(0, jar)
	r.put(1, otherJar)
	r.repos[0].Script(pom, status(403))
	r.get(pom).wantBody(stoodIn)
	r.get(jar).wantStatus(200)
	r.restart()
	r.repos[0].Stop()
	r.get(otherJar).wantUnavailable()
	r.wantRequests(1, otherJar, 0)
	r.get(pom).wantBody(stoodIn) // what a build fetched once, it gets again
}

func TestRateLimitRestsTheUpstream(t *testing.T) {
	mirror := fakerepo.New(t)
	r := newRig(t, 2, func(r *rig) { r.configs[1].Mirrors = []string{mirror.URL()} })
	cached := r.put(0, jar)
	r.get("/repository/a/" + jar).wantBody(cached)
	for _, repo := range r.repos {
		repo.Script("", status(429, "Retry-After: 1800"))
		repo.Reset()
	}
	for _, path := range []string{pom, otherJar, snapshot} {
		mirror.Put(path, cached)
		r.get("/repository/a/" + path).wantUnavailable()
		r.get("/repository/b/" + path).wantBody(cached)
	}
	r.get("/repository/a/" + jar).wantBody(cached)
	for i, repo := range r.repos {
		if h := r.health(i); repo.Total() != 1 || h.State != upstream.Resting || time.Until(h.Until) < 20*time.Minute {
			t.Errorf("%d requests, health %+v", repo.Total(), h)
		}
	}
}

func TestMirrorTakesOverFromAFailingURL(t *testing.T) {
	for name, fail := range outages() {
		t.Run(name, func(t *testing.T) {
			mirror := fakerepo.New(t)
			r := newRig(t, 1, func(r *rig) {
				r.configs[0].Mirrors, r.configs[0].Timing.Stall = []string{mirror.URL()}, 400*time.Millisecond
			})
			mirror.Put(jar, fakerepo.Jar())
			fail(r.repos[0])
			r.get(jar).wantBody(fakerepo.Jar()).wantOutcome(Miss)
		})
	}
}

func TestFetchGoesOnAfterTheClientGets503(t *testing.T) {
	r := newRig(t, 1, shortAnswer)
	want, release := r.put(0, jar), r.hold(0, jar)
	r.get(jar).wantUnavailable()
	release()
	eventually(t, "the file is stored", func() bool { return r.store.Usage().Files == 1 })
	r.restartWith(func(r *rig) { r.options.Timing = unhurried() })
	r.get(jar).wantBody(want)
	r.wantRequests(0, jar, 1)
}

func TestForbiddenIsAbsentOnlyIfConfigured(t *testing.T) {
	r := newRig(t, 2, func(r *rig) { r.configs[1].MissingStatuses = []int{401, 403} })
	for code, path := range map[int]string{401: jar, 403: pom} {
		r.repos[0].Script("", status(code))
		r.repos[1].Script("", status(code))
		r.get("/repository/a/" + path).wantUnavailable()
		r.get("/repository/b/" + path).wantStatus(404)
		if last := r.health(0).LastError; !strings.Contains(last, fmt.Sprintf("missing_statuses: [%d]", code)) {
			t.Errorf("status would say %q", last)
		}
	}
}

func TestOutageNeverShrinksAMergedList(t *testing.T) {
	text := func(body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }
	}
	r := newRig(t, 2, expireAtOnce)
	r.list(0, "1.0")
	r.list(1, "2.0")
	r.repos[0].Script(metadata, status(400))
	r.get(metadata).wantText("!<version>1.0<", "<version>2.0<").wantOutcome(Partial)
	r.repos[0].Script(metadata, nil)
	r.get(metadata).wantText("<version>1.0<")
	for _, fault := range []http.HandlerFunc{
		status(400), text(""), text("<metadata><versioning>"), text("<html><body>blocked</body></html>"), status(302, "Location: /maintenance/"),
		text(strings.Repeat("<metadata>", 1000)), status(200, fmt.Sprint("Content-Length: ", fetch.MaxDocument+1)),
	} {
		r.repos[0].Script(metadata, fault)
		r.get(metadata).wantText("<version>1.0<", "<version>2.0<").wantOutcome(Stale)
	}
}
