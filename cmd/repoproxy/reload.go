package main

import (
	"context"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/config"
	"repoproxy/internal/serve/api"
)

// certificateFile, in the data directory, lets local commands recognise the
// server under whatever name its certificate was issued for.
const certificateFile = "server.pem"

func newReload() *cobra.Command {
	command := &cobra.Command{Use: "reload", Short: "Have the running server read its configuration again", Args: cobra.NoArgs}
	return (&operation[api.Reloaded]{
		method: http.MethodPost, name: "reload",
		render: func(t *table, r api.Reloaded) {
			if t.row("reloaded the configuration"); len(r.Changes)+len(r.NeedRestart) == 0 {
				t.row("nothing has changed")
			}
			for _, change := range r.Changes {
				t.text(change)
			}
			if len(r.NeedRestart) > 0 {
				t.text("these changes need a restart: " + strings.Join(r.NeedRestart, ", "))
			}
			printWarnings(command, r.Warnings)
		},
	}).attach(command)
}

// reloadOn reloads the configuration at each signal, until ctx ends.
func (a *app) reloadOn(ctx context.Context, signals <-chan os.Signal, load func() (*config.Config, error)) {
	for {
		select {
		case <-signals:
		case <-ctx.Done():
			return
		}
		details := []any{"from", "SIGHUP"}
		if _, err := a.reloadFrom(load); err != nil {
			details = append(details, "error", err.Error())
		}
		a.audit.RecordLocal("reload", details...)
	}
}

// reloadFrom reopens the logs, and reads and applies the configuration.
func (a *app) reloadFrom(load func() (*config.Config, error)) (result api.Reloaded, _ error) {
	a.reloading.Lock()
	defer a.reloading.Unlock()
	if a.access != nil {
		if err := a.access.Reopen(); err != nil {
			a.log.Error("could not reopen the access log", "error", err)
			result.Warnings = append(result.Warnings, "could not reopen the access log: "+err.Error())
		}
	}
	if err := a.audit.Reopen(); err != nil {
		a.log.Error("could not reopen the audit log", "error", err)
		result.Warnings = append(result.Warnings, "could not reopen the audit log: "+err.Error())
	}
	cfg, err := load()
	if err == nil {
		err = checkWhole(&a.loaded, cfg)
	}
	old := a.loaded
	if err == nil {
		loaded := *cfg
		if err = a.reload(cfg); err == nil {
			a.loaded = loaded
		}
	}
	if err != nil {
		a.log.Error("reload failed; keeping the old configuration", "error", err)
		return result, err
	}
	a.report(&old, &a.loaded, &result)
	result.Warnings = append(result.Warnings, a.warnOfHosting(context.Background(), cfg)...)
	a.log.Info("reloaded the configuration", "changes", len(result.Changes))
	return result, nil
}

// checkWhole refuses a file that an editor or a deploy tool seems to have truncated, since
// the defaults would let anybody in.
func checkWhole(old, next *config.Config) error {
	switch {
	case old.FromFile && !next.FromFile:
		return errors.New("the configuration file is empty, or has no setting; to go back to the defaults, restart")
	case next.EndsAt != "" && next.EndsAt != old.EndsAt && (next.EndsAt == "upstreams" || len(config.Widened(old, next)) > 0):
		return fmt.Errorf("the configuration file ends at %q with no value, as if only a part were written; give it one, or remove it", next.EndsAt)
	}
	return nil
}

// report logs what a reload has changed, and adds it to the result.
func (a *app) report(old, next *config.Config, result *api.Reloaded) {
	fixed := fixedSettings(a.started, next)
	for _, key := range slices.Sorted(maps.Keys(fixed)) {
		if !reflect.DeepEqual(fixed[key][0], fixed[key][1]) {
			a.log.Warn("a changed setting needs a restart", "key", key)
			result.NeedRestart = append(result.NeedRestart, key)
		}
	}
	for _, change := range config.Changes(old, next) {
		if !slices.ContainsFunc(result.NeedRestart, func(key string) bool { return strings.HasPrefix(change.Key+".", key+".") }) {
			a.log.Info("a setting has changed", "change", change.String())
			result.Changes = append(result.Changes, change.String())
		}
	}
	for _, widening := range config.Widened(old, next) {
		a.log.Warn("access got wider", "how", widening)
		result.Warnings = append(result.Warnings, "access got wider: "+widening)
	}
	a.logWarnings(next)
	result.Warnings = append(result.Warnings, next.Warnings...)
}

func (a *app) logWarnings(cfg *config.Config) {
	for _, warning := range cfg.Warnings {
		a.log.Warn("a setting may not do what was meant", "cause", warning)
	}
}

// reload applies what can change while serving. All that can fail comes first.
func (a *app) reload(cfg *config.Config) error {
	started := a.started
	cfg.Offline, cfg.Cache.Shared = started.Offline, started.Cache.Shared
	upstreams := a.upstreams.clone()
	routing, err := upstreams.routing(cfg, a.hosted.Get, a.log)
	if err != nil {
		return err
	}
	rules, err := accessRules(cfg, *a.guard.Rules())
	if err != nil {
		return err
	}
	if started.TLS.Cert != "" && cfg.TLS.Cert != "" {
		if err := a.loadCertificate(cfg.TLS); err != nil {
			return err
		}
	}
	// Between the two, a user is held to the new rights in the old repositories.
	a.guard.Reconfigure(a.withTokens(rules))
	if err := a.files.Reconfigure(routing); err != nil {
		return err
	}
	a.upstreams.closeUnless(upstreams)
	a.upstreams = upstreams
	for _, apply := range a.reloaders {
		apply(cfg)
	}
	a.warnIfExposed(cfg)
	return nil
}

// fixedSettings pairs the old and new values of the keys that are read only at start.
func fixedSettings(old, next *config.Config) map[string][2]any {
	return map[string][2]any{
		"listen": {old.Listen, next.Listen}, "data_dir": {old.DataDir, next.DataDir}, "public_url": {old.PublicURL, next.PublicURL},
		"offline": {old.Offline, next.Offline}, "prefetch": {old.Prefetch, next.Prefetch}, "log": {old.Log, next.Log},
		"shutdown_timeout": {old.ShutdownTimeout, next.ShutdownTimeout}, "tls": {old.TLS.Cert == "", next.TLS.Cert == ""},
		"cache.max_size": {old.Cache.MaxSize, next.Cache.MaxSize}, "cache.min_free": {old.Cache.MinFree, next.Cache.MinFree},
		"cache.memory": {old.Cache.Memory, next.Cache.Memory}, "cache.shared": {old.Cache.Shared, next.Cache.Shared}, "cache.shared_wait": {old.Cache.SharedWait, next.Cache.SharedWait},
		"cache.s3":        {old.Cache.S3, next.Cache.S3},
		"forward.enabled": {old.Forward.Enabled, next.Forward.Enabled}, "forward.intercept": {old.Forward.Intercept, next.Forward.Intercept},
	}
}

func (a *app) loadCertificate(files config.TLS) error {
	certificate, err := tls.LoadX509KeyPair(files.Cert, files.Key)
	if err != nil {
		return err
	}
	a.certificate.Store(&certificate)
	leaf := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]})
	if err := os.WriteFile(filepath.Join(a.started.DataDir, certificateFile), leaf, 0o600); err != nil {
		a.log.Warn("other commands will need --server with the certificate's name", "error", err)
	}
	return nil
}
