package config

import (
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
)

// OIDC is the identity provider at which people sign in. Without an Issuer there is none.
type OIDC struct {
	Issuer   string `key:"issuer"`
	ClientID string `key:"client_id"`
	// ClientSecret is the one to send, whether it was given by its own key or in ClientSecretFile.
	ClientSecret     Secret   `key:"client_secret"`
	ClientSecretFile string   `key:"client_secret_file"`
	CAFile           string   `key:"ca_file"`
	Scopes           []string `key:"scopes"`
	GroupsClaim      string   `key:"groups_claim" default:"groups"`
	NameClaim        string   `key:"name_claim"`
	Roles            []Role   `key:"roles"`
	// SignInEvery is how long a person's tokens work after they last signed in.
	SignInEvery      Duration `key:"sign_in_every" default:"14d"`
	MaxTokenLifetime Duration `key:"max_token_lifetime" default:"365d"`
}

// Role gives grants to a group's members. The group "*" has everybody who can sign in.
type Role struct {
	Group  string  `key:"group"`
	Grants []Grant `key:"grants"`
}

var bareVariable = regexp.MustCompile(`^\$[A-Z_][A-Z0-9_]*$`)

func (l *loader) resolveOIDC(c *Config) (err error) {
	o := &c.Auth.OIDC
	at := l.at(o)
	if o.Issuer == "" {
		if slices.ContainsFunc(at.entries, func(e entry) bool { return !e.value.isUnset() }) {
			return at.errorf("needs an issuer, such as https://id.corp.example")
		}
		return nil
	}
	if err := l.checkIssuer(&o.Issuer); err != nil {
		return err
	}
	switch {
	case o.ClientID == "":
		return at.errorf("needs a client_id")
	case o.ClientSecret != "" && o.ClientSecretFile != "":
		return l.at(&o.ClientSecretFile).errorf("give either client_secret or client_secret_file, not both")
	case len(o.Roles) == 0:
		return at.errorf("needs roles, such as [{group: developers, grants: [{can: [read]}]}]; without one nobody could sign in")
	}
	if o.ClientSecretFile != "" {
		if o.ClientSecret, err = l.readSecretFile(&o.ClientSecretFile, "secret"); err != nil {
			return err
		}
	}
	if at := l.at(&o.ClientSecret); at.layer == fromFile && bareVariable.MatchString(at.text) {
		l.warn(at, "this is taken literally; a variable is written ${NAME}")
	}
	o.ClientSecret = Secret(strings.TrimRight(o.ClientSecret.Reveal(), "\r\n"))
	o.Scopes = strings.Fields(strings.Join(o.Scopes, " "))
	for _, limit := range []*Duration{&o.SignInEvery, &o.MaxTokenLifetime} {
		if err := l.checkLifetime(limit); err != nil {
			return err
		}
	}
	if err := l.checkRoles(c); err != nil {
		return err
	}
	return l.resolveCAFile(&o.CAFile)
}

func (l *loader) checkRoles(c *Config) error {
	for i := range c.Auth.OIDC.Roles {
		role := &c.Auth.OIDC.Roles[i]
		switch {
		case role.Group == "":
			return l.at(role).errorf(`a role needs a group; "*" has everybody who can sign in`)
		case role.Group != "*" && strings.Contains(role.Group, "*"):
			return l.at(&role.Group).errorf(`a group's name is matched exactly; only "*" alone is special`)
		case len(role.Grants) == 0:
			return l.at(role).errorf("the role needs grants, such as [{can: [read]}]")
		}
		if err := l.checkGrants(c, role.Grants); err != nil {
			return err
		} else if role.Group == "*" && slices.Contains(rightsOf(role.Grants), "admin") {
			l.warn(l.at(&role.Group), "everybody who can sign in at %s is an admin", c.Auth.OIDC.Issuer)
		}
	}
	return nil
}

func (l *loader) checkLifetime(field *Duration) error {
	if d := time.Duration(*field); d < time.Second || d > 10*365*24*time.Hour {
		return l.at(field).errorf("must be from 1s to 3650d")
	}
	return nil
}

// checkIssuer leaves the text as it is, since a token's issuer must equal it to the last slash.
func (l *loader) checkIssuer(field *string) error {
	at := l.at(field)
	address, err := url.Parse(*field)
	switch {
	case err != nil || address.Hostname() == "" || address.Scheme != "https" && address.Scheme != "http" || address.User != nil || strings.ContainsAny(*field, "?# "):
		return at.errorf("expected an https URL without credentials or a query, such as https://id.corp.example")
	case strings.Contains(address.Path, "/.well-known/"):
		return at.errorf("give the issuer itself, without /.well-known/ and what follows")
	case address.Host == "login.microsoftonline.com" && (strings.HasPrefix(address.Path, "/common") || strings.HasPrefix(address.Path, "/organizations")):
		return at.errorf("no token has this issuer; put your tenant's id in its path")
	case address.Scheme == "http" && address.Hostname() != "localhost" && !net.ParseIP(address.Hostname()).IsLoopback():
		return at.errorf("an issuer must use https unless it is on loopback, or anybody on the way could sign tokens; give its authority as ca_file")
	}
	return nil
}
