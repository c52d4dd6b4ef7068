package issuer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// Provider is an issuer at which people sign in, by authorization code with PKCE.
type Provider struct {
	*Issuer
	ClientID, ClientSecret string
	// Scopes, if empty, are chosen from those that the provider says it has.
	Scopes                 []string
	GroupsClaim, NameClaim string
}

// Attempt is one sign-in. All but RedirectURL are random.
type Attempt struct{ RedirectURL, State, Nonce, Verifier string }

// Identity is what the provider says of a person.
type Identity struct {
	Subject, Name string
	// Groups is nil if the provider did not send that claim.
	Groups []string
}

type abilities struct {
	Scopes      []string `json:"scopes_supported"`
	AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
}

func (p *Provider) oauth(ctx context.Context, a Attempt) (*oauth2.Config, *oidc.Provider, error) {
	k, err := p.current(ctx)
	if err != nil {
		return nil, nil, err
	}
	var has abilities
	_ = k.provider.Claims(&has) // both are optional
	config := &oauth2.Config{ClientID: p.ClientID, ClientSecret: p.ClientSecret, Endpoint: k.provider.Endpoint(), RedirectURL: a.RedirectURL, Scopes: p.scopes(has.Scopes)}
	// The library tries Basic and then the form, which covers a client that is registered for either.
	if p.ClientSecret == "" || has.AuthMethods != nil && !slices.Contains(has.AuthMethods, "client_secret_basic") {
		config.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return config, k.provider, nil
}

// scopes asks for none that the provider lacks, since some refuse the whole sign-in for that.
func (p *Provider) scopes(supported []string) []string {
	scopes := p.Scopes
	if len(scopes) == 0 && supported == nil {
		scopes = []string{"profile", "email"}
	} else if len(scopes) == 0 {
		scopes = slices.DeleteFunc(slices.Compact([]string{"profile", "email", p.GroupsClaim}), func(scope string) bool { return !slices.Contains(supported, scope) })
	}
	if slices.Contains(scopes, oidc.ScopeOpenID) {
		return scopes
	}
	return append([]string{oidc.ScopeOpenID}, scopes...)
}

// SignInURL is where to send the browser. The error is an UnavailableError.
func (p *Provider) SignInURL(ctx context.Context, a Attempt) (string, error) {
	// A browser that is sent to a dead provider gets no page that could explain it.
	if k := p.refresh(ctx, time.Now().Add(-minGap)); k.err != nil {
		return "", UnavailableError{fmt.Errorf("%s does not answer as it should: %w", p.URL, k.err)}
	}
	config, _, err := p.oauth(ctx, a)
	if err != nil {
		return "", err
	}
	address, err := url.Parse(config.Endpoint.AuthURL)
	if err == nil {
		err = secureOnly{allowsPlain: isPlain(p.URL)}.check(address)
	}
	if err != nil {
		return "", UnavailableError{fmt.Errorf("%s has no usable authorization_endpoint: %w", p.URL, err)}
	}
	return config.AuthCodeURL(a.State, oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)), nil
}

// Redeem exchanges the code that the browser came back with. The error is an UnavailableError,
// or says why the sign-in does not count. The provider's tokens are not kept.
func (p *Provider) Redeem(ctx context.Context, a Attempt, code string) (Identity, error) {
	config, provider, err := p.oauth(ctx, a)
	if err != nil {
		return Identity{}, err
	}
	ctx = oidc.ClientContext(ctx, p.client)
	token, err := config.Exchange(ctx, code, oauth2.VerifierOption(a.Verifier))
	if err != nil {
		return Identity{}, p.explainExchange(err, code)
	}
	jwt, _ := token.Extra("id_token").(string)
	if jwt == "" {
		return Identity{}, errors.New("the identity provider sent no ID token")
	}
	claims, err := p.Verify(ctx, jwt, p.ClientID)
	switch {
	case err != nil:
		return Identity{}, fmt.Errorf("the ID token was refused: %w", err)
	case claims.One("nonce") != a.Nonce:
		return Identity{}, errors.New("the ID token belongs to another sign-in")
	case len(claims["aud"]) > 1 && claims["azp"] != nil && claims.One("azp") != p.ClientID:
		return Identity{}, errors.New("the ID token was issued to another client")
	case claims[p.GroupsClaim] == nil && (claims["_claim_names."+p.GroupsClaim] != nil || claims.One("hasgroups") == "true"):
		return Identity{}, errors.New("the identity provider left the groups out, as there are too many; have it send only those assigned to this application, or use its roles")
	}
	if (claims[p.GroupsClaim] == nil || p.nameIn(claims) == "") && provider.UserInfoEndpoint() != "" {
		if err := addUserInfo(ctx, provider, token, claims); err != nil && claims[p.GroupsClaim] == nil {
			return Identity{}, err // going on would record that the person has lost their groups
		}
	}
	return Identity{claims.One("sub"), cleanName(cmp.Or(p.nameIn(claims), claims.One("sub"))), claims[p.GroupsClaim]}, nil
}

// explainExchange leaves out the answer's body, which may repeat what was sent.
func (p *Provider) explainExchange(err error, code string) error {
	refusal, answered := errors.AsType[*oauth2.RetrieveError](err)
	if !answered {
		return UnavailableError{fmt.Errorf("the identity provider could not be asked: %.300s", err.Error())}
	} else if refusal.Response.StatusCode >= 500 {
		return UnavailableError{fmt.Errorf("the identity provider answered %d", refusal.Response.StatusCode)}
	}
	why := strings.TrimSpace(cmp.Or(refusal.ErrorCode, refusal.Response.Status) + " " + refusal.ErrorDescription)
	for _, secret := range []string{p.ClientSecret, code} {
		if secret != "" {
			why = strings.ReplaceAll(why, secret, "[redacted]")
		}
	}
	if strings.Contains(refusal.ErrorCode, "client") {
		return UnavailableError{fmt.Errorf("the identity provider refused this server (%.400s); check auth.oidc's client_id and client_secret", why)}
	}
	return fmt.Errorf("the identity provider refused the code: %.400s", why)
}

// addUserInfo adds the claims that many providers keep out of the ID token.
func addUserInfo(ctx context.Context, provider *oidc.Provider, token *oauth2.Token, claims Claims) error {
	info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(token))
	if err != nil {
		why := strings.ReplaceAll(err.Error(), token.AccessToken, "[redacted]")
		return UnavailableError{fmt.Errorf("the ID token has no groups, and asking the identity provider for them failed: %.200s", why)}
	} else if info.Subject != claims.One("sub") {
		return errors.New("the identity provider's user info is about somebody else")
	}
	var payload json.RawMessage
	_ = info.Claims(&payload) // it has been parsed once
	more, err := parseClaims(payload)
	for name, values := range more {
		if claims[name] == nil {
			claims[name] = values
		}
	}
	return err
}

func (p *Provider) nameIn(claims Claims) string {
	if p.NameClaim != "" {
		return claims.One(p.NameClaim)
	}
	return cmp.Or(claims.One("preferred_username"), claims.One("email"), claims.One("name"))
}

// cleanName bounds a name that its bearer may have chosen, as it is stored with each deployed file.
func cleanName(name string) string {
	return fmt.Sprintf("%.80s", strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, name))
}
