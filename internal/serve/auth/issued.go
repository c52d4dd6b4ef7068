package auth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/serve/auth/issuer"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/proxy"
)

// A token that this server issued holds no rights, only what its issuer said. The
// rights follow from that and the rules in force.

// SessionCookie holds a browser's token.
const SessionCookie = "repoproxy_session"

func isForRequests(kind tokens.Kind) bool { return kind == tokens.Personal || kind == tokens.Job }

// IdentifyBrowser returns the person whose session a request has. One that has ended leaves
// them anonymous, and so free to sign in again.
func (g *Guard) IdentifyBrowser(request *http.Request) (*User, error) {
	r := g.rules.Load()
	if r.People.Provider == nil {
		return r.anonymous, nil
	}
	for _, cookie := range request.CookiesNamed(SessionCookie) {
		user, err := r.find(request.Context(), cookie.Value, func(kind tokens.Kind) bool { return kind == tokens.Session })
		if err == nil || proxy.AsError(err).Status != http.StatusUnauthorized {
			return user, err
		}
	}
	return r.anonymous, nil
}

// Unreachable is the answer while the tokens' records cannot be read or written. It is no
// 401, which would have people replace a token that is good.
func Unreachable(err error) error {
	return proxy.AsError(fmt.Errorf("the records of tokens cannot be reached: %w", err))
}

func (r *rules) find(ctx context.Context, token string, accepts func(tokens.Kind) bool) (*User, error) {
	held, err := r.Tokens.Find(ctx, token)
	if expired, ok := errors.AsType[tokens.ExpiredError](err); ok {
		return nil, unauthorized("%v; get a new one with 'repoproxy login'", expired)
	} else if errors.Is(err, tokens.ErrUnknown) || err == nil && !accepts(held.Token.Kind) {
		return nil, unauthorized("the token has been revoked, or is not from this server; get a new one with 'repoproxy login'")
	} else if err != nil {
		return nil, Unreachable(err)
	}
	user, err := r.holderOf(held, time.Now())
	if err != nil { // its owner may be about to sign in at another replica
		r.Tokens.Forget(held)
	}
	return user, err
}

// holderOf works out a token's user once for each set of rules.
func (r *rules) holderOf(held *tokens.Held, now time.Time) (user *User, err error) {
	user, _ = held.Memo.Load().(*User)
	if user == nil || user.rules != r || !now.Before(user.Expires) {
		if held.Token.Kind == tokens.Job {
			user, err = r.job(held, now)
		} else {
			user, err = r.person(held, now)
		}
		if err != nil {
			return nil, err
		}
		held.Memo.Store(user)
	}
	held.NoteUse(now)
	return user, nil
}

func (r *rules) person(held *tokens.Held, now time.Time) (*User, error) {
	token, person := held.Token, held.Person
	ends, lapses := r.People.End(token), person.SignedIn.Add(r.People.SignInEvery)
	switch {
	case r.People.Provider == nil || r.People.Provider.URL != person.Issuer:
		return nil, unauthorized("the token's owner signed in at an identity provider that this server no longer uses")
	case !now.Before(ends):
		return nil, unauthorized("the token expired at %s; get a new one with 'repoproxy login'", ends.Format(time.RFC3339))
	case !now.Before(lapses):
		return nil, unauthorized("%s last signed in at %s, which is too long ago; the token works again once they sign in, on the server's pages or with 'repoproxy login'",
			person.Name, person.SignedIn.Format(time.RFC3339))
	}
	grants := r.People.GrantsOf(person.Groups)
	if token.ReadOnly {
		grants = onlyReading(grants)
	}
	user := r.newUser(person.Name, KindPerson, grants)
	user.Subject, user.Issued, user.Expires = person.Subject, held, earlier(ends, lapses)
	return user, nil
}

// End is when a person's token expires, under a limit that may have fallen since it was issued.
func (p People) End(token tokens.Token) time.Time {
	if token.Kind != tokens.Personal {
		return token.Expires()
	}
	return earlier(token.Expires(), token.Created.Add(p.MaxTokenLifetime))
}

func (r *rules) job(held *tokens.Held, now time.Time) (*User, error) {
	token, claims := held.Token, issuer.Claims(held.Token.Claims)
	var names []string
	var grants []Grant
	ends := token.Expires()
	for _, w := range r.Workloads {
		// The name counts too: two clusters can have the same issuer, and different keys.
		if slices.Contains(token.Rules, w.Name) && w.Admits(claims) {
			names, grants, ends = append(names, w.Name), append(grants, w.Grants...), earlier(ends, token.Created.Add(w.Lifetime))
		}
	}
	if len(names) == 0 {
		return nil, unauthorized("the token was issued for workload %s, which no longer admits this job", strings.Join(token.Rules, "+"))
	} else if !now.Before(ends) {
		return nil, unauthorized("the token expired at %s; get a new one with 'repoproxy login'", ends.Format(time.RFC3339))
	}
	user := r.newUser(strings.Join(names, "+"), KindWorkload, grants)
	user.Subject, user.Issued, user.Expires = claims.One("sub"), held, ends
	return user, nil
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}
