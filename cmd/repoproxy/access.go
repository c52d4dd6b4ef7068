package main

import (
	"context"
	"net"
	"path/filepath"

	"repoproxy/internal/config"
	"repoproxy/internal/serve/audit"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/internal/serve/signin"
)

// authFolder holds the issued tokens, in the data directory or in the bucket.
const authFolder = "auth"

func (a *app) wireAccess(cfg *config.Config) error {
	adminToken, err := auth.EnsureAdminToken(cfg.DataDir)
	if err != nil {
		return err
	}
	rules, err := accessRules(cfg, auth.Rules{})
	if err != nil {
		return err
	}
	if a.audit, err = audit.Open(cfg.Log.Audit, cfg.Log.Format == "json", a.log); err != nil {
		return err
	}
	a.onClose(func(grace context.Context) error {
		if a.tokens != nil {
			a.tokens.Close(grace)
		}
		return a.audit.Close()
	})
	a.guard = auth.NewGuard(adminToken, a.withTokens(rules))
	a.api.SignIn = &signin.Service{Guard: a.guard, Audit: a.audit}
	return nil
}

// withTokens opens the store of tokens for the first rules that let somebody sign in.
func (a *app) withTokens(rules auth.Rules) auth.Rules {
	if rules.People.Provider == nil && len(rules.Workloads) == 0 {
		return rules
	}
	if a.tokens == nil && a.bucket != nil {
		a.tokens = tokens.Open(tokens.InBucket(a.bucket.Folder(authFolder)), a.log)
	} else if a.tokens == nil {
		a.tokens = tokens.Open(tokens.InFolder(filepath.Join(a.started.DataDir, authFolder)), a.log)
	}
	rules.Tokens = a.tokens
	return rules
}

// warnIfExposed points out credentials that the proxy would lend to anybody.
func (a *app) warnIfExposed(cfg *config.Config) {
	if isLoopback(a.started.Listen) || cfg.Auth.Anonymous != "read" {
		return
	}
	for _, u := range cfg.Upstreams {
		if u.HasCredentials() {
			a.log.Warn("anonymous users beyond this machine can read an upstream that has credentials; set auth.anonymous to none", "upstream", u.Name, "listen", a.started.Listen)
		}
	}
}

func isLoopback(listen string) bool {
	host, _, _ := net.SplitHostPort(listen) // config has checked it
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}
