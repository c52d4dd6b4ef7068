package proxy

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/upstream"
)

// BenchmarkHitsBeyondMemory is for profiling hits that the memory tier cannot
// hold.
func BenchmarkHitsBeyondMemory(b *testing.B) {
	const entries, memory = 40_000, 16 << 20
	path := func(i int) string { return fmt.Sprintf("org/example/g%d/lib%d/1.0/lib%[2]d-1.0.pom", i/50, i) }
	store, err := cache.Open(cache.Options{Dir: b.TempDir()})
	must(b, err)
	defer store.Close()
	for i := range entries {
		_, err := store.Put(cache.Key{Upstream: "a", Path: path(i)}, cache.Record{}, fmt.Append(noise(2500), i))
		must(b, err)
	}
	u, err := upstream.New(upstream.Config{Name: "a", URL: "file:///unused"})
	must(b, err)
	p, err := New(Options{Store: store, Memory: memory, Routing: Routing{Upstreams: []*upstream.Upstream{u}}})
	must(b, err)
	defer p.Close(context.Background())
	request := httptest.NewRequest(http.MethodGet, "/", nil)
	b.ReportAllocs()
	for b.Loop() {
		request.URL.Path = "/maven2/" + path(rand.N(entries))
		response := &httptest.ResponseRecorder{}
		if p.ServeHTTP(response, request); response.Code != http.StatusOK {
			b.Fatal(response.Code)
		}
	}
}

// BenchmarkMergeWithOwners merges one list from upstreams that each own a group. The
// time for 100 of them should be about ten times that for 10.
func BenchmarkMergeWithOwners(b *testing.B) {
	for _, owned := range []string{"com.acme%d", "com.acme:lib%d", "com.acme:lib:[%d,)"} {
		for _, upstreams := range []int{10, 100} {
			b.Run(fmt.Sprintf("%s/%d", owned, upstreams), func(b *testing.B) {
				store, err := cache.Open(cache.Options{Dir: b.TempDir()})
				must(b, err)
				defer store.Close()
				routing := Routing{Offline: true}
				for i := range upstreams {
					rule, err := pattern.Parse(fmt.Sprintf(owned, i))
					must(b, err)
					u, err := upstream.New(upstream.Config{Name: fmt.Sprint("u", i), URL: "file:///unused", Owns: []pattern.Pattern{rule}})
					must(b, err)
					var versions []string
					for patch := range 100 {
						versions = append(versions, fmt.Sprintf("%d.%d", i, patch))
					}
					_, err = store.Put(cache.Key{Upstream: u.Name(), Path: metadata}, cache.Record{}, fakerepo.Metadata("com.acme", "lib", versions...))
					must(b, err)
					routing.Upstreams = append(routing.Upstreams, u)
				}
				p, err := New(Options{Store: store, Routing: routing})
				must(b, err)
				defer p.Close(context.Background())
				for b.Loop() {
					response := &httptest.ResponseRecorder{}
					if p.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/maven2/"+metadata, nil)); response.Code != http.StatusOK {
						b.Fatal(response.Code)
					}
				}
			})
		}
	}
}
