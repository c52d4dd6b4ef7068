package proxy

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/upstream"
)

const viaPortal = "/repository/a/"

// redirectMisses has an upstream redirect what it lacks to a URL, as the Plugin Portal does.
func redirectMisses(from *fakerepo.Repo, to string) {
	from.Script("", func(w http.ResponseWriter, r *http.Request) {
		probe := httptest.NewRecorder()
		if from.ServeFile(probe, r); probe.Code == http.StatusNotFound {
			http.Redirect(w, r, to+r.URL.EscapedPath(), http.StatusSeeOther)
		} else {
			from.ServeFile(w, r)
		}
	})
}

// portal makes upstream a redirect to b.
func portal(r *rig) { redirectMisses(r.repos[0], r.repos[1].URL()) }

func (r *rig) wantState(name string, want upstream.State) {
	r.t.Helper()
	if health := r.proxy.Routing().Upstream(name).Health()[0]; health.State != want {
		r.t.Errorf("upstream %s is %s, want %s: %+v", name, health.State, want, health)
	}
}

func TestRedirectIntoAnUpstreamUsesItsCache(t *testing.T) {
	r := newRig(t, 2, portal, expireAtOnce)
	own, theirs := r.put(0, otherJar), r.put(1, jar)
	r.repos[1].Put(jar+".asc", []byte("signature"))
	r.list(1, "1.0")
	everything := func() {
		t.Helper()
		r.get(viaPortal+jar).wantBody(theirs).wantHeader("X-Repoproxy-Upstream", "b")
		r.get(viaPortal + jar + ".sha1").wantBody([]byte(sha1Hex(theirs)))
		r.get(viaPortal + jar + ".asc").wantBody([]byte("signature"))
		r.get(viaPortal+otherJar).wantBody(own).wantHeader("X-Repoproxy-Upstream", "a")
		r.get(viaPortal + metadata).wantText("<version>1.0<")
		r.get(viaPortal + "com/acme/lib/repo-metadata.json").wantText(`"1.0"`)
		r.get(viaPortal + "com/acme/lib/").wantText("1.0/")
		r.get(viaPortal + pom).wantStatus(404)
	}
	r.get(viaPortal + jar).wantBody(theirs)
	r.get(jar).wantBody(theirs)
	r.get("/repository/b/" + jar).wantBody(theirs)
	r.wantRequests(1, jar, 1)
	everything()

	path, _ := layout.Parse(jar)
	explained, err := r.proxy.Explain(t.Context(), Request{Repository: "a", Path: path})
	must(t, err)
	if u := explained.Upstreams; len(u) != 2 || u[0].Rule != "redirects to b" || u[1].Answer != "found" {
		t.Errorf("explain says %+v", u)
	}

	r.repos[0].Stop()
	r.repos[1].Stop()
	r.restart()
	everything()
	r.routing.Offline = true
	r.restart()
	everything()
}

func TestAggregateAsksTheTargetOfARedirectOnce(t *testing.T) {
	r := newRig(t, 2, portal)
	theirs := r.put(1, jar)
	r.get(jar).wantBody(theirs).wantHeader("X-Repoproxy-Upstream", "b")
	r.get(pom).wantStatus(404)
	r.get(metadata).wantStatus(404)
	for _, path := range []string{jar, pom, metadata} {
		r.wantRequests(1, path, 1)
	}
}

func TestRedirectIntoAnUpstreamMeetsItsRules(t *testing.T) {
	r := newRig(t, 2, portal)
	r.put(1, jar)
	r.put(1, pom)
	r.list(1, "1.0")
	r.get(viaPortal + jar).wantStatus(200)
	r.get(viaPortal + metadata).wantText(">1.0<")

	r.configs[1].Exclude = patterns(t, "com.acme:lib:1.0")
	r.reconfigure()
	r.get(viaPortal+jar).wantStatus(404).wantText("a redirect leads to b", "exclude")
	r.get(viaPortal + pom).wantStatus(404)
	r.get(viaPortal + metadata).wantText("!>1.0<")
	r.wantRequests(1, pom, 0)

	r.configs[1].Exclude, r.configs[1].MinAge = nil, day
	r.reconfigure()
	r.get(viaPortal + jar).wantStatus(403).wantText("min_age")
	r.get(viaPortal + metadata).wantText("!>1.0<")
}

func TestRedirectLiftsNoProtection(t *testing.T) {
	r := newRig(t, 2, portal, func(r *rig) { r.configs[0].MinAge = day })
	r.put(1, jar)
	r.get(viaPortal + jar).wantStatus(403).wantText("min_age")
}

func TestTargetOfARedirectTakesThePlaceOfTheUpstream(t *testing.T) {
	r := newRig(t, 3, portal, func(r *rig) { r.routing.Groups = map[string][]string{"g": {"a", "c"}} })
	theirs := r.put(1, jar)
	r.put(2, jar)
	r.repos[1].Put(jar+".asc", []byte("signature"))
	for range 2 {
		r.get("/repository/g/" + jar).wantBody(theirs)
		r.get("/repository/g/" + jar + ".asc").wantBody([]byte("signature"))
		r.restart()
	}
}

func TestRedirectIntoAnOutageKeepsTheLastGoodCopy(t *testing.T) {
	r := newRig(t, 2, portal, expireAtOnce)
	r.list(0, "1.0")
	r.get(viaPortal + metadata).wantText(">1.0<")
	r.repos[0].Delete(metadata)
	r.repos[1].Script(metadata, status(http.StatusConflict))
	r.get(viaPortal + metadata).wantText(">1.0<").wantOutcome(Stale)

	r.repos[1].Script(metadata, r.repos[1].ServeFile)
	r.list(1, "2.0")
	eventually(t, "the target's list", func() bool { return bytes.Contains(r.get(viaPortal+metadata).body, []byte(">2.0<")) })
}

func TestOnlyTheHostThatAnswersRests(t *testing.T) {
	for name, upstreams := range map[string]int{"an upstream": 2, "no upstream": 1} {
		t.Run(name, func(t *testing.T) {
			var central *fakerepo.Repo
			r := newRig(t, upstreams, func(r *rig) {
				if central = r.repos[len(r.repos)-1]; upstreams == 1 {
					central = fakerepo.New(t)
				}
				redirectMisses(r.repos[0], central.URL())
			})
			central.Script("", status(http.StatusTooManyRequests, "Retry-After: 1800"))
			for i := range 5 {
				r.get(viaPortal+pomPath(fmt.Sprint(i))).wantStatus(503).wantHeader("Retry-After", "60")
			}
			if central.Total() != 1 {
				t.Errorf("the resting host got %d requests, want 1", central.Total())
			}
			r.wantState("a", upstream.Up)
			own := r.put(0, jar)
			r.get(viaPortal + jar).wantBody(own)
			if upstreams == 2 {
				r.wantState("b", upstream.Resting)
			}
		})
	}
}

func TestFailuresOfAnotherHostAreNotTheUpstreams(t *testing.T) {
	for name, fail := range map[string]func(*fakerepo.Repo){
		"500":     func(repo *fakerepo.Repo) { repo.Script("", status(http.StatusInternalServerError)) },
		"stopped": (*fakerepo.Repo).Stop,
	} {
		t.Run(name, func(t *testing.T) {
			elsewhere := fakerepo.New(t)
			r := newRig(t, 1, func(r *rig) { redirectMisses(r.repos[0], elsewhere.URL()) })
			fail(elsewhere)
			for i := range 5 {
				r.get(pomPath(fmt.Sprint(i))).wantStatus(503).wantText("redirected to 127.0.0.1:")
			}
			r.wantState("a", upstream.Up)
		})
	}
}

func TestRateLimitHoldsForTheUpstreamsOfOneHost(t *testing.T) {
	r := newRig(t, 3, func(r *rig) {
		r.configs[1].URL, r.configs[2].URL = r.repos[0].URL()+"/other", r.repos[0].URL()+"/private"
		r.configs[2].Username, r.configs[2].Password = "ci", "pw"
	})
	r.repos[0].Script(jar, status(http.StatusTooManyRequests, "Retry-After: 1800"))
	r.get(viaPortal + jar).wantStatus(503)
	r.wantState("b", upstream.Resting)
	r.wantState("c", upstream.Up) // an account has a limit of its own
}

func TestRedirectBorrowsNoCredentials(t *testing.T) {
	r := newRig(t, 2, portal, func(r *rig) { r.configs[1].Username, r.configs[1].Password = "ci", "pw" })
	private := r.put(1, jar)
	r.repos[1].Script("", func(w http.ResponseWriter, request *http.Request) {
		if _, _, ok := request.BasicAuth(); ok {
			r.repos[1].ServeFile(w, request)
		} else {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})
	r.get("/repository/b/" + jar).wantBody(private)
	r.get(viaPortal + jar).wantStatus(503)
}

func TestUpstreamsThatRedirectToEachOtherProveNothing(t *testing.T) {
	r := newRig(t, 2, portal, func(r *rig) { redirectMisses(r.repos[1], r.repos[0].URL()) })
	for _, path := range []string{jar, viaPortal + jar, viaPortal + metadata, jar} {
		r.get(path).wantStatus(503).wantText("redirects back")
	}
}

func TestRedirectThatEndsNoLongerCounts(t *testing.T) {
	t.Run("the upstream gets the file", func(t *testing.T) {
		r := newRig(t, 2, portal, expireAtOnce)
		r.list(1, "1.0")
		r.get(viaPortal + metadata).wantText(">1.0<")
		r.list(0, "2.0")
		r.get(viaPortal+metadata).wantText(">2.0<", "!>1.0<")
	})
	t.Run("its target is no upstream any more", func(t *testing.T) {
		r := newRig(t, 2, portal)
		theirs := r.put(1, jar)
		r.get(viaPortal + jar).wantBody(theirs)
		r.configs = r.configs[:1]
		r.reconfigure()
		r.get(viaPortal+jar).wantBody(theirs).wantHeader("X-Repoproxy-Upstream", "a")
	})
}

func TestStandaloneUpstreamStaysOutOfTheAggregate(t *testing.T) {
	r := newRig(t, 2, func(r *rig) { r.routing.Standalone = []string{"b"} })
	theirs := r.put(1, jar)
	r.get("/repository/b/" + jar).wantBody(theirs)
	r.get(jar).wantStatus(404)
	r.get(metadata).wantStatus(404)
	r.wantRequests(1, metadata, 0)
}
