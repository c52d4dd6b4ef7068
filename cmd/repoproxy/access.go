package main

import (
	"encoding/hex"
	"net"
	"slices"

	"repoproxy/internal/config"
	"repoproxy/internal/serve/auth"
)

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
