package integration

// These tests stand in for Maven 3.9, Maven 4 and Coursier. They send the
// requests that those clients' sources describe; the clients are not run.

import (
	"crypto/md5"
	"crypto/sha1"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

const (
	maven39  = "Apache-Maven/3.9.11"
	maven4   = "Apache-Maven/4.0.0-rc-6"
	coursier = "Coursier/2.1"
)

// resolverHeader is what Maven Resolver sends with every request.
func resolverHeader(userAgent string) http.Header {
	return http.Header{"User-Agent": {userAgent}, "Cache-Control": {"no-cache, no-store"}, "Pragma": {"no-cache"}}
}

func coursierHeader() http.Header {
	return http.Header{"User-Agent": {coursier}, "Accept": {"*/*"}}
}

func (r response) wantHeader(t *testing.T, name, want string) {
	t.Helper()
	if got := r.header.Get(name); got != want {
		t.Errorf("%s: %s is %q, want %q", r.request, name, got, want)
	}
}

// wantChecksums checks the response as Maven 3.9 and 4 do. They trust these
// headers and skip the sidecar, so a wrong one fails the build.
func (r response) wantChecksums(t *testing.T) {
	t.Helper()
	r.wantHeader(t, "X-Checksum-Sha1", fmt.Sprintf("%x", sha1.Sum([]byte(r.body))))
	r.wantHeader(t, "X-Checksum-Md5", fmt.Sprintf("%x", md5.Sum([]byte(r.body))))
}

func TestMaven39VerifiesByHeader(t *testing.T) {
	t.Parallel()
	first, _ := repoWithJar(t, "a")
	second := fakerepo.New(t)
	first.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	second.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "2.0"))
	s := startServer(t, withUpstream("first", first), withUpstream("second", second))

	for _, path := range []string{metadataPath, jarPath} {
		s.request(http.MethodGet, "/maven2/"+path, resolverHeader(maven39)).wantStatus(t, http.StatusOK).wantChecksums(t)
	}
}

func TestMaven39NoCacheCostsNoUpstreamRequest(t *testing.T) {
	t.Parallel()
	repo, jar := repoWithJar(t, "a")
	s := startServer(t, withUpstream("only", repo))
	s.request(http.MethodGet, "/maven2/"+jarPath, resolverHeader(maven39)).wantFile(t, jar)

	repo.Reset()
	s.request(http.MethodGet, "/maven2/"+jarPath, resolverHeader(maven39)).wantFile(t, jar)
	// It confirms by HEAD a file that it has from another repository id.
	s.request(http.MethodHead, "/maven2/"+jarPath, resolverHeader(maven39)).wantStatus(t, http.StatusOK)
	if count := repo.Count(jarPath); count > 0 {
		t.Errorf("the upstream was asked %d more times", count)
	}
}

func TestMaven39CanRetryAnOutage(t *testing.T) {
	t.Parallel()
	repo := fakerepo.New(t)
	repo.Script("", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "1800") // Maven gives up at once above 300
		w.WriteHeader(http.StatusTooManyRequests)
	})
	s := startServer(t, withUpstream("only", repo))

	got := s.request(http.MethodGet, "/maven2/"+pomPath, resolverHeader(maven39)).wantStatus(t, http.StatusServiceUnavailable)
	var seconds int
	if _, err := fmt.Sscan(got.header.Get("Retry-After"), &seconds); err != nil || seconds < 1 || seconds > 60 {
		t.Errorf("Retry-After is %q, want 1 to 60 seconds", got.header.Get("Retry-After"))
	}
}

// Maven 4 fails a download that has no checksum.
func TestMaven4GetsChecksumsThatTheUpstreamLacks(t *testing.T) {
	t.Parallel()
	repo, jar := repoWithJar(t, "a")
	repo.SetChecksums(fakerepo.None)
	s := startServer(t, withUpstream("only", repo))

	s.request(http.MethodGet, "/maven2/"+jarPath, resolverHeader(maven4)).wantFile(t, jar).wantChecksums(t)
	s.request(http.MethodGet, "/maven2/"+jarPath+".sha1", resolverHeader(maven4)).
		wantFile(t, fmt.Appendf(nil, "%x", sha1.Sum(jar)))
}

// Some Resolver 2 releases accept only problem+json, yet take a 404 of that type
// for a transfer error.
func TestMaven4AcceptsOnlyProblemJSON(t *testing.T) {
	t.Parallel()
	repo, jar := repoWithJar(t, "a")
	s := startServer(t, withUpstream("only", repo))
	header := resolverHeader(maven4)
	header.Set("Accept", "application/problem+json")

	s.request(http.MethodGet, "/maven2/"+jarPath, header).wantFile(t, jar)
	absent := s.request(http.MethodGet, "/maven2/"+absentPath, header).wantStatus(t, http.StatusNotFound)
	wantContains(t, absent.header.Get("Content-Type"), "text/plain")
}

// Maven 4 does not ask for what a prefix file leaves out.
func TestMaven4GetsNoPartialPrefixFile(t *testing.T) {
	t.Parallel()
	first, second := fakerepo.New(t), fakerepo.New(t)
	first.Put(".meta/prefixes.txt", []byte("## repository-prefixes/2.0\n/org/first\n"))
	s := startServer(t, withUpstream("first", first), withUpstream("second", second))

	s.request(http.MethodGet, "/maven2/.meta/prefixes.txt", resolverHeader(maven4)).wantStatus(t, http.StatusNotFound)
}

// Coursier appends whatever it gets to its partial file, even a whole 200.
func TestCoursierResumesOnAColdCache(t *testing.T) {
	t.Parallel()
	small, large := fakerepo.Jar(), largeJar()
	tests := []struct {
		name   string
		jar    []byte
		offset int
		status int
	}{
		{"small file", small, 10, http.StatusPartialContent},
		{"large file", large, len(large) / 2, http.StatusPartialContent},
		{"already complete", large, len(large), http.StatusRequestedRangeNotSatisfiable},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			repo := fakerepo.New(t)
			repo.Put(jarPath, tt.jar)
			header := coursierHeader()
			header.Set("Range", fmt.Sprintf("bytes=%d-", tt.offset))

			got := startServer(t, withUpstream("only", repo)).
				request(http.MethodGet, "/maven2/"+jarPath, header).wantStatus(t, tt.status)
			if tt.status == http.StatusPartialContent && got.body != string(tt.jar[tt.offset:]) {
				t.Errorf("got %d bytes that are not the file's last %d", len(got.body), len(tt.jar)-tt.offset)
			}
		})
	}
}

// Coursier revalidates by HEAD, and downloads only if the date is later.
func TestCoursierNoticesAChangedMerge(t *testing.T) {
	t.Parallel()
	first, second := fakerepo.New(t), fakerepo.New(t)
	first.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "1.0"))
	second.Put(metadataPath, fakerepo.Metadata("com.acme", "lib", "2.0"))
	s := startServer(t, withUpstream("first", first), withUpstream("second", second),
		withConfig("cache: {metadata_ttl: 1ms}"))
	modified := func(method string) int64 {
		got := s.request(method, "/maven2/"+metadataPath, coursierHeader()).wantStatus(t, http.StatusOK)
		date, err := http.ParseTime(got.header.Get("Last-Modified"))
		must(t, err)
		return date.Unix()
	}
	before := modified(http.MethodGet)

	// The upstream's own date goes back, as after a restore.
	second.PutAt(metadataPath, fakerepo.Metadata("com.acme", "lib", "2.0", "2.1"), time.Unix(before, 0).Add(-time.Hour))
	eventually(t, "the merge has the new version", func() bool {
		return strings.Contains(s.get(metadataPath).body, "<version>2.1</version>")
	})
	if after := modified(http.MethodHead); after <= before {
		t.Errorf("Last-Modified went from %d to %d, want it later", before, after)
	}
}

// Coursier tries the literal -SNAPSHOT name before it reads the metadata.
func TestCoursierResolvesASnapshot(t *testing.T) {
	t.Parallel()
	const dir = "/maven2/com/acme/lib/1.0-SNAPSHOT/"
	first, second := fakerepo.New(t), fakerepo.New(t)
	publishSnapshot(first, "com.acme:lib:1.0-SNAPSHOT", "20240101.100000", 1)
	newest := publishSnapshot(second, "com.acme:lib:1.0-SNAPSHOT", "20240202.100000", 2)
	s := startServer(t, withUpstream("first", first), withUpstream("second", second))

	s.request(http.MethodGet, dir+"lib-1.0-SNAPSHOT.pom", coursierHeader()).wantStatus(t, http.StatusNotFound)
	metadata := s.request(http.MethodGet, dir+"maven-metadata.xml", coursierHeader()).wantStatus(t, http.StatusOK)
	wantContains(t, metadata.body, "<value>1.0-20240202.100000-2</value>", "<buildNumber>2</buildNumber>")
	s.request(http.MethodGet, dir+"lib-1.0-20240202.100000-2.jar", coursierHeader()).wantFile(t, newest)
}

// Without metadata, Coursier reads versions from the relative links of a listing.
func TestCoursierFallsBackToAListing(t *testing.T) {
	t.Parallel()
	const newerPath = "com/acme/lib/2.0/lib-2.0.jar"
	first, jar := repoWithJar(t, "a")
	second := fakerepo.New(t)
	second.Put(newerPath, jar)
	s := startServer(t, withUpstream("first", first), withUpstream("second", second))
	// Upstreams are not crawled: a listing has only what was fetched.
	s.get(jarPath).wantFile(t, jar)
	s.get(newerPath).wantFile(t, jar)

	s.request(http.MethodGet, "/maven2/"+metadataPath, coursierHeader()).wantStatus(t, http.StatusNotFound)
	listing := s.request(http.MethodGet, "/maven2/com/acme/lib/", coursierHeader()).wantStatus(t, http.StatusOK)
	wantContains(t, listing.body, `<a href="1.0/">1.0/</a>`, `<a href="2.0/">2.0/</a>`)
}
