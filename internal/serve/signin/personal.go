package signin

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/tokens"
)

const (
	// UsualLifetime is that of a personal token, unless its owner chooses or the limit is lower.
	UsualLifetime = 90 * 24 * time.Hour
	// maxTokens keeps a person's list, and the replicas' listings, short.
	maxTokens = 100
	// MaxName is the length of a token's name, in characters.
	MaxName = 100
)

// Token describes a personal token.
type Token struct {
	ID       string    `json:"id"`
	Name     string    `json:"name"`
	ReadOnly bool      `json:"read_only"`
	Created  time.Time `json:"created"`
	Expires  time.Time `json:"expires"`
	LastUsed time.Time `json:"last_used,omitzero"`
}

// needBrowser admits only a person who has signed in, so that a leaked token cannot make itself successors.
func (s *Service) needBrowser(r *http.Request) (_ *auth.Rules, owner string, _ error) {
	rules, err := s.withPeople()
	if user := auth.UserOf(r); err == nil && user.InBrowser() {
		return rules, user.Issued.Token.Owner, nil
	} else if err == nil {
		err = refuse(http.StatusForbidden, "only a person who has signed in at the identity provider, in this browser, can create a token")
	}
	return nil, "", err
}

// CheckBrowser fails unless the user can create tokens.
func (s *Service) CheckBrowser(r *http.Request) error {
	_, _, err := s.needBrowser(r)
	return err
}

func checkName(name string) (string, error) {
	name = strings.TrimSpace(name)
	if name == "" || !utf8.ValidString(name) || utf8.RuneCountInString(name) > MaxName || strings.ContainsFunc(name, unicode.IsControl) {
		return "", refuse(http.StatusBadRequest, "give the token a name of up to %d characters, on one line", MaxName)
	}
	return name, nil
}

// Create makes a personal token. A name that is in use is refused, which also keeps a reloaded page from making a second.
func (s *Service) Create(r *http.Request, name string, lifetime time.Duration, readOnly bool) (Issued, error) {
	rules, owner, err := s.needBrowser(r)
	if err == nil {
		name, err = checkName(name)
	}
	if err != nil {
		return Issued{}, err
	} else if lifetime <= 0 || lifetime > rules.People.MaxTokenLifetime {
		return Issued{}, refuse(http.StatusBadRequest, "choose a lifetime within this server's max_token_lifetime")
	}
	existing, err := s.Tokens(r, "")
	if err != nil {
		return Issued{}, err
	} else if slices.ContainsFunc(existing, func(t Token) bool { return t.Name == name && time.Now().Before(t.Expires) }) {
		return Issued{}, refuse(http.StatusConflict, "you already have a token named %q; revoke it, or choose another name", name)
	}
	return s.create(r, rules, auth.UserOf(r), owner, lifetime, tokens.Token{Name: name, ReadOnly: readOnly})
}

func (s *Service) create(r *http.Request, rules *auth.Rules, user *auth.User, owner string, lifetime time.Duration, record tokens.Token) (Issued, error) {
	refs, err := rules.Tokens.Refs(r.Context(), owner)
	if err != nil {
		return Issued{}, storeError(err)
	}
	if refs = slices.DeleteFunc(refs, func(ref tokens.Ref) bool { return ref.Kind != tokens.Personal || time.Now().After(ref.Expires()) }); len(refs) >= maxTokens {
		return Issued{}, refuse(http.StatusConflict, "you have %d tokens, which is the limit; revoke one first", len(refs))
	}
	text, token, err := rules.Tokens.Issue(r.Context(), tokens.Personal, owner, lifetime, record)
	if err != nil {
		return Issued{}, storeError(err)
	}
	s.Audit.Record(r, user, "token created", "id", token.ID(), "name", token.Name, "expires", token.Expires().Format(time.RFC3339), "read_only", token.ReadOnly)
	return Issued{text, token.Expires()}, nil
}

// Tokens lists the user's own tokens, or for an admin those of a person.
func (s *Service) Tokens(r *http.Request, person string) ([]Token, error) {
	rules, err := s.withPeople()
	if err != nil {
		return nil, err
	}
	var owner string
	if user := auth.UserOf(r); person != "" {
		found, err := s.findPerson(r, person)
		if owner = found.ID; err != nil {
			return nil, err
		}
	} else if user.Kind == auth.KindPerson {
		owner = user.Issued.Token.Owner
	} else {
		return nil, refuse(http.StatusBadRequest, "only people have tokens of their own; an admin can name a person")
	}
	stored, err := rules.Tokens.List(r.Context(), owner)
	if err != nil {
		return nil, storeError(err)
	}
	list := make([]Token, len(stored))
	for i, t := range stored {
		list[i] = Token{t.ID(), t.Name, t.ReadOnly, t.Created.Truncate(time.Second), rules.People.End(t).Truncate(time.Second), t.LastUsed}
	}
	return list, nil
}

// Revoke ends one of the user's tokens. An admin can end anybody's, a job's or a session too.
func (s *Service) Revoke(r *http.Request, id string) error {
	user, store := auth.UserOf(r), s.Guard.Rules().Tokens
	ref, err := findRevocable(r, store, id)
	if err == nil {
		if err = store.Revoke(r.Context(), ref); err != nil {
			err = storeError(err)
		}
	}
	if err == nil {
		s.Audit.Record(r, user, "token revoked", "id", id, "owner", ref.Owner)
	} else if user.Name != "" {
		s.Audit.Record(r, user, "revocation refused", "id", fmt.Sprintf("%.*s", tokens.IDLength, id), "reason", err.Error())
	}
	return err
}

// findRevocable lets a job's token, and one that is for reading only, end nothing but itself.
func findRevocable(r *http.Request, store *tokens.Store, id string) (tokens.Ref, error) {
	user := auth.UserOf(r)
	if user.Issued != nil && user.Issued.Token.ID() == id && store != nil {
		return user.Issued.Token.Ref, nil
	}
	var owner string
	if err := user.Need(auth.Admin, ""); err != nil {
		if user.Kind != auth.KindPerson || user.Issued.Token.ReadOnly {
			return tokens.Ref{}, err
		}
		owner = user.Issued.Token.Owner
	}
	if store != nil {
		refs, err := store.Refs(r.Context(), owner)
		if err != nil {
			return tokens.Ref{}, storeError(err)
		} else if i := slices.IndexFunc(refs, func(ref tokens.Ref) bool { return ref.ID() == id }); i >= 0 {
			return refs[i], nil
		}
	}
	return tokens.Ref{}, refuse(http.StatusNotFound, "there is no such token; 'repoproxy tokens' gives their ids")
}
