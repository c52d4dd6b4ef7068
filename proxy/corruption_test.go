package proxy

import (
	"bytes"
	"net/http"
	"strings"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/upstream"
)

func TestPageInPlaceOfAFileIsNotCached(t *testing.T) {
	r := newRig(t, 1)
	// The checksums match, as they do when a repository manager has cached the page.
	for _, page := range []string{"", " \n", "<!DOCTYPE html><title>Blocked</title>", "\uFEFF\n<!-- x --><HTML>", `<?xml version="1.0"?><!DOCTYPE html>`, "<h1>Denied</h1>"} {
		for _, path := range []string{jar, pom} {
			r.repos[0].Put(path, []byte(page))
			r.get(path).wantStatus(502)
		}
	}
	real := []byte("<!-- see <html> -->\n<project><description><![CDATA[<p>x</p>]]></description></project>")
	r.repos[0].Put(pom, real)
	r.get(pom).wantBody(real)
	want := r.put(0, jar)
	r.get(jar).wantBody(want)
}

func TestMismatchIsRefusedAndLogged(t *testing.T) {
	r := newRig(t, 3, func(r *rig) { r.configs[2].Checksums = upstream.Warn })
	wrong := sha1Hex(nil)
	bodies := [][]byte{r.put(0, jar), r.put(1, jar), r.put(2, jar)}
	for _, i := range []int{0, 2} {
		r.repos[i].SetChecksums(fakerepo.SidecarsOnly)
		r.repos[i].Put(jar+".sha1", []byte(wrong))
	}
	r.get("/repository/a/" + jar).wantStatus(502)
	eventually(t, "both values are logged", func() bool {
		return strings.Contains(r.log.String(), "published "+wrong+", downloaded "+sha1Hex(bodies[0]))
	})
	r.get(jar).wantBody(bodies[1]).wantOutcome(Provisional)
	r.get("/repository/c/" + jar).wantBody(bodies[2])
	r.get("/repository/c/" + jar + ".sha1").wantBody([]byte(sha1Hex(bodies[2])))

	r.list(0, "1.0")
	r.repos[0].Put(metadata+".sha1", []byte(wrong))
	r.get(metadata).wantText("<version>1.0<").wantOutcome(Miss)
}

func TestChangedSnapshotHasAMatchingChecksum(t *testing.T) {
	r := newRig(t, 1)
	first := r.put(0, snapshot)
	r.get(snapshot).wantBody(first)
	second := fakerepo.Jar("second")
	r.repos[0].Put(snapshot, second)
	r.get(snapshot + ".sha1").wantBody([]byte(sha1Hex(first)))
	expireAtOnce(r)
	r.reconfigure()
	r.get(snapshot + ".sha1").wantBody([]byte(sha1Hex(second)))
	r.get(snapshot).wantBody(second).wantOutcome(Revalidated)
}

func TestPlusHasOneEntryUnderBothSpellings(t *testing.T) {
	for _, only := range []string{"%2B", "+"} {
		t.Run(only, func(t *testing.T) {
			r := newRig(t, 1)
			const path = "com/acme/lib/1.0+1/lib-1.0+1.jar"
			want := r.put(0, path)
			r.repos[0].Script(path, func(w http.ResponseWriter, request *http.Request) {
				if strings.Contains(request.RequestURI, only) {
					r.repos[0].ServeFile(w, request)
				} else {
					http.NotFound(w, request)
				}
			})
			r.get(path).wantBody(want)
			r.get(strings.ReplaceAll(path, "+", "%2B")).wantBody(want).wantOutcome(Hit)
		})
	}
}

func TestFileTooLargeToStorePassesThroughVerified(t *testing.T) {
	r := newRig(t, 1, func(r *rig) { r.cache.MaxSize = 1 << 20 })
	for _, size := range []int{900 << 10, 9 << 20} {
		body := noise(size)
		r.repos[0].Put(jar, body)
		answers := []<-chan result{r.later(jar), r.later(jar), r.later(jar)}
		for _, answer := range answers {
			(<-answer).wantBody(body)
		}
		r.get(jar, "Range: bytes=-10").wantBody(body[size-10:])
		r.get(jar + ".sha1").wantBody([]byte(sha1Hex(body)))
		r.do(http.MethodHead, jar).wantStatus(200)

		r.repos[0].Script(otherJar, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("X-Checksum-Sha1", sha1Hex(nil))
			_, _ = w.Write(body)
		})
		if got := r.get(otherJar); got.err == nil && got.status != 502 || bytes.Equal(got.body, body) {
			t.Errorf("a corrupt file of %d bytes gave status %d and %d bytes", size, got.status, len(got.body))
		}
		eventually(t, "the fetches end", func() bool {
			return !r.proxy.reader.IsFetching(cache.Key{Upstream: "a", Path: jar}) && !r.proxy.reader.IsFetching(cache.Key{Upstream: "a", Path: otherJar})
		})
	}
	if files := r.store.Usage().Files; files != 0 {
		t.Errorf("%d files were stored", files)
	}
}
