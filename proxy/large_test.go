package proxy

import (
	"context"
	"crypto/sha1"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"repoproxy/cache"
	"repoproxy/upstream"
)

// BenchmarkColdLargeFile is for profiling; scripts/bench compares with nginx.
// It times the client's download, and leaves out what follows the last byte.
func BenchmarkColdLargeFile(b *testing.B) {
	const size = 512 << 20
	name, body := filepath.Join(b.TempDir(), "large"), noise(size)
	digest := fmt.Sprintf("%x", sha1.Sum(body))
	must(b, os.WriteFile(name, body, 0o600))
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Checksum-Sha1", digest)
		http.ServeFile(w, r, name)
	}))
	defer origin.Close()
	b.SetBytes(size)
	for b.Loop() {
		b.StopTimer()
		store, err := cache.Open(cache.Options{Dir: b.TempDir()})
		must(b, err)
		u, err := upstream.New(upstream.Config{Name: "a", URL: origin.URL})
		must(b, err)
		p, err := New(Options{Store: store, Routing: Routing{Upstreams: []*upstream.Upstream{u}}})
		must(b, err)
		server := httptest.NewServer(p)
		b.StartTimer()
		response, err := server.Client().Get(server.URL + "/maven2/" + jar)
		must(b, err)
		if n, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, response.Body, body[:1<<20]); n != size {
			b.Fatalf("%d bytes, error %v", n, err)
		}
		b.StopTimer()
		response.Body.Close()
		server.Close()
		p.Close(context.Background())
		must(b, store.Close())
		b.StartTimer()
	}
}
