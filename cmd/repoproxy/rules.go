package main

import (
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"time"

	"repoproxy/internal/config"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/issuer"
)

// accessRules makes no request, and leaves Tokens to the caller. Issuers that have not changed
// since the old rules are kept, with their keys, so that a reload in an outage loses none.
func accessRules(cfg *config.Config, old auth.Rules) (auth.Rules, error) {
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
		account := auth.Account{Name: user.Name, Grants: grantsOf("user "+user.Name, user.AllGrants())}
		_, _ = hex.Decode(account.TokenSHA256[:], []byte(user.TokenSHA256.Reveal())) // config has checked it
		rules.Accounts = append(rules.Accounts, account)
	}
	known := issuersOf(old)
	for _, w := range cfg.Auth.Workloads {
		from, err := known.get(issuer.Config{URL: w.Issuer, TokenFile: w.IssuerTokenFile, KeysFile: w.KeysFile}, w.CAFile)
		if err != nil {
			return rules, fmt.Errorf("workload %s: %w", w.Name, err)
		}
		rules.Workloads = append(rules.Workloads, auth.Workload{
			Name: w.Name, Issuer: from, Audience: w.Audience, Claims: w.Claims, Lifetime: time.Duration(w.Lifetime), Grants: grantsOf("workload "+w.Name, w.Grants),
		})
	}
	var err error
	if cfg.Auth.OIDC.Issuer != "" {
		rules.People, err = peopleOf(cfg.Auth.OIDC, known)
	}
	return rules, err
}

func peopleOf(o config.OIDC, known issuers) (auth.People, error) {
	from, err := known.get(issuer.Config{URL: o.Issuer}, o.CAFile)
	if err != nil {
		return auth.People{}, fmt.Errorf("auth.oidc: %w", err)
	}
	people := auth.People{
		Provider:    &issuer.Provider{Issuer: from, ClientID: o.ClientID, ClientSecret: o.ClientSecret.Reveal(), Scopes: o.Scopes, GroupsClaim: o.GroupsClaim, NameClaim: o.NameClaim},
		SignInEvery: time.Duration(o.SignInEvery), MaxTokenLifetime: time.Duration(o.MaxTokenLifetime),
	}
	for _, role := range o.Roles {
		people.Roles = append(people.Roles, auth.Role{Group: role.Group, Grants: grantsOf("group "+role.Group, role.Grants)})
	}
	return people, nil
}

func grantsOf(from string, configured []config.Grant) (grants []auth.Grant) {
	for _, g := range configured {
		grant := auth.Grant{Repositories: g.Repositories, Patterns: g.Patterns, From: from}
		for _, right := range g.Can {
			grant.Rights = append(grant.Rights, auth.Right(right))
		}
		grants = append(grants, grant)
	}
	return grants
}

type issuers map[issuer.Config]*issuer.Issuer

func issuersOf(rules auth.Rules) issuers {
	known := issuers{}
	for _, w := range rules.Workloads {
		if w.Issuer.KeysFile == "" { // a reload reads that file again
			known[w.Issuer.Config] = w.Issuer
		}
	}
	if p := rules.People.Provider; p != nil {
		known[p.Config] = p.Issuer
	}
	return known
}

func (known issuers) get(wanted issuer.Config, caFile string) (_ *issuer.Issuer, err error) {
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, err
		}
		wanted.CA = string(pem)
	}
	if known[wanted] == nil {
		known[wanted], err = issuer.New(wanted)
	}
	return known[wanted], err
}
