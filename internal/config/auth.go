package config

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
)

// Auth says who may do what.
type Auth struct {
	Anonymous string     `key:"anonymous" default:"read" oneof:"read none"`
	Users     []User     `key:"users"`
	OIDC      OIDC       `key:"oidc"`
	Workloads []Workload `key:"workloads"`
}

// User is an account. However its token was given, TokenSHA256 is set, in hex.
type User struct {
	Name         string   `key:"name"`
	Token        Secret   `key:"token"`
	TokenFile    string   `key:"token_file"`
	TokenSHA256  Secret   `key:"token_sha256"`
	Can          []string `key:"can" default:"read"`
	Repositories []string `key:"repositories"`
	Grants       []Grant  `key:"grants"`
}

func (l *loader) resolveUsers(c *Config) error {
	for i := range c.Auth.Users {
		u := &c.Auth.Users[i]
		if u.Name == "" || strings.ContainsAny(u.Name, ":\r\n") {
			return l.at(u).errorf("a user needs a name, without a colon")
		}
		if err := l.resolveToken(u); err != nil {
			return err
		}
		for _, earlier := range c.Auth.Users[:i] {
			if earlier.Name == u.Name {
				return l.at(&u.Name).errorf("duplicate user name %q", u.Name)
			} else if earlier.TokenSHA256 == u.TokenSHA256 {
				return l.at(u).errorf("users %q and %q have the same token", earlier.Name, u.Name)
			}
		}
		if at := l.at(u); at.get("grants") != nil && at.get("can") == nil && at.get("repositories") == nil {
			u.Can = nil // the default is for a user of whom nothing is said
		}
		if err := l.checkRights(c, u.Can, u.Repositories); err != nil {
			return err
		} else if err := l.checkGrants(c, u.Grants); err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) resolveToken(u *User) (err error) {
	given := slices.DeleteFunc([]string{u.Token.Reveal(), u.TokenFile, u.TokenSHA256.Reveal()}, func(s string) bool { return s == "" })
	if len(given) != 1 {
		return l.at(u).errorf("user %q needs exactly one of token, token_file and token_sha256", u.Name)
	}
	if u.TokenFile != "" {
		if u.Token, err = l.readSecretFile(&u.TokenFile, "token"); err != nil {
			return err
		}
	}
	if u.TokenSHA256 == "" {
		sum := sha256.Sum256([]byte(strings.TrimSpace(u.Token.Reveal())))
		u.TokenSHA256 = Secret(hex.EncodeToString(sum[:]))
	}
	u.TokenSHA256 = Secret(strings.ToLower(u.TokenSHA256.Reveal()))
	if sum, err := hex.DecodeString(u.TokenSHA256.Reveal()); err != nil || len(sum) != sha256.Size {
		return l.at(&u.TokenSHA256).errorf("expected 64 hex digits, as 'repoproxy token' prints them")
	}
	return nil
}
