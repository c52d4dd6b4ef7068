// Package proxytest runs a real proxy and store over fake upstreams, for the
// tests of features that build on them.
package proxytest

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

// Rig is a proxy that is closed when its test ends.
type Rig struct {
	Proxy *proxy.Proxy
	Store *cache.Store
	// Repos are the upstreams, in the order they were named.
	Repos []*fakerepo.Repo
}

// New starts a proxy with one fake upstream for each of configs, whose URLs it fills in.
func New(t testing.TB, configs ...upstream.Config) *Rig {
	t.Helper()
	return NewWithCache(t, cache.Options{}, configs...)
}

// NewWithCache is New with the store's options. An empty Dir means a temporary one.
func NewWithCache(t testing.TB, opts cache.Options, configs ...upstream.Config) *Rig {
	t.Helper()
	r := &Rig{}
	routing := proxy.Routing{MetadataTTL: time.Hour, NotFoundTTL: time.Hour}
	for _, config := range configs {
		repo := fakerepo.New(t)
		config.URL = repo.URL()
		u, err := upstream.New(config)
		Must(t, err)
		r.Repos, routing.Upstreams = append(r.Repos, repo), append(routing.Upstreams, u)
	}
	if opts.Dir == "" {
		opts.Dir = t.TempDir()
	}
	var err error
	r.Store, err = cache.Open(opts)
	Must(t, err)
	t.Cleanup(func() { Must(t, r.Store.Close()) })
	r.Proxy, err = proxy.New(proxy.Options{Store: r.Store, Routing: routing, Memory: 8 << 20})
	Must(t, err)
	t.Cleanup(func() {
		over, cancel := context.WithCancel(context.Background())
		cancel()
		r.Proxy.Close(over)
	})
	return r
}

// Get requests a URL path as Maven would.
func (r *Rig) Get(urlPath string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(http.MethodGet, urlPath, nil), httptest.NewRecorder()
	request.Header.Set("User-Agent", "Apache-Maven/3.8.7")
	r.Proxy.ServeHTTP(response, request)
	return response
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits for a condition. Its limit ends a hang, and says nothing about speed.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
