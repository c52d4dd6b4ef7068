package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/lease"
	"repoproxy/proxy"
)

const runServerCommand = "run-server"

// newRunServer serves for as long as a run needs it. It reads its flags from standard input,
// and stops once that has ended and no lease is open.
func newRunServer() *cobra.Command {
	return &cobra.Command{
		Use: runServerCommand, Hidden: true, Args: cobra.NoArgs,
		RunE: action(func(command *cobra.Command, _ []string) error {
			var flags config.Flags
			if err := json.NewDecoder(os.Stdin).Decode(&flags); err != nil {
				return err
			}
			ctx, stop := context.WithCancel(command.Context())
			defer stop()
			return serve(ctx, serveOptions{
				load: func() (*config.Config, error) { return forRuns(flags, os.LookupEnv) }, stdout: io.Discard, stderr: command.ErrOrStderr(),
				gcPercent: besideBuildGC,
				wired: func(a *app, address string) {
					a.onlyForRuns = true
					marker := filepath.Join(a.started.DataDir, runDir, addressFile)
					_ = os.WriteFile(marker, []byte(address+"\n"), 0o600) // it only spares setup a wrong guess
					a.onClose(func(context.Context) error { _ = os.Remove(marker); return nil })
					release := a.leases.Hold(stop)
					go func() { // a read of standard input cannot be stopped, so it may end only with the process
						_, _ = io.Copy(io.Discard, os.Stdin)
						release()
					}()
				},
			})
		}),
	}
}

// isOnlyForRuns reports whether the text of a data directory's addressFile is from newRunServer.
func isOnlyForRuns(dataDir string, address []byte) bool {
	marker, _ := os.ReadFile(filepath.Join(dataDir, runDir, addressFile)) // mostly there is none
	return bytes.Equal(marker, address)
}

// forRuns loads the configuration of a server that nobody has set up as one.
func forRuns(flags config.Flags, lookupEnv func(string) (string, bool)) (*config.Config, error) {
	cfg, err := config.Load(flags, lookupEnv)
	if err != nil {
		return nil, err
	}
	if !namesListen(cfg, flags, lookupEnv) {
		cfg.Listen = "127.0.0.1:0"
	}
	if cfg.HasCredentials() {
		cfg.Auth.Anonymous = "none" // other users of the machine must not borrow them
	}
	if cfg.Cache.Shared == "" { // uploads to a bucket are worth waiting for
		cfg.ShutdownTimeout = min(cfg.ShutdownTimeout, config.Duration(lease.Grace))
	}
	return cfg, nil
}

func namesListen(cfg *config.Config, flags config.Flags, lookupEnv func(string) (string, bool)) bool {
	variable, _ := lookupEnv("REPOPROXY_LISTEN")
	return cmp.Or(flags.Listen, variable) != "" || cfg.Listen != "127.0.0.1:8080"
}

func (a *app) wireLeases() *lease.Server {
	a.leases = lease.New(lease.Options{API: a.api, Own: a.ownConfig, Configure: a.leaseConfig, NewProxy: a.newLeaseProxy})
	a.api.WithRuns = a.leases.WithRuns
	return a.leases
}

func (a *app) ownConfig() config.Config {
	a.reloading.Lock()
	defer a.reloading.Unlock()
	own := a.loaded
	own.Offline = a.started.Offline
	return own
}

// leaseConfig gives each run its own configuration, unless the server was started to serve.
func (a *app) leaseConfig(terms lease.Terms) (_ *config.Config, isOwn bool, _ error) {
	own := a.ownConfig()
	if !a.onlyForRuns {
		return &own, true, nil
	}
	cfg, err := forRuns(terms.Flags, func(name string) (string, bool) {
		value, isSet := terms.Variables[name]
		return value, isSet
	})
	if err != nil {
		return nil, false, err
	}
	cfg.Listen = own.Listen
	return cfg, len(config.Changes(&own, cfg)) == 0 && cfg.DefaultUpstreams == own.DefaultUpstreams, nil
}

func (a *app) newLeaseProxy(cfg *config.Config, expired func(layout.Path) time.Time) (*proxy.Proxy, error) {
	routing, err := upstreams{}.routing(cfg, a.hosted.Get, a.log)
	if err != nil {
		return nil, err
	}
	routing.Expired = expired
	files, err := proxy.New(proxy.Options{Store: a.store, Routing: routing, Logger: a.log})
	if err != nil {
		return nil, err
	}
	files.Observe(a.api.Tags.Observe)
	files.Observe(a.api.Retention.Observe)
	files.Observe(func(event proxy.Event) {
		// The server's other users must not learn what a build has asked of its private repositories.
		if a.files.Routes().Views[event.Repository] != nil {
			a.metrics.Observe(event)
			a.recent.Observe(event)
			a.api.Missing.Observe(event)
			a.api.Catalog.Observe(event)
		}
	})
	return files, nil
}
