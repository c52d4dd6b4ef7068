package upstream

import (
	"bytes"
	"compress/gzip"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/testkit/fakerepo"
)

func TestBrokenBodyIsResumedOrRefused(t *testing.T) {
	body := bytes.Repeat([]byte("PK23456789"), 100)
	half := func(w http.ResponseWriter) {
		_, _ = w.Write(body[:500])
		_ = http.NewResponseController(w).Flush()
	}
	breaks := map[string]http.HandlerFunc{
		"short":   func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "1000"); half(w) },
		"chunked": func(w http.ResponseWriter, _ *http.Request) { half(w); panic(http.ErrAbortHandler) },
		"silent":  func(w http.ResponseWriter, r *http.Request) { half(w); <-r.Context().Done() },
	}
	for name, broken := range breaks {
		for _, then := range []string{"range", "whole", "broken again", "changed", "gone"} {
			t.Run(name+" then "+then, func(t *testing.T) {
				t.Parallel()
				repo := fakerepo.New(t)
				var requests atomic.Int32
				repo.Script(jar, func(w http.ResponseWriter, r *http.Request) {
					if then == "range" {
						w.Header().Set("ETag", `"v1"`)
					}
					switch {
					case requests.Add(1) == 1 || then == "broken again":
						broken(w, r)
					case then == "changed":
						_, _ = w.Write(bytes.Repeat([]byte("x"), 1000))
					case then == "gone":
						http.NotFound(w, r)
					default:
						http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(body))
					}
				})
				u := newUpstream(t, Config{URL: repo.URL(), Timing: Timing{Progress: 300 * time.Millisecond}})
				if then != "range" && then != "whole" {
					wantFailure(t, u, jar, "broke off after 500 bytes")
					return
				}
				wantFile(t, u, jar, body)
				ranged := slices.ContainsFunc(repo.Requests(), func(r fakerepo.Request) bool { return r.Header.Get("Range") == "bytes=500-" })
				if ranged != (then == "range") {
					t.Errorf("resumed with a range: %v", ranged)
				}
			})
		}
	}
}

func TestSlowSteadyBodyOutlastsEveryTimeLimit(t *testing.T) {
	t.Parallel()
	repo, body := fakerepo.New(t), bytes.Repeat([]byte("PK"), 50)
	repo.Script(jar, func(w http.ResponseWriter, _ *http.Request) {
		for i := range body {
			_, _ = w.Write(body[i : i+1])
			_ = http.NewResponseController(w).Flush()
			time.Sleep(15 * time.Millisecond)
		}
	})
	wantFile(t, newUpstream(t, Config{URL: repo.URL(), Timing: Timing{Stall: time.Second, Headers: time.Second, Progress: time.Second}}), jar, body)
}

func TestRedirectToAnotherHostCarriesNoSecret(t *testing.T) {
	origin, storage := fakerepo.New(t), fakerepo.New(t)
	const query = "X-Sig=a%2Fb%3D+c&e=1;2"
	origin.Script(jar, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, storage.URL()+"/blob?"+query, http.StatusFound)
	})
	storage.Script("blob", func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet || r.URL.RawQuery != query || r.Header.Get("Authorization")+r.Header.Get("Private-Token")+r.Referer() != "" {
			t.Errorf("%s with query %q and headers %v", r.Method, r.URL.RawQuery, r.Header)
		}
		_, _ = w.Write(fakerepo.Jar())
	})
	u := newUpstream(t, Config{URL: origin.URL(), Username: "ci", Password: "pw", Headers: map[string]string{"Private-Token": "tok"}})
	wantFile(t, u, jar, fakerepo.Jar())
	storage.Stop()
	if _, err := download(t, u, jar); err == nil || strings.Contains(err.Error()+u.Health()[0].LastError, "X-Sig") {
		t.Errorf("error %v", err)
	}
}

func TestRedirects(t *testing.T) {
	secure, plain := fakerepo.NewTLS(t), fakerepo.New(t)
	plain.Put(jar, fakerepo.Jar())
	u := newUpstream(t, Config{URL: secure.URL(), CAFile: secure.CAFile()})
	redirect := func(from, to string) { secure.Script(from, http.RedirectHandler(to, http.StatusFound).ServeHTTP) }

	redirect(jar, plain.URL()+"/"+jar)
	wantFailure(t, u, jar, "https to http")
	redirect(jar, "/"+jar)
	wantFailure(t, u, jar, "redirected more than")

	const metadata = "com/acme/lib/maven-metadata.xml"
	for _, target := range []string{"/com/acme/lib/", "/com/acme/lib", "/browse/index.html", "/" + metadata + "/"} {
		redirect(metadata, target)
		if _, err := download(t, u, metadata); !errors.Is(err, ErrAbsent) || secure.Count(target[1:]) > 0 {
			t.Errorf("redirect to %s: error %v", target, err)
		}
	}
	redirect(metadata, "/login/?next=x")
	secure.Script("login/", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(401) })
	wantFailure(t, u, metadata, "401")
	if plain.Total() > 0 {
		t.Error("a request went out over http")
	}
}

func TestContentEncoding(t *testing.T) {
	zip := func(data []byte) []byte {
		var out bytes.Buffer
		w := gzip.NewWriter(&out)
		_, _ = w.Write(data)
		_ = w.Close()
		return out.Bytes()
	}
	pom, archive := fakerepo.POM("g:a:1"), zip([]byte("a tar"))
	for path, test := range map[string]struct{ sent, published []byte }{
		"g/a/1/a-1-labelled.tar.gz": {archive, archive},
		"g/a/1/a-1-twice.tgz":       {zip(archive), archive},
		"g/a/1/a-1.pom":             {zip(pom), pom},
		"g/a/1/a-1-labelled.pom":    {pom, pom},
	} {
		repo, sums := fakerepo.New(t), checksum.Of(test.published)
		for name, body := range map[string][]byte{path: test.sent, path + ".sha1": zip([]byte(sums.Hex(checksum.SHA1)))} {
			repo.Script(name, func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Content-Encoding", "gzip")
				_, _ = w.Write(body)
			})
		}
		wantFile(t, newUpstream(t, Config{URL: repo.URL(), Checksums: Require}), path, test.published)
	}
}

func TestSizeLimit(t *testing.T) {
	for _, declared := range []bool{true, false} {
		repo := fakerepo.New(t)
		repo.Script(jar, func(w http.ResponseWriter, _ *http.Request) {
			if declared {
				w.Header().Set("Content-Length", "20000")
			}
			_, _ = w.Write(make([]byte, 20000))
		})
		wantFailure(t, newUpstream(t, Config{URL: repo.URL(), MaxSize: 10000}), jar, "max_artifact_size")
	}
}

func TestRequestsInFlightAreBounded(t *testing.T) {
	repo := fakerepo.New(t)
	var now, over atomic.Int32
	repo.Script("", func(w http.ResponseWriter, r *http.Request) {
		if now.Add(1) > 3 {
			over.Add(1)
		}
		time.Sleep(5 * time.Millisecond)
		now.Add(-1)
		http.NotFound(w, r)
	})
	u := newUpstream(t, Config{URL: repo.URL(), MaxRequests: 3})
	var all sync.WaitGroup
	for i := range 30 {
		all.Go(func() { _, _ = download(t, u, strconv.Itoa(i)) })
	}
	if all.Wait(); over.Load() > 0 || repo.Total() != 30 {
		t.Errorf("%d of %d requests exceeded the bound", over.Load(), repo.Total())
	}
}

func TestRetryAfter(t *testing.T) {
	for _, test := range []struct {
		status int
		value  string
		want   time.Duration
	}{
		{429, "1800", 30 * time.Minute}, {503, "7", 7 * time.Second}, {429, "", defaultRest}, {429, "-1", defaultRest},
		{429, "99999999999999999999999", maxRest}, {503, "", 0}, {500, "7", 0}, {429, "Mon, 02 Jan 2006 15:04:05 GMT", 0},
	} {
		got, rests := restFor(&http.Response{StatusCode: test.status, Header: http.Header{"Retry-After": {test.value}}})
		if rests != (test.want > 0) || rests && got != test.want {
			t.Errorf("%d with %q rests %v for %s, want %s", test.status, test.value, rests, got, test.want)
		}
	}
}
