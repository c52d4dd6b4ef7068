package proxy

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"testing"

	"repoproxy/cache"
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
