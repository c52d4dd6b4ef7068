package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/api"
	"repoproxy/internal/auth"
	"repoproxy/internal/config"
	"repoproxy/internal/metrics"
	"repoproxy/internal/missing"
	"repoproxy/internal/prefetch"
	"repoproxy/internal/server"
	"repoproxy/internal/tags"
	"repoproxy/proxy"
)

// app is the server's parts, connected.
type app struct {
	handler  http.Handler
	shortcut server.Shortcut
	// closers run last first, so that each part stops before those it uses.
	closers []func(context.Context) error
}

func wire(cfg *config.Config, log *slog.Logger) (_ *app, err error) {
	a := &app{}
	defer func() {
		if err != nil {
			err = errors.Join(err, a.close(context.Background()))
		}
	}()
	routing, err := newRouting(cfg, log)
	if err != nil {
		return nil, err
	}
	storage := cache.Options{Dir: cfg.DataDir, MaxSize: int64(cfg.Cache.MaxSize), MinFree: int64(cfg.Cache.MinFree), AwaitProtector: true, Logger: log}
	if cfg.Offline {
		storage.MaxSize = 0 // what is evicted could not be fetched again
	}
	store, err := cache.Open(storage)
	if err != nil {
		return nil, err
	}
	a.onClose(func(context.Context) error { return store.Close() })
	adminToken, err := auth.EnsureAdminToken(cfg.DataDir)
	if err != nil {
		return nil, err
	}
	files, err := proxy.New(proxy.Options{Store: store, Routing: routing, Memory: int64(cfg.Cache.Memory), Logger: log})
	if err != nil {
		return nil, err
	}
	a.onClose(func(grace context.Context) error { files.Close(grace); return nil })

	measures := metrics.New(files, store)
	files.Observe(measures.Observe)

	recorded, err := tags.Open(store, log)
	if err != nil {
		return nil, err
	}
	files.Observe(recorded.Observe)
	store.Protect(recorded.Pinned)
	misses := missing.New(files, store, log)
	files.Observe(misses.Observe)

	if cfg.Prefetch && !cfg.Offline {
		ahead := prefetch.New(prefetch.Options{Proxy: files, Allowed: store.Storing, Logger: log})
		a.onClose(func(context.Context) error { ahead.Close(); return nil })
		files.Observe(ahead.Observe)
		measures.Counter("prefetch_fetched_total", "Guesses that cost an upstream request.", ahead.Fetched)
		measures.Counter("prefetch_used_total", "Fetched guesses that the client then asked for.", ahead.Used)
		measures.Counter("prefetch_wasted_total", "Fetched guesses that it had not asked for two minutes later.", ahead.Wasted)
	}

	mux := http.NewServeMux()
	mux.Handle("GET /metrics", measures.Handler())
	operations := &api.Server{Version: buildVersion(), Started: time.Now().UTC(), Proxy: files, Store: store, Tags: recorded, Missing: misses, Guard: auth.NewGuard(adminToken)}
	mux.Handle(api.Prefix, operations.Handler())
	// Readiness does not depend on upstreams: an outage is when the cache matters most.
	mux.Handle("GET /healthz", plainText("ok"))
	mux.Handle("GET /readyz", plainText("ok"))
	mux.Handle("GET /{$}", plainText("repoproxy serves Maven repositories under /maven2/ and /repository/NAME/"))
	a.handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if proxy.Handles(r.URL.Path) {
			files.ServeHTTP(w, r)
		} else {
			mux.ServeHTTP(w, r)
		}
	})
	a.shortcut = func(head server.Head, reply server.Reply) bool {
		request, err := proxy.ParseURL(&url.URL{Path: head.Path})
		return err == nil && files.ServeReady(proxy.Event{Request: request, RemoteAddr: head.RemoteAddr, UserAgent: head.UserAgent}, reply.Send)
	}
	return a, nil
}

func (a *app) onClose(closer func(context.Context) error) { a.closers = append(a.closers, closer) }

// close stops every part. Work in progress may go on until grace ends.
func (a *app) close(grace context.Context) (err error) {
	for _, closer := range slices.Backward(a.closers) {
		err = errors.Join(err, closer(grace))
	}
	return err
}

func plainText(text string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, text) })
}
