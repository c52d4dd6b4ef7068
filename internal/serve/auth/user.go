package auth

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/proxy"
)

// Kind is how a user is known. Names are unique only within a kind, if at all.
type Kind string

// The kinds.
const (
	KindAnonymous Kind = "anonymous"
	// KindAdmin holds the data directory's token, and KindUser one from the configuration.
	KindAdmin    Kind = "admin"
	KindUser     Kind = "user"
	KindPerson   Kind = "person"
	KindWorkload Kind = "workload"
)

// User is the sender of a request. Name is empty for an anonymous one. Its fields do not change.
type User struct {
	Name string
	Kind Kind
	// Subject is the issuer's own name for a person or a job.
	Subject string
	Grants  []Grant
	// Issued is nil unless this server issued the token, which then works until Expires.
	Issued  *tokens.Held
	Expires time.Time

	rules               *rules
	read, deploy, admin reach
}

func (r *rules) newUser(name string, kind Kind, grants []Grant) *User {
	return &User{
		Name: name, Kind: kind, Grants: grants, rules: r,
		read: reachOf(grants, Read, r.Members), deploy: reachOf(grants, Deploy, r.Members), admin: reachOf(grants, Admin, r.Members),
	}
}

func (u *User) reach(right Right) reach {
	switch right {
	case Read:
		return u.read
	case Deploy:
		return u.deploy
	}
	return u.admin
}

// InBrowser reports whether the user is a person with a browser's session.
func (u *User) InBrowser() bool { return u.Issued != nil && u.Issued.Token.Kind == tokens.Session }

// Can reports whether the user has a right in a repository. The empty name
// stands for every upstream.
func (u *User) Can(right Right, repository string) bool {
	return right == Read && u.rules.AnonymousRead || u.reach(right).includes(repository)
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
	if u.reach(right).somewhere || u.Can(right, "") {
		return nil
	}
	return u.refusal(right)
}

// NeedDeploy is Need for one file, which a single grant has to allow with both its repositories and its patterns.
func (u *User) NeedDeploy(repository string, path layout.Path) error {
	if err := u.Need(Deploy, repository); err != nil {
		return err
	}
	var limits []string
	for _, g := range u.Grants {
		if !reachOf([]Grant{g}, Deploy, u.rules.Members).includes(repository) {
			continue
		} else if g.covers(path) {
			return nil
		}
		limits = append(limits, fmt.Sprintf("the grant %s of %s", g, g.From))
	}
	return forbidden("%s may not deploy %s to %s: it is outside the patterns of %s", u.Name, path, repository, strings.Join(limits, " and "))
}

func (u *User) refusal(right Right) error {
	var allowed, limits []string
	for _, g := range u.Grants {
		if g.has(right) {
			allowed, limits = append(allowed, g.Repositories...), append(limits, fmt.Sprintf("the grant %s of %s", g, g.From))
		}
	}
	slices.Sort(allowed)
	switch {
	case u.Name == "":
		return unauthorized("this needs a token with the right to %s", right.verb())
	case len(allowed) > 0:
		return forbidden("%s may %s only these repositories: %s, by %s", u.Name, right.verb(), strings.Join(slices.Compact(allowed), ", "), strings.Join(limits, " and "))
	case right != Read && u.Issued != nil && u.Issued.Token.ReadOnly:
		return forbidden("%s lacks the right to %s with this token, which is for reading only", u.Name, right.verb())
	case u.Kind == KindPerson:
		return forbidden("%s lacks the right to %s: no role gives it to a group that they had when they last signed in", u.Name, right.verb())
	}
	return forbidden("%s lacks the right to %s", u.Name, right.verb())
}

func unauthorized(format string, args ...any) error {
	return &proxy.Error{Status: http.StatusUnauthorized, Message: fmt.Sprintf(format, args...)}
}

func forbidden(format string, args ...any) error {
	return &proxy.Error{Status: http.StatusForbidden, Message: fmt.Sprintf(format, args...)}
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
	return &User{Kind: KindAnonymous, rules: &rules{}}
}
