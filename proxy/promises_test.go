package proxy

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/testkit/fakerepo"
)

// putFirst makes the last upstream the first.
func (r *rig) putFirst() {
	slices.Reverse(r.configs)
	slices.Reverse(r.repos)
	r.reconfigure()
}

func TestWhatWasServedOutlivesAnUpstreamPutAboveIt(t *testing.T) {
	r := newRig(t, 2, expireAtOnce)
	served := map[string][]byte{jar: r.put(0, jar), snapshot: r.put(0, snapshot), jar + ".asc": r.put(0, jar+".asc")}
	for path, want := range served {
		r.get(path).wantBody(want)
	}
	r.putFirst()
	rival, other := r.put(0, jar), r.put(0, otherJar)
	r.get(otherJar).wantBody(other)
	r.get("/repository/b/" + jar).wantBody(rival)
	r.get(jar).wantBody(served[jar])
	r.repos[0].Script("", status(403))
	r.repos[1].Script("", status(403))
	r.restart()
	for path, want := range served {
		r.get(path).wantBody(want)
	}
}

func TestOrderDoesNotChooseBetweenTwoThatWereServed(t *testing.T) {
	r := newRig(t, 2)
	first, second := r.put(0, jar), r.put(1, jar)
	r.get(jar).wantBody(first)
	r.configs[0].Exclude = patterns(t, "com.acme")
	r.reconfigure()
	r.get(jar).wantBody(second)
	r.configs[0].Exclude = nil
	r.reconfigure()
	r.get(jar).wantBody(first)
	r.putFirst()
	r.get(jar).wantBody(first)
}

func TestCopyFromAnotherRepositoryIsNoFallback(t *testing.T) {
	r := newRig(t, 2)
	own, impostor := r.put(0, otherJar), r.put(1, jar)
	r.get(otherJar).wantBody(own)
	r.get("/repository/b/" + jar).wantBody(impostor)
	r.repos[0].Script("", status(403))
	r.get(jar).wantUnavailable()
}

func TestListThatGainsAVersionOutdatesItsAbsences(t *testing.T) {
	const build = "com/acme/lib/2.0-SNAPSHOT/lib-2.0-20260101.120000-1.jar"
	for name, c := range map[string]struct {
		file, list string
		document   []byte
	}{
		"POM":    {pom, metadata, fakerepo.Metadata("com.acme", "lib", "1.0")},
		"jar":    {jar, metadata, fakerepo.Metadata("com.acme", "lib", " 1.0 ")},
		"JSON":   {pom, "com/acme/lib/repo-metadata.json", []byte(`{"artifact": ["1.0"]}`)},
		"plain":  {snapshot, metadata, fakerepo.Metadata("com.acme", "lib", "2.0-SNAPSHOT")},
		"builds": {"com/acme/lib/2.0-SNAPSHOT/maven-metadata.xml", metadata, fakerepo.Metadata("com.acme", "lib", "2.0-SNAPSHOT")},
		"stamp":  {build, "com/acme/lib/2.0-SNAPSHOT/maven-metadata.xml", []byte("<metadata><versioning><snapshot><timestamp>20260101.120000</timestamp><buildNumber>1</buildNumber></snapshot></versioning></metadata>")},
		"build":  {build, "com/acme/lib/2.0-SNAPSHOT/maven-metadata.xml", fakerepo.SnapshotMetadata("com.acme", "lib", "2.0-SNAPSHOT", "20260101.120000", 1)},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 1)
			r.get(c.file).wantStatus(404)
			r.get(pomPath("1.0.1")).wantStatus(404)
			r.repos[0].Put(c.file, fakerepo.Metadata("com.acme", "lib"))
			r.repos[0].Put(c.list, c.document)
			r.get(c.list).wantStatus(200)
			r.get(c.file).wantStatus(200)
			r.get(pomPath("1.0.1")).wantStatus(404).wantOutcome(Hit)
		})
	}
}

func TestOutdatedAbsenceIsNoProofInAnOutage(t *testing.T) {
	r := newRig(t, 1)
	const optional = "com/acme/lib/0.9/lib-0.9.module"
	r.release("0.9", day)
	r.get(pomPath("0.9")).wantStatus(200)
	r.get(optional).wantStatus(404)
	r.get(pom).wantStatus(404)
	r.list(0, "0.9", "1.0")
	r.get(metadata).wantStatus(200)
	r.repos[0].Script("", status(403))
	r.get(pom).wantUnavailable()
	r.get(optional).wantStatus(404).wantOutcome(Hit)
}

func TestExpiredAbsenceDoesNotHideABrokenTransfer(t *testing.T) {
	r := newRig(t, 1, expireAtOnce)
	r.get(jar).wantStatus(404)
	r.repos[0].Script(jar, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "9999")
		_, _ = w.Write(fakerepo.Jar())
	})
	if got := r.get(jar); got.status < 500 {
		t.Errorf("status %d for a file that the upstream has begun to send", got.status)
	}
}

func TestVersionThatTheWinnerHoldsBackIsNotListed(t *testing.T) {
	r := newRig(t, 2, minAge(3*day))
	r.release("1.0", time.Hour)
	r.list(0, "1.0")
	r.put(1, pom)
	r.list(1, "0.9", "1.0")
	r.get(metadata).wantText(">0.9<", "!>1.0<")
	r.get(pom).wantStatus(403)
	r.get("/repository/b/" + metadata).wantText(">1.0<")
	r.get("/repository/b/" + pom).wantStatus(200)
	r.get("com/acme/lib/").wantText("!1.0/")
}

func TestExcludedXMLDoesNotStandInForJSON(t *testing.T) {
	r := newRig(t, 1, func(r *rig) { r.configs[0].Exclude = patterns(t, "**/maven-metadata.xml") })
	r.list(0, "1.0")
	r.get("com/acme/lib/repo-metadata.json").wantStatus(404)
	r.wantRequests(0, metadata, 0)
}

func (r *rig) publishSigned(path, content string) (file, signature []byte) {
	file, signature = fakerepo.Jar(content), []byte("signature of "+content)
	r.repos[0].Put(path, file)
	r.repos[0].Put(path+".asc", signature)
	return file, signature
}

func TestSnapshotsSignatureBelongsToTheBytesServed(t *testing.T) {
	r := newRig(t, 1)
	first, _ := r.publishSigned(snapshot, "first")
	r.get(snapshot).wantBody(first)
	second, signature := r.publishSigned(snapshot, "second")
	r.get(snapshot + ".asc").wantBody(signature)
	r.get(snapshot).wantBody(second)

	third, signature := r.publishSigned(snapshot, "third")
	_, err := r.proxy.Purge(t.Context(), patterns(t, "**/*.jar")[0], "")
	must(t, err)
	r.get(snapshot).wantBody(third)
	r.get(snapshot + ".asc").wantBody(signature)

	expireAtOnce(r)
	r.reconfigure()
	fourth, _ := r.publishSigned(snapshot, "fourth")
	r.get(snapshot).wantBody(fourth)
	r.repos[0].Script("", status(403))
	r.get(snapshot + ".asc").wantUnavailable()
}

func TestReplacedReleasesSignatureIsNotServedForTheCachedOne(t *testing.T) {
	for name, mode := range map[string]fakerepo.ChecksumMode{"headers": fakerepo.Headers, "none": fakerepo.None} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 1)
			r.repos[0].SetChecksums(mode)
			cached, _ := r.publishSigned(jar, "one")
			r.get(jar).wantBody(cached)
			r.publishSigned(jar, "two")
			r.get(jar+".asc").wantStatus(404).wantText("replaced", "purge")
			r.get(jar).wantBody(cached)
			r.get("com/acme/lib/1.0/").wantText("lib-1.0.jar<", "!.asc")
		})
	}
}

func TestOldSignatureCostsOneRequest(t *testing.T) {
	r := newRig(t, 1)
	r.repos[0].PutAt(jar, fakerepo.Jar(), time.Now().Add(-day))
	r.repos[0].PutAt(jar+".asc", []byte("signature"), time.Now().Add(-day))
	for range 3 {
		r.get(jar + ".asc").wantStatus(200)
	}
	r.wantRequests(0, jar, 1)
	r.wantRequests(0, jar+".asc", 1)
}

func TestListingNamesOnlyWhatCanBeHad(t *testing.T) {
	r := newRig(t, 2)
	for _, path := range []string{jar, jar + ".asc", ".meta/prefixes.txt"} {
		r.put(1, path)
		r.get("/repository/b/" + path).wantStatus(200)
	}
	want := r.put(0, jar)
	r.get(jar).wantBody(want)
	r.get("com/acme/lib/1.0/").wantText("lib-1.0.jar<", "!.asc")
	r.get("/maven2/").wantText("com/", "!.meta")
}

func TestConfinedClientLearnsNothingOfAnOwner(t *testing.T) {
	r := newRig(t, 2, func(r *rig) { r.configs[1].Name, r.configs[1].Owns = "corp", patterns(t, "com.acme") })
	var events []Event
	r.proxy.Observe(func(event Event) { events = append(events, event) })
	for _, text := range []string{jar, jar + ".sha1", jar + ".asc", metadata, "com/acme/lib/repo-metadata.json"} {
		for _, confined := range []bool{true, false} {
			path, _ := layout.Parse(text)
			request, answer := Request{Repository: "a", Path: path, Confined: confined}, httptest.NewRecorder()
			r.proxy.Serve(answer, httptest.NewRequest(http.MethodGet, "/", nil), request)
			e, err := r.proxy.Explain(t.Context(), request)
			must(t, err)
			for _, told := range []string{answer.Body.String(), fmt.Sprint(e)} {
				if answer.Code != 404 || strings.Contains(told, "corp owns com.acme") == confined || confined && strings.Contains(told, "corp") {
					t.Errorf("%s, confined %t: status %d: %s", text, confined, answer.Code, told)
				}
			}
		}
	}
	for _, event := range events { // which the home page shows to other users
		if strings.Contains(event.Err.Error(), "corp") {
			t.Errorf("the event of %s says %v", event.Path, event.Err)
		}
	}
}

func TestExplainAgreesWithTheAnswer(t *testing.T) {
	r := newRig(t, 2, func(r *rig) { r.routing.Policy.Deny = patterns(t, "com.acme:other") })
	r.put(1, jar)
	r.list(1, "1.0")
	r.repos[0].Script(pom, status(403))
	for _, target := range []string{
		"/maven2/" + jar, "/maven2/" + jar + ".sha1", "/maven2/" + jar + ".asc", "/maven2/" + pom, "/maven2/" + otherJar, "/maven2/" + metadata,
		"/maven2/com/acme/lib/repo-metadata.json?by=upstream",
		"/maven2/com/acme/lib", "/maven2/com/acme/lib/", "/layout/maven1/com.acme/jars/lib-1.0.jar", "/layout/asf/com/acme/lib/latest/jars/lib-latest.jar",
	} {
		request, err := r.proxy.ParseTarget(target, "")
		must(t, err)
		e, err := r.proxy.Explain(t.Context(), request)
		must(t, err)
		r.get(target).wantStatus(e.Status).wantHeader("X-Repoproxy-Upstream", strings.Join(e.ServedBy, ", "))
		if rule := e.Upstreams[0].Rule; e.Status == 403 && !strings.Contains(rule, "deny") || e.Status == 503 && e.Upstreams[0].Answer != "failed" {
			t.Errorf("%s: %+v", target, e)
		}
	}
}
