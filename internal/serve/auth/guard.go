// Package auth decides who a request is from and what they may do.
package auth

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"strings"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"repoproxy/internal/serve/auth/issuer"
	"repoproxy/internal/serve/auth/tokens"
)

type rules struct {
	Rules
	anonymous *User
	// accounts are found by their token's hash, so the time that it takes says nothing of a token.
	accounts map[[sha256.Size]byte]*User
}

// Guard checks requests. It is safe for concurrent use.
type Guard struct {
	adminSum [sha256.Size]byte
	rules    atomic.Pointer[rules]
}

// NewGuard returns a Guard that also lets the admin token's holder do anything.
func NewGuard(adminToken string, r Rules) *Guard {
	g := &Guard{adminSum: sha256.Sum256([]byte(adminToken))}
	g.Reconfigure(r)
	return g
}

// Reconfigure applies rules to the requests that follow, whenever their tokens were issued.
func (g *Guard) Reconfigure(r Rules) {
	next := &rules{Rules: r, accounts: map[[sha256.Size]byte]*User{}}
	next.anonymous = next.newUser("", KindAnonymous, nil)
	for _, account := range r.Accounts {
		next.accounts[account.TokenSHA256] = next.newUser(account.Name, KindUser, account.Grants)
	}
	if next.accounts[g.adminSum] == nil {
		next.accounts[g.adminSum] = next.newUser("admin", KindAdmin, []Grant{{Rights: []Right{Admin}, From: AdminTokenFile}})
	}
	g.rules.Store(next)
}

// Rules returns those in force, which the caller must not change.
func (g *Guard) Rules() *Rules { return &g.rules.Load().Rules }

// Known is Identify for a caller that cannot wait. It returns nil where that would
// refuse, or would have to read a record.
func (g *Guard) Known(authorization string) *User { return g.rules.Load().known(authorization) }

func (r *rules) known(authorization string) *User {
	if authorization == "" {
		return r.anonymous
	}
	name, token, isBasic := ParseCredentials(authorization)
	sum := sha256.Sum256([]byte(token))
	if user := r.accounts[sum]; user != nil && token != "" && (!isBasic || user.Kind == KindAdmin || name == user.Name) {
		return user
	}
	if r.Tokens == nil && len(r.Accounts) == 0 {
		return r.anonymous // these were meant for the repository that a build used before
	} else if r.Tokens == nil {
		return nil
	}
	if held := r.Tokens.Remembered(sum); held != nil && isForRequests(held.Token.Kind) {
		user, _ := r.holderOf(held, time.Now())
		return user
	}
	return nil
}

// Identify reads the value of an Authorization header, Basic or Bearer. Wrong
// credentials are a 401 even where none are needed, so that they get noticed,
// unless the server knows nobody but its admin. The error is a *proxy.Error.
func (g *Guard) Identify(ctx context.Context, authorization string) (*User, error) {
	r := g.rules.Load()
	if user := r.known(authorization); user != nil {
		return user, nil
	}
	switch _, token, _ := ParseCredentials(authorization); {
	case r.Tokens != nil && strings.HasPrefix(token, tokens.Prefix):
		return r.find(ctx, token, isForRequests)
	case len(r.Workloads) > 0 && issuer.IsJWT(token):
		return nil, unauthorized("a JWT has to be exchanged for a token first, with 'repoproxy login' or POST /api/v1/login")
	}
	return nil, unauthorized("the user name or the token is wrong")
}

// ParseCredentials returns an empty token for a header that is neither Basic nor Bearer.
func ParseCredentials(authorization string) (name, token string, isBasic bool) {
	scheme, value, _ := strings.Cut(authorization, " ")
	if value = strings.TrimSpace(value); strings.EqualFold(scheme, "Bearer") {
		return "", value, false
	}
	decoded, err := base64.StdEncoding.DecodeString(value)
	if err != nil || !strings.EqualFold(scheme, "Basic") {
		return "", "", false
	}
	text := string(decoded)
	if !utf8.Valid(decoded) { // Maven Resolver sends ISO-8859-1
		runes := make([]rune, len(decoded))
		for i, b := range decoded {
			runes[i] = rune(b)
		}
		text = string(runes)
	}
	name, token, _ = strings.Cut(text, ":")
	return name, token, true
}
