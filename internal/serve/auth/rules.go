package auth

import (
	"crypto/sha256"
	"slices"
	"time"

	"repoproxy/internal/serve/auth/issuer"
	"repoproxy/internal/serve/auth/tokens"
)

// Rules say who may do what.
type Rules struct {
	AnonymousRead bool
	Accounts      []Account
	// Members maps each repository to its upstreams, and "" to all of them.
	Members   map[string][]string
	People    People
	Workloads []Workload
	// Tokens is nil unless there are People or Workloads.
	Tokens *tokens.Store
}

// Account is a configured user.
type Account struct {
	Name string
	// TokenSHA256 is all that is kept of the token. Tokens are random, so a slow
	// hash would only slow down every request.
	TokenSHA256 [sha256.Size]byte
	Grants      []Grant
}

// People are those who sign in at an identity provider. Without a Provider there are none.
type People struct {
	Provider *issuer.Provider
	Roles    []Role
	// SignInEvery is how long a person's tokens work after their last sign-in.
	SignInEvery      time.Duration
	MaxTokenLifetime time.Duration
}

// Role gives grants to a group's members, or with "*" to every person.
type Role struct {
	Group  string
	Grants []Grant
}

// GrantsOf returns what the roles give to a member of these groups.
func (p People) GrantsOf(groups []string) (grants []Grant) {
	for _, role := range p.Roles {
		if role.Group == "*" || slices.Contains(groups, role.Group) {
			grants = append(grants, role.Grants...)
		}
	}
	return grants
}

// Workload admits the jobs whose JWT has certain claims.
type Workload struct {
	Name     string
	Issuer   *issuer.Issuer
	Audience string
	// Claims has the accepted values of each claim, in which * stands for any text.
	Claims   map[string][]string
	Lifetime time.Duration
	Grants   []Grant
}

// Admits judges claims whose signature has been verified.
func (w Workload) Admits(claims issuer.Claims) bool {
	return claims.One("iss") == w.Issuer.URL && slices.Contains(claims["aud"], w.Audience) && len(claims.Unmatched(w.Claims)) == 0
}
