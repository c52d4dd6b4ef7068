package proxy

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/upstream"
)

func TestUnverifiedIsTheWayOutThatThe502Names(t *testing.T) {
	const page = "<html>blocked</html>"
	for name, test := range map[string]struct {
		body, sidecar string
		require       bool
	}{
		"a wrong checksum":    {body: "PK", sidecar: sha1Hex(nil)},
		"an empty jar":        {sidecar: sha1Hex(nil)},
		"no archive":          {body: "placeholder"},
		"none, but required":  {body: "PK", require: true},
		"a page, as was sent": {body: page, sidecar: sha1Hex([]byte(page))},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 1, func(r *rig) {
				if test.require {
					r.configs[0].Checksums = upstream.Require
				}
			})
			r.repos[0].SetChecksums(fakerepo.None)
			for _, path := range []string{jar, otherJar} {
				if r.repos[0].Put(path, []byte(test.body)); test.sidecar != "" {
					r.repos[0].Put(path+".sha1", []byte(test.sidecar))
				}
			}
			if refused := r.get(jar).wantStatus(502); test.body != page {
				refused.wantText(`add "/` + jar + `" to policy.unverified`)
			}
			r.routing.Policy.Unverified = patterns(t, "/"+jar)
			r.reconfigure()
			r.get(jar).wantBody([]byte(test.body)).wantHeader("X-Checksum-Sha1", sha1Hex([]byte(test.body)))
			r.get(jar + ".sha1").wantBody([]byte(sha1Hex([]byte(test.body))))
			r.get(otherJar).wantStatus(502)
		})
	}
}

func TestUnverifiedLetsNoFirewallsPageIn(t *testing.T) {
	r := newRig(t, 1, func(r *rig) { r.routing.Policy.Unverified = patterns(t, "com.acme") })
	r.repos[0].Script("", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("<html>blocked</html>")) })
	r.get(jar).wantStatus(502)
	r.repos[0].Script("", nil)
	body := r.put(0, jar)
	r.get(jar).wantBody(body)
}

func TestOnlyArtifactsAreImmutable(t *testing.T) {
	r := newRig(t, 1, expireAtOnce)
	for path, changes := range map[string]bool{
		jar: false, "com/acme/lib/1.0/lib-1.0-bin.tar.gz": false, sbtPlugin + "1.0/sbt-x-1.0.jar": false,
		"com/acme/lib/1.0-SNAPSHOT/lib-1.0-20260101.120000-1.jar": false,
		"tools/cli/2.x/install.sh":                                true, "com/acme/lib/1.0/index.json": true, "com/acme/lib/1.0/lib-latest.zip": true,
		"com/acme/lib/1.0/other-1.0.jar": true, "com/acme/lib/1.0/lib-1.01.jar": true,
	} {
		first, second := r.put(0, path), fakerepo.Jar("replaced")
		r.get(path).wantBody(first)
		if r.repos[0].Put(path, second); changes {
			r.get(path).wantBody(second)
		} else {
			r.get(path).wantBody(first)
		}
	}
}

func TestPatienceOutlastsTheUsualLimits(t *testing.T) {
	const usual = 20 * time.Millisecond
	r := newRig(t, 2, func(r *rig) {
		r.options.Timing.Answer, r.options.Timing.Patience = usual, usual
		r.configs[0].Patience, r.configs[0].Include = time.Hour, patterns(t, "com.acme:lib")
		r.configs[0].Timing.Stall, r.configs[0].Timing.Headers = usual, usual
	})
	built := r.put(0, jar)
	r.put(1, jar)
	release := r.hold(0, jar)
	waiting := r.later(jar)
	defer r.hold(1, otherJar)()
	for range 5 { // a path that the patient upstream may not serve has the usual limit
		r.get(otherJar).wantStatus(503)
	}
	r.wantState("a", upstream.Up)
	release()
	(<-waiting).wantBody(built)
}

func TestMirrorsAbsenceIsNoProof(t *testing.T) {
	var lagging *fakerepo.Repo
	r := newRig(t, 1, expireAtOnce, func(r *rig) {
		lagging = fakerepo.New(t)
		r.configs[0].Mirrors = []string{lagging.URL()}
	})
	r.repos[0].PutAt(metadata, fakerepo.Metadata("com.acme", "lib", "0.9", "1.0"), time.Now().Add(-day))
	lagging.PutAt(metadata, fakerepo.Metadata("com.acme", "lib", "0.9"), time.Now().Add(-2*day))
	lagging.SetChecksums(fakerepo.None)
	lagging.Put(otherJar, fakerepo.Jar())
	r.get(metadata).wantText(">1.0<")

	r.repos[0].Script("", status(http.StatusTooManyRequests, "Retry-After: 1800"))
	r.get(jar).wantStatus(503).wantText("429", "mirror")
	r.get(otherJar).wantBody(fakerepo.Jar())
	r.get(metadata).wantText(">1.0<").wantOutcome(Stale)
	lagging.Delete(metadata)
	r.get(metadata).wantText(">1.0<").wantOutcome(Stale)
}

func TestMirrorThatIsStillCopyingReplacesNothing(t *testing.T) {
	var lagging *fakerepo.Repo
	r := newRig(t, 1, expireAtOnce, func(r *rig) {
		lagging = fakerepo.New(t)
		r.configs[0].Mirrors = []string{lagging.URL()}
	})
	listOf := func(updated string) []byte {
		return []byte("<metadata><versioning><lastUpdated>" + updated + "</lastUpdated></versioning></metadata>")
	}
	r.repos[0].PutAt(metadata, listOf("20240101000000"), time.Now().Add(-day))
	r.get(metadata).wantText("20240101000000")
	r.get(otherJar).wantStatus(404)
	r.put(0, pom)
	r.get(pom).wantStatus(200) // which shows that it publishes checksums

	r.repos[0].Script("", status(http.StatusTooManyRequests, "Retry-After: 1800"))
	lagging.SetChecksums(fakerepo.None)
	lagging.Put(jar, fakerepo.Jar()[:40])
	r.get(jar).wantStatus(503).wantText("mirror")
	lagging.Put(metadata, listOf("20230101000000")) // dated by when it was copied
	r.get(metadata).wantText("20240101000000").wantOutcome(Stale)
	lagging.Put(metadata, listOf("20250101000000"))
	r.get(metadata).wantText("20250101000000")
}

func TestDeletedFileIsNoSignOfABan(t *testing.T) {
	r := newRig(t, 1, func(r *rig) { r.configs[0].Timing.Trial = time.Hour })
	for _, path := range []string{pom, jar} {
		r.put(0, path)
		r.get(path).wantStatus(200)
	}
	for _, path := range []string{jar, otherJar} {
		r.repos[0].Script(path, status(http.StatusForbidden))
	}
	r.get(otherJar).wantStatus(503).wantText("serves others")
	r.wantState("a", upstream.Up)
}

func TestBanIsRecognisedAfterARestart(t *testing.T) {
	r := newRig(t, 1, func(r *rig) { r.configs[0].Timing.Trial = time.Hour })
	r.put(0, jar)
	r.get(jar).wantStatus(200)
	r.restart()
	r.repos[0].Script("", status(http.StatusForbidden))
	r.get(otherJar).wantStatus(503).wantText("blocked this address", "!missing_statuses")
	r.wantState("a", upstream.Resting)
	if strings.Contains(r.log.String(), "missing_statuses") {
		t.Error("the log suggests missing_statuses")
	}
}
