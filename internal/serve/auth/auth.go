// Package auth decides who a request is from and what they may do.
package auth

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"repoproxy/proxy"
)

// Right is something that a user may do.
type Right string

// The rights. Admin includes the others.
const (
	Read   Right = "read"
	Deploy Right = "deploy"
	Admin  Right = "admin"
)

// Account is a configured user.
type Account struct {
	Name string
	// TokenSHA256 is all that is kept of the token. Tokens are random, so a slow
	// hash would only slow down every request.
	TokenSHA256 [sha256.Size]byte
	Rights      []Right
	// Repositories limits the rights to these upstreams and groups' members. Empty means all.
	Repositories []string
}

// Rules say who may do what.
type Rules struct {
	AnonymousRead bool
	Accounts      []Account
	// Members maps each repository to its upstreams, and "" to all of them.
	Members map[string][]string
}

// User is the sender of a request. Name is empty for an anonymous one.
type User struct {
	Account
	rules *rules
	// within holds the repositories whose every upstream is within the limit.
	within map[string]bool
}

type rules struct {
	anonymousRead bool
	anonymous     *User
	users         []*User // the admin token's comes first
}

// Guard checks requests. It is safe for concurrent use.
type Guard struct {
	admin Account
	rules atomic.Pointer[rules]
}

// NewGuard returns a Guard that also lets the admin token's holder do anything.
func NewGuard(adminToken string, r Rules) *Guard {
	g := &Guard{admin: Account{Name: "admin", TokenSHA256: sha256.Sum256([]byte(adminToken)), Rights: []Right{Admin}}}
	g.Reconfigure(r)
	return g
}

// Reconfigure applies rules to the requests that follow.
func (g *Guard) Reconfigure(r Rules) {
	next := &rules{anonymousRead: r.AnonymousRead}
	next.anonymous = &User{rules: next}
	for _, account := range append([]Account{g.admin}, r.Accounts...) {
		user := &User{Account: account, rules: next, within: map[string]bool{}}
		var upstreams []string
		for _, name := range account.Repositories {
			upstreams = append(upstreams, r.Members[name]...)
		}
		for name, members := range r.Members {
			user.within[name] = !slices.ContainsFunc(members, func(member string) bool { return !slices.Contains(upstreams, member) })
		}
		next.users = append(next.users, user)
	}
	g.rules.Store(next)
}

// Identify reads the value of an Authorization header, Basic or Bearer. Wrong
// credentials are a 401 even where none are needed, so that they get noticed,
// unless the server has no accounts.
func (g *Guard) Identify(authorization string) (*User, error) {
	r := g.rules.Load()
	if authorization == "" {
		return r.anonymous, nil
	}
	name, token, isBasic := parseCredentials(authorization)
	sum := sha256.Sum256([]byte(token))
	var found *User
	for i, user := range r.users { // all of them, so that the time says nothing
		if subtle.ConstantTimeCompare(sum[:], user.TokenSHA256[:]) == 1 && (!isBasic || i == 0 || name == user.Name) && token != "" {
			found = user
		}
	}
	switch {
	case found != nil:
		return found, nil
	case len(r.users) == 1:
		// With no accounts, these were meant for the repository that a build used before.
		return r.anonymous, nil
	}
	return nil, &proxy.Error{Status: http.StatusUnauthorized, Message: "the user name or the token is wrong"}
}

func parseCredentials(authorization string) (name, token string, isBasic bool) {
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

// Can reports whether the user has a right in a repository. The empty name
// stands for every upstream.
func (u *User) Can(right Right, repository string) bool {
	if right == Read && u.rules.anonymousRead {
		return true
	}
	return u.has(right) && (len(u.Repositories) == 0 || u.within[repository])
}

func (u *User) has(right Right) bool {
	return slices.Contains(u.Rights, right) || slices.Contains(u.Rights, Admin)
}

// Need returns a *proxy.Error unless the user Can: 401 if they have not said who
// they are, and otherwise 403.
func (u *User) Need(right Right, repository string) error {
	if u.Can(right, repository) {
		return nil
	}
	return u.refusal(right)
}

// NeedAnywhere is Need for a route that shows each user their own part.
func (u *User) NeedAnywhere(right Right) error {
	if u.has(right) || u.Can(right, "") {
		return nil
	}
	return u.refusal(right)
}

func (u *User) refusal(right Right) error {
	switch {
	case u.Name == "":
		return &proxy.Error{Status: http.StatusUnauthorized, Message: fmt.Sprintf("this needs a token with the right to %s", right.verb())}
	case u.has(right):
		return &proxy.Error{Status: http.StatusForbidden, Message: fmt.Sprintf("%s may %s only these repositories: %s", u.Name, right.verb(), strings.Join(u.Repositories, ", "))}
	}
	return &proxy.Error{Status: http.StatusForbidden, Message: fmt.Sprintf("%s lacks the right to %s", u.Name, right.verb())}
}

func (r Right) verb() string {
	if r == Admin {
		return "administer"
	}
	return string(r)
}

type userKey struct{}

// WithUser returns a context that carries the request's user.
func WithUser(ctx context.Context, user *User) context.Context {
	return context.WithValue(ctx, userKey{}, user)
}

// UserOf returns the request's user, or one with no rights.
func UserOf(r *http.Request) *User {
	if user, ok := r.Context().Value(userKey{}).(*User); ok {
		return user
	}
	return &User{rules: &rules{}}
}
