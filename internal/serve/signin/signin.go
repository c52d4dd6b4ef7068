// Package signin is what people and jobs do to get, see and end tokens. The API and the pages
// both call it. Each method acts for the user of its request, writes the audit record, and
// fails with a *proxy.Error.
package signin

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"repoproxy/internal/serve/audit"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/proxy"
)

// Service is safe for concurrent use.
type Service struct {
	Guard *auth.Guard
	Audit *audit.Log
}

// Issued is a new token, which is shown this once.
type Issued struct {
	Token   string    `json:"token"`
	Expires time.Time `json:"expires"`
}

// HasPeople reports whether there is an identity provider. s may be nil.
func (s *Service) HasPeople() bool { return s != nil && s.Guard.Rules().People.Provider != nil }

// withPeople returns the rules, if they have an identity provider.
func (s *Service) withPeople() (*auth.Rules, error) {
	if s != nil {
		if rules := s.Guard.Rules(); rules.People.Provider != nil {
			return rules, nil
		}
	}
	return nil, refuse(http.StatusNotFound, "this server has no identity provider; auth.oidc sets one")
}

// Logout revokes the token or the session that the request came with.
func (s *Service) Logout(r *http.Request) error {
	user := auth.UserOf(r)
	if user.Issued == nil {
		return refuse(http.StatusBadRequest, "only a token that came from signing in can be revoked; a configured one is removed from the configuration")
	}
	if store := s.Guard.Rules().Tokens; store != nil {
		if err := store.Revoke(r.Context(), user.Issued.Token.Ref); err != nil {
			return storeError(err)
		}
	}
	s.Audit.Record(r, user, "signed out")
	return nil
}

func refuse(status int, format string, args ...any) error {
	return &proxy.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

func storeError(err error) error {
	if errors.Is(err, tokens.ErrLocked) {
		return refuse(http.StatusForbidden, "an admin has locked you out of this server")
	}
	return auth.Unreachable(err)
}

// noteRefusal records and slows down a failed sign-in, unless the fault is the server's or the issuer's.
func (s *Service) noteRefusal(r *http.Request, err error) {
	if err == nil {
		return
	} else if proxy.AsError(err).Status < http.StatusInternalServerError {
		s.Audit.Refuse(r, "sign-in refused", err)
	} else {
		s.Audit.Record(r, auth.UserOf(r), "sign-in failed", "reason", err.Error())
	}
}
