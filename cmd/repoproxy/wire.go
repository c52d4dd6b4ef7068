package main

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/config"
	"repoproxy/internal/observe/activity"
	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/observe/metrics"
	"repoproxy/internal/observe/missing"
	"repoproxy/internal/observe/tags"
	"repoproxy/internal/read/prefetch"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/audit"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/internal/serve/forward"
	"repoproxy/internal/serve/lease"
	"repoproxy/internal/serve/router"
	"repoproxy/internal/serve/server"
	"repoproxy/internal/serve/web"
	"repoproxy/internal/store/bucket"
	"repoproxy/internal/store/hosted"
	"repoproxy/internal/store/shared"
	"repoproxy/proxy"
)

// app is the server's parts, connected.
type app struct {
	// started is the configuration at start, which a reload does not replace.
	started *config.Config
	// loaded is the latest that was applied, as it was read. reloading guards it.
	loaded config.Config
	log    *slog.Logger
	// onlyForRuns is set for a server that "repoproxy run" has started.
	onlyForRuns bool

	store       *cache.Store
	bucket      *bucket.Bucket // nil without one
	shared      *shared.Cache  // nil without a bucket
	hosted      *hosted.Repositories
	upstreams   upstreams
	files       *proxy.Proxy
	guard       *auth.Guard
	tokens      *tokens.Store // nil until somebody can sign in
	audit       *audit.Log
	metrics     *metrics.Metrics
	recent      *activity.Recorder
	api         *api.Server
	leases      *lease.Server
	access      *router.AccessLog // nil if there is none
	certificate atomic.Pointer[tls.Certificate]
	serving     server.Options

	// reloading admits one reload at a time.
	reloading sync.Mutex
	// reloaders get each new configuration. closers run last first, so that each
	// part stops before those it uses.
	reloaders []func(*config.Config)
	closers   []func(context.Context) error
}

func wire(cfg *config.Config, log *slog.Logger) (*app, error) {
	a := &app{started: cfg, loaded: *cfg, log: log, upstreams: upstreams{}}
	for _, step := range []func(*config.Config) error{a.wireStorage, a.wireReadPath, a.wireFeatures, a.wireAccess, a.wireRetention, a.wireRoutes} {
		if err := step(cfg); err != nil {
			return nil, errors.Join(err, a.close(context.Background()))
		}
	}
	a.logWarnings(cfg)
	a.warnIfExposed(cfg)
	return a, nil
}

func (a *app) wireReadPath(cfg *config.Config) error {
	routing, err := a.upstreams.routing(cfg, a.hosted.Get, a.log)
	if err != nil {
		return err
	}
	options := proxy.Options{Store: a.store, Routing: routing, Memory: int64(cfg.Cache.Memory), Logger: a.log}
	if a.shared != nil {
		options.Shared, options.Share = a.shared.Get, a.shared.Share
		options.Timing.HeadStart = time.Duration(cfg.Cache.SharedWait)
	}
	if a.files, err = proxy.New(options); err != nil {
		return err
	}
	a.onClose(func(grace context.Context) error { a.files.Close(grace); return nil })
	return nil
}

// wireFeatures attaches what observes the read path.
func (a *app) wireFeatures(cfg *config.Config) error {
	a.metrics = metrics.New(a.files, a.store)
	a.files.Observe(a.metrics.Observe)
	a.recent = activity.New(time.Now)
	a.files.Observe(a.recent.Observe)

	if c := a.shared; c != nil {
		a.metrics.Counter("shared_read_total", "Files and absences found in the bucket.", func() int64 { return c.Status().Read })
		a.metrics.Counter("shared_uploaded_total", "Files and absences uploaded to the bucket.", func() int64 { return c.Status().Uploaded })
		a.metrics.Counter("shared_dropped_total", "Uploads that were given up.", func() int64 { return c.Status().Dropped })
	}

	recorded, err := tags.Open(a.store, a.log)
	if err != nil {
		return err
	}
	a.files.Observe(recorded.Observe)
	a.store.Protect(recorded.Pinned)
	misses := missing.New(a.files, a.store, a.log)
	a.files.Observe(misses.Observe)

	projects := catalog.Open(a.store, a.files, a.hosted, a.log)
	a.reloaders = append(a.reloaders, func(*config.Config) { projects.FollowHosted() })
	a.onClose(func(context.Context) error { projects.Close(); return nil })
	a.files.Observe(projects.Observe)

	if cfg.Prefetch && !cfg.Offline {
		ahead := prefetch.New(prefetch.Options{Proxy: a.files, Allowed: a.store.Storing, Logger: a.log})
		a.onClose(func(context.Context) error { ahead.Close(); return nil })
		a.files.Observe(ahead.Observe)
		a.metrics.Counter("prefetch_fetched_total", "Guesses that cost an upstream request.", ahead.Fetched)
		a.metrics.Counter("prefetch_used_total", "Fetched guesses that the client then asked for.", ahead.Used)
		a.metrics.Counter("prefetch_wasted_total", "Fetched guesses that it had not asked for two minutes later.", ahead.Wasted)
	}
	a.api = &api.Server{Version: buildVersion(), Started: time.Now().UTC(), PublicURL: cfg.PublicURL, Proxy: a.files, Store: a.store, Tags: recorded, Missing: misses, Catalog: projects, Hosted: a.hosted, Shared: a.shared}
	return nil
}

func (a *app) wireRoutes(cfg *config.Config) (err error) {
	pages := http.NewServeMux()
	pages.Handle("GET /metrics", router.Require(auth.Read, a.metrics.Handler()))
	pages.Handle(api.Prefix, a.api.Handler())
	pages.Handle(lease.Prefix, a.wireLeases())
	public, _ := url.Parse(cfg.PublicURL) // config has checked it
	deploys := hosted.Handler{Repositories: a.hosted, Files: a.files, Audit: a.audit}
	routes := &router.Router{
		Guard: a.guard, Files: a.files, Write: deploys.Serve, Conceals: deploys.Conceals, Pages: web.New(a.api, a.recent, pages),
		Prefix: public.Path, PublicHost: public.Hostname(), Loopback: isLoopback(cfg.Listen),
		PublicOrigin: public.Scheme + "://" + public.Host, LoginPath: api.LoginPath, TokenPage: web.TokenPage, SignInPages: web.SignInPages(), Audit: a.audit,
	}
	routes.SetDeployTargets(cfg.DeployTo)
	a.reloaders = append(a.reloaders, func(next *config.Config) { routes.SetDeployTargets(next.DeployTo) })

	if cfg.Log.Access != "" {
		if a.access, err = router.OpenAccessLog(cfg.Log.Access, cfg.Log.Format == "json"); err != nil {
			return err
		}
		a.onClose(func(context.Context) error { return a.access.Close() })
	}
	forwarder, err := a.wireForward(cfg, routes, public)
	if err != nil {
		return err
	}
	pages.HandleFunc("GET "+forward.Prefix, forwarder.ServePage)
	a.serving = server.Options{Handler: forwarder, Shortcut: routes.Shortcut, Logger: a.log, Grace: time.Duration(cfg.ShutdownTimeout)}
	if a.access != nil {
		a.serving.Handler, routes.Access = a.access.Wrap(a.serving.Handler), a.access
	}
	if cfg.TLS.Cert != "" {
		a.serving.Certificate = a.certificate.Load
		return a.loadCertificate(cfg.TLS)
	}
	return nil
}

func (a *app) onClose(closer func(context.Context) error) { a.closers = append(a.closers, closer) }

// close stops every part. Work in progress may go on until grace ends.
func (a *app) close(grace context.Context) (err error) {
	for _, closer := range slices.Backward(a.closers) {
		err = errors.Join(err, closer(grace))
	}
	return err
}
