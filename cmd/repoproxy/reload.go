package main

import (
	"context"
	"crypto/tls"
	"encoding/hex"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/config"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
)

// certificateFile, in the data directory, lets local commands recognise the
// server under whatever name its certificate was issued for.
const certificateFile = "server.pem"

func newReload() *cobra.Command {
	command := &cobra.Command{Use: "reload", Short: "Have the running server read its configuration again", Args: cobra.NoArgs}
	return (&operation[api.Reloaded]{
		method: http.MethodPost, name: "reload",
		render: func(t *table, r api.Reloaded) {
			if t.row("reloaded the configuration"); len(r.NeedRestart) > 0 {
				t.row("these changes need a restart: " + strings.Join(r.NeedRestart, ", "))
			}
			printWarnings(command, r.Warnings)
		},
	}).attach(command)
}

// reloadOn reloads the configuration at each signal, until ctx ends.
func (a *app) reloadOn(ctx context.Context, signals <-chan os.Signal, flags config.Flags) {
	for {
		select {
		case <-signals:
		case <-ctx.Done():
			return
		}
		_, _ = a.reloadFrom(flags) // it logs the outcome
	}
}

// reloadFrom reopens the access log, and reads and applies the configuration.
func (a *app) reloadFrom(flags config.Flags) (result api.Reloaded, _ error) {
	a.reloading.Lock()
	defer a.reloading.Unlock()
	if a.access != nil {
		if err := a.access.Reopen(); err != nil {
			a.log.Error("could not reopen the access log", "error", err)
			result.Warnings = append(result.Warnings, "could not reopen the access log: "+err.Error())
		}
	}
	cfg, err := config.Load(flags, os.LookupEnv)
	if err == nil {
		for key, pair := range fixedSettings(a.started, cfg) {
			if !reflect.DeepEqual(pair[0], pair[1]) {
				a.log.Warn("a changed setting needs a restart", "key", key)
				result.NeedRestart = append(result.NeedRestart, key)
			}
		}
		slices.Sort(result.NeedRestart)
		err = a.reload(cfg)
	}
	if err != nil {
		a.log.Error("reload failed; keeping the old configuration", "error", err)
		return result, err
	}
	result.Warnings = append(result.Warnings, a.warnOfHosting(context.Background(), cfg)...)
	a.log.Info("reloaded the configuration")
	return result, nil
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
	if started.TLS.Cert != "" && cfg.TLS.Cert != "" {
		if err := a.loadCertificate(cfg.TLS); err != nil {
			return err
		}
	}
	// Between the two, a user is held to the new rights in the old repositories.
	a.guard.Reconfigure(accessRules(cfg))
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

func accessRules(cfg *config.Config) auth.Rules {
	rules := auth.Rules{AnonymousRead: cfg.Auth.Anonymous == "read", Members: map[string][]string{}}
	for _, u := range cfg.Upstreams {
		if rules.Members[u.Name] = []string{u.Name}; !slices.Contains(cfg.Standalone, u.Name) {
			rules.Members[""] = append(rules.Members[""], u.Name)
		}
	}
	for name, members := range cfg.Groups {
		rules.Members[name] = members
	}
	for _, user := range cfg.Auth.Users {
		account := auth.Account{Name: user.Name, Repositories: user.Repositories}
		_, _ = hex.Decode(account.TokenSHA256[:], []byte(user.TokenSHA256.Reveal())) // config has checked it
		for _, right := range user.Can {
			account.Rights = append(account.Rights, auth.Right(right))
		}
		rules.Accounts = append(rules.Accounts, account)
	}
	return rules
}

// warnIfExposed points out credentials that the proxy would lend to anybody.
func (a *app) warnIfExposed(cfg *config.Config) {
	host, _, _ := net.SplitHostPort(a.started.Listen)
	if ip := net.ParseIP(host); host == "localhost" || ip != nil && ip.IsLoopback() || cfg.Auth.Anonymous != "read" {
		return
	}
	for _, u := range cfg.Upstreams {
		if u.Username != "" || len(u.Headers) > 0 {
			a.log.Warn("anonymous users beyond this machine can read an upstream that has credentials; set auth.anonymous to none", "upstream", u.Name, "listen", a.started.Listen)
		}
	}
}
