package signin

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/issuer"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/proxy"
)

const (
	// AttemptLifetime is how long a person may take at the identity provider.
	AttemptLifetime = 15 * time.Minute
	sessionLifetime = 12 * time.Hour
	// codeLifetime is for the way from the browser to a command on the same machine.
	codeLifetime = 2 * time.Minute
)

// Begin returns a new attempt, for the browser to keep, and where to send the browser. The server
// keeps nothing, so strangers can fill nothing up, and any replica can finish it.
func (s *Service) Begin(r *http.Request, redirectURL string) (issuer.Attempt, string, error) {
	rules, err := s.withPeople()
	if err != nil {
		return issuer.Attempt{}, "", err
	}
	// The provider signs the nonce, and so vouches for the time in it.
	nonce := fmt.Sprintf("%d-%s", time.Now().Add(AttemptLifetime).Unix(), rand.Text())
	attempt := issuer.Attempt{RedirectURL: redirectURL, State: rand.Text(), Nonce: nonce, Verifier: oauth2.GenerateVerifier()}
	address, err := rules.People.Provider.SignInURL(r.Context(), attempt)
	if err != nil {
		return attempt, "", refuse(http.StatusServiceUnavailable, "nobody can sign in at the moment, though existing tokens work: %v", err)
	}
	return attempt, address, nil
}

// Finish takes the provider's callback, and returns a session. attempt is nil if the browser has none for it.
func (s *Service) Finish(r *http.Request, attempt *issuer.Attempt) (_ Issued, err error) {
	rules, err := s.withPeople()
	if err != nil {
		return Issued{}, err
	}
	defer func() { s.noteRefusal(r, err) }()
	identity, err := redeem(r, rules, attempt)
	if err != nil {
		return Issued{}, err
	}
	person := tokens.Person{Issuer: rules.People.Provider.URL, Subject: identity.Subject, Name: identity.Name, Groups: identity.Groups, SignedIn: time.Now().UTC()}
	// Somebody who has lost their groups is recorded too, so that their tokens lose them.
	hasRole := len(rules.People.GrantsOf(person.Groups)) > 0
	if err := rules.Tokens.Record(r.Context(), person, !hasRole); err != nil {
		return Issued{}, storeError(err)
	}
	switch {
	case !hasRole && person.Groups == nil:
		return Issued{}, refuse(http.StatusForbidden, "%s has no role here: the identity provider sent no claim %q; see auth.oidc's groups_claim and scopes", person.Name, rules.People.Provider.GroupsClaim)
	case !hasRole:
		return Issued{}, refuse(http.StatusForbidden, "%s has no role here: auth.oidc.roles has none of their groups, [%.1000s]", person.Name, strings.Join(person.Groups, ", "))
	}
	text, token, err := rules.Tokens.Issue(r.Context(), tokens.Session, person.ID(), sessionLifetime, tokens.Token{})
	if errors.Is(err, tokens.ErrLocked) {
		return Issued{}, refuse(http.StatusForbidden, "an admin has locked %s out of this server", person.Name)
	} else if err != nil {
		return Issued{}, storeError(err)
	}
	s.Audit.Record(r, &auth.User{Name: person.Name, Kind: auth.KindPerson, Subject: person.Subject}, "signed in", "issuer", person.Issuer, "token_id", token.ID())
	return Issued{text, token.Expires()}, nil
}

func redeem(r *http.Request, rules *auth.Rules, attempt *issuer.Attempt) (none issuer.Identity, _ error) {
	stale := refuse(http.StatusBadRequest, "this sign-in was not begun in this browser, has been used, or took too long; sign in again")
	if attempt == nil {
		return none, stale
	}
	query, provider := r.URL.Query(), rules.People.Provider
	text, _, _ := strings.Cut(attempt.Nonce, "-")
	seconds, _ := strconv.ParseInt(text, 10, 64) // what is no number has long expired
	until := time.Unix(seconds, 0)
	switch {
	case time.Now().After(until) || time.Until(until) > 2*AttemptLifetime:
		return none, stale
	case query.Has("iss") && query.Get("iss") != provider.URL:
		return none, refuse(http.StatusBadRequest, "the answer comes from another identity provider")
	case query.Has("error") || query.Get("code") == "":
		return none, refuse(http.StatusForbidden, "the identity provider did not sign you in: %.100s %.400s", query.Get("error"), query.Get("error_description"))
	}
	identity, err := provider.Redeem(r.Context(), *attempt, query.Get("code"))
	if _, unavailable := errors.AsType[issuer.UnavailableError](err); unavailable {
		return none, proxy.AsError(err)
	} else if err != nil {
		return none, refuse(http.StatusForbidden, "%v", err)
	}
	// A provider should take a code only once, but this does not count on it.
	if err := rules.Tokens.Spend(r.Context(), attempt.Nonce, until); errors.Is(err, tokens.ErrSpent) {
		return none, stale
	} else if err != nil {
		return none, storeError(err)
	}
	return identity, nil
}

// Approve returns the code with which a command that knows the challenge's verifier gets a token of that name.
func (s *Service) Approve(r *http.Request, name, challenge string) (string, error) {
	rules, owner, err := s.needBrowser(r)
	if err == nil {
		name, err = checkName(name)
	}
	if err != nil {
		return "", err
	}
	code, _, err := rules.Tokens.Issue(r.Context(), tokens.Code, owner, codeLifetime, tokens.Token{Name: name, Challenge: challenge})
	if err != nil {
		return "", storeError(err)
	}
	return code, nil
}

// LoginCommand exchanges a code from Approve for a personal token, once.
func (s *Service) LoginCommand(r *http.Request, code, verifier string) (_ Issued, err error) {
	rules, err := s.withPeople()
	if err != nil {
		return Issued{}, err
	}
	defer func() { s.noteRefusal(r, err) }()
	wrong := refuse(http.StatusUnauthorized, "the code is wrong, used or expired; log in again")
	held, err := rules.Tokens.Find(r.Context(), code)
	if err == nil && (held.Token.Kind != tokens.Code || oauth2.S256ChallengeFromVerifier(verifier) != held.Token.Challenge) {
		return Issued{}, wrong
	} else if err == nil {
		err = rules.Tokens.Spend(r.Context(), code, held.Token.Expires())
	}
	if _, expired := errors.AsType[tokens.ExpiredError](err); expired || errors.Is(err, tokens.ErrUnknown) || errors.Is(err, tokens.ErrSpent) {
		return Issued{}, wrong
	} else if err != nil {
		return Issued{}, storeError(err)
	}
	user := &auth.User{Name: held.Person.Name, Kind: auth.KindPerson, Subject: held.Person.Subject}
	return s.create(r, rules, user, held.Token.Owner, min(UsualLifetime, rules.People.MaxTokenLifetime), tokens.Token{Name: held.Token.Name})
}
