package proxy

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

// Each request is made cold, from the store, and from memory.
func TestHTTPSemanticsAreTheSameColdAndWarm(t *testing.T) {
	r := newRig(t, 1)
	modified := time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)
	date := modified.Format(http.TimeFormat)
	for _, size := range []int{500, 100 << 10, 3 << 20} {
		body := noise(size)
		etag := `"` + sha1Hex(body) + `"`
		checks := map[string]func(path string){
			"get": func(path string) {
				r.get(path).wantBody(body).wantHeader("Last-Modified", date).wantHeader("ETag", etag)
			},
			"head": func(path string) {
				r.do(http.MethodHead, path).wantBody(nil).wantHeader("Content-Length", strconv.Itoa(size)).wantHeader("ETag", etag).
					wantHeader("X-Checksum-Sha1", sha1Hex(body)).wantHeader("X-Checksum-Md5", fmt.Sprintf("%x", md5.Sum(body)))
			},
			"range":    func(path string) { r.get(path, "Range: bytes=10-19").wantStatus(206).wantBody(body[10:20]) },
			"resume":   func(path string) { r.get(path, "Range: bytes=100-").wantStatus(206).wantBody(body[100:]) },
			"past-end": func(path string) { r.get(path, fmt.Sprintf("Range: bytes=%d-", size)).wantStatus(416) },
			"etag":     func(path string) { r.get(path, "If-None-Match: "+etag).wantStatus(304) },
			"date":     func(path string) { r.get(path, "If-Modified-Since: "+date).wantStatus(304) },
			"if-range": func(path string) { r.get(path, "Range: bytes=1-", `If-Range: "old"`).wantStatus(200).wantBody(body) },
			"md5":      func(path string) { r.get(path + ".md5").wantBody(fmt.Appendf(nil, "%x", md5.Sum(body))) },
			"sha256":   func(path string) { r.get(path + ".sha256").wantBody(fmt.Appendf(nil, "%x", sha256.Sum256(body))) },
			"sha512":   func(path string) { r.get(path + ".sha512").wantBody(fmt.Appendf(nil, "%x", sha512.Sum512(body))) },
		}
		for name, check := range checks {
			path := fmt.Sprintf("com/acme/%s/%d/%[1]s-%[2]d.jar", name, size)
			r.repos[0].PutAt(path, body, modified)
			for range 3 {
				check(path)
			}
			r.wantRequests(0, path, 1)
		}
	}
}

// stallAtEnd sends all of a file but withholds its checksum until released.
func stallAtEnd(r *rig, body []byte, checksum string) (release func()) {
	r.repos[0].SetChecksums(fakerepo.SidecarsOnly)
	r.repos[0].Put(jar, body)
	r.repos[0].Put(jar+".sha1", []byte(checksum))
	return r.hold(0, jar+".sha1")
}

func TestLargeFileStreamsToAllButEndsOnlyIfVerified(t *testing.T) {
	body := noise(4 << 20)
	for name, checksum := range map[string]string{"good": sha1Hex(body), "bad": sha1Hex(nil)} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 1)
			release := stallAtEnd(r, body, checksum)
			wants := map[string][]byte{"Accept: */*": body, "Accept: any/other": body, "Range: bytes=0-999": body[:1000], "Range: bytes=1000-2999999": body[1000:3_000_000]}
			open := map[string]io.Reader{}
			for header, want := range wants {
				response, err := r.begin(t.Context(), http.MethodGet, jar, header)
				must(t, err)
				defer response.Body.Close()
				start := make([]byte, len(want)-heldBack)
				if _, err := io.ReadFull(response.Body, start); err != nil || !bytes.HasPrefix(want, start) {
					t.Fatalf("%s: the unverified start did not stream: %v", header, err)
				}
				open[header] = response.Body
			}
			release()
			for header, rest := range open {
				end, err := io.ReadAll(rest)
				if name == "good" && (err != nil || len(end) != heldBack || !bytes.HasSuffix(wants[header], end)) {
					t.Errorf("%s: %d last bytes, error %v", header, len(end), err)
				} else if name == "bad" && (err == nil || len(end) > 0) {
					t.Errorf("%s: a bad file gave %d last bytes and error %v", header, len(end), err)
				}
			}
			r.wantRequests(0, jar, 1)
			if name == "bad" {
				r.get(jar).wantStatus(502)
			}
		})
	}
}

func TestBodyOfUnknownLengthStreams(t *testing.T) {
	r := newRig(t, 1)
	body, gate := noise(2<<20), make(chan struct{})
	r.repos[0].Script(jar, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(body[:1<<20])
		<-gate
		_, _ = w.Write(body[1<<20:])
	})
	response, err := r.begin(t.Context(), http.MethodGet, jar)
	must(t, err)
	defer response.Body.Close()
	resumed := r.later(jar, "Range: bytes=5-")
	close(gate)
	if got, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(got, body) {
		t.Errorf("got %d bytes, error %v", len(got), err)
	}
	(<-resumed).wantStatus(206).wantBody(body[5:])
}

func TestListing(t *testing.T) {
	r := newRig(t, 2)
	r.repos[0].Put(metadata, fakerepo.Metadata("com.acme", "lib", "1.10", "../x"))
	r.repos[1].Put(metadata, fakerepo.Metadata("com.acme", "lib", "1.9"))
	const odd = `com/acme/lib/1.0/<b>"x.txt`
	r.put(1, odd)
	r.get(odd).wantStatus(200)
	r.get("com/acme/lib/").wantHeader("Content-Type", "text/html; charset=utf-8").
		wantText("<a href=\"1.0/\">1.0/</a>\n<a href=\"1.9/\">1.9/</a>\n<a href=\"1.10/\">1.10/</a>\n<a href=\"maven-metadata.xml\">", "!../x")
	r.get("/repository/a/com/acme/lib/").wantText("1.10/", "!1.9/", "!1.0/")
	r.get("com/acme/lib/1.0/").wantText("&lt;b&gt;&#34;x.txt", "!<b>")
	r.get("").wantText(`href="com/"`)
	r.get("com/acme").wantStatus(302).wantHeader("Location", "./acme/")
	r.get("/maven2").wantStatus(302).wantHeader("Location", "./maven2/")
	r.get("org/unknown/").wantStatus(404)
	for _, request := range r.repos[0].Requests() {
		if unlisted := []string{"com/acme/lib/1.0/", "org/unknown/"}; request.Path == "" || strings.HasSuffix(request.Path, "/") && !slices.Contains(unlisted, request.Path) {
			t.Errorf("an upstream was asked for the directory %q", request.Path)
		}
	}
}

func TestPublishedPageCannotRunScript(t *testing.T) {
	r := newRig(t, 1)
	for _, extension := range []string{"html", "svg", "xml"} {
		path, page := "com/acme/lib/1.0/lib-1.0."+extension, []byte("<html><script>alert(1)</script>")
		r.repos[0].Put(path, page)
		r.get(path).wantBody(page).wantHeader("Content-Security-Policy", "sandbox")
	}
}

func TestRefusedRequests(t *testing.T) {
	r := newRig(t, 1)
	r.do(http.MethodPut, jar).wantStatus(405).wantHeader("Allow", "GET, HEAD")
	r.get("/repository/nope/" + jar).wantStatus(404).wantText(`"nope"`)
	for _, path := range []string{"../x", "a/%2e%2e/x", "a/%2E%2e%2fx", "a/%252e%252e/x", "a/..;/x", "a/..%5cx", "a//b", "a/%00", "a/%c0%ae%c0%ae/x", "a/..%20/x", "a/%0d%0aX:y"} {
		r.get(path).wantStatus(400)
	}
	r.get(strings.Repeat("a", 2000)).wantStatus(414)
	r.get(strings.Repeat("a/", 100)).wantStatus(414)
	if requests := r.repos[0].Requests(); len(requests) > 0 {
		t.Errorf("refused requests reached the upstream: %v", requests)
	}
}

func TestOnlyRequestsThatGoUpstreamOrFailAreLogged(t *testing.T) {
	r := newRig(t, 1)
	r.put(0, jar)
	r.get(jar)
	r.get(jar)
	r.get(pom)
	r.server.Close() // waits for the handlers
	lines := strings.Split(strings.TrimSpace(r.log.String()), "\n")
	if len(lines) != 2 || !strings.Contains(lines[0], "msg=miss status=200 path="+jar+" upstream=a") || !strings.Contains(lines[1], "status=404") {
		t.Errorf("log: %q", lines)
	}
}

func TestLargeFileThatTricklesInIsPassedOnAtOnce(t *testing.T) {
	r, body, next := newRig(t, 1), noise(2<<20), make(chan struct{})
	stops := []int{2000, 2100, 40_000, 40_100}
	r.repos[0].Put(jar, body)
	r.repos[0].Script(jar, func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set("Content-Length", fmt.Sprint(len(body)))
		sent := 0
		for _, stop := range stops {
			_, _ = w.Write(body[sent:stop])
			_ = http.NewResponseController(w).Flush()
			select {
			case <-next:
			case <-req.Context().Done():
			}
			sent = stop
		}
		_, _ = w.Write(body[sent:])
	})
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	response, err := r.begin(ctx, http.MethodGet, jar)
	must(t, err)
	defer response.Body.Close()
	var got bytes.Buffer
	for _, stop := range stops {
		_, err := io.CopyN(&got, response.Body, int64(stop-heldBack-got.Len()))
		must(t, err)
		next <- struct{}{}
	}
	if _, err := got.ReadFrom(response.Body); err != nil || !bytes.Equal(got.Bytes(), body) {
		t.Errorf("got %d bytes, error %v", got.Len(), err)
	}
}
