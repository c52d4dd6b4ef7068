package api

import (
	"net/http"
	"time"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/signin"
)

// LoginPath is the route that takes other credentials than the server's own tokens.
const LoginPath = Prefix + "login"

// LoginMethods are the ways to sign in.
type LoginMethods struct {
	// Browser is set if people can, and Audiences are those that a job's JWT can have.
	Browser   bool     `json:"browser"`
	Audiences []string `json:"audiences"`
}

// Login is a new token.
type Login = signin.Issued

// Identity is who a request is from.
type Identity struct {
	Name    string    `json:"name"`
	Kind    auth.Kind `json:"kind"`
	Subject string    `json:"subject,omitempty"`
	Groups  []string  `json:"groups"`
	Grants  []Grant   `json:"grants"`
	// Expires is when the token stops working, unless a person signs in again before.
	Expires time.Time `json:"expires,omitzero"`
}

// Grant is one that an Identity has.
type Grant struct {
	Can          []auth.Right `json:"can"`
	Repositories []string     `json:"repositories,omitempty"`
	Patterns     []string     `json:"patterns,omitempty"`
	From         string       `json:"from"`
}

// Revoked names a token that has been ended.
type Revoked struct {
	ID string `json:"id"`
}

func (s *Server) loginMethods(*http.Request) (LoginMethods, error) {
	return LoginMethods{s.SignIn.HasPeople(), s.SignIn.Audiences()}, nil
}

func (s *Server) login(r *http.Request) (Login, error) {
	if header := r.Header.Get("Authorization"); header != "" || r.PostFormValue("code") == "" {
		_, jwt, _ := auth.ParseCredentials(header)
		return s.SignIn.LoginJob(r, jwt)
	}
	return s.SignIn.LoginCommand(r, r.PostFormValue("code"), r.PostFormValue("verifier"))
}

func (s *Server) logout(r *http.Request) (Revoked, error) {
	if err := s.SignIn.Logout(r); err != nil {
		return Revoked{}, err
	}
	return Revoked{auth.UserOf(r).Issued.Token.ID()}, nil
}

func (s *Server) whoami(r *http.Request) (Identity, error) {
	user := auth.UserOf(r)
	identity := Identity{Name: user.Name, Kind: user.Kind, Subject: user.Subject, Groups: []string{}, Grants: []Grant{}, Expires: user.Expires.Truncate(time.Second)}
	if user.Issued != nil {
		identity.Groups = append(identity.Groups, user.Issued.Person.Groups...)
	}
	for _, g := range user.Grants {
		grant := Grant{Can: g.Rights, Repositories: g.Repositories, From: g.From}
		for _, p := range g.Patterns {
			grant.Patterns = append(grant.Patterns, p.String())
		}
		identity.Grants = append(identity.Grants, grant)
	}
	if s.SignIn.Guard.Rules().AnonymousRead {
		identity.Grants = append(identity.Grants, Grant{Can: []auth.Right{auth.Read}, From: "auth.anonymous"})
	}
	return identity, nil
}

func (s *Server) tokens(r *http.Request) ([]signin.Token, error) {
	return s.SignIn.Tokens(r, r.FormValue("person"))
}

func (s *Server) revoke(r *http.Request) (Revoked, error) {
	id := r.FormValue("id")
	return Revoked{id}, s.SignIn.Revoke(r, id)
}

func (s *Server) people(r *http.Request) ([]signin.Person, error) { return s.SignIn.People(r) }

func (s *Server) lock(locked bool) func(*http.Request) (signin.Locked, error) {
	return func(r *http.Request) (signin.Locked, error) {
		return s.SignIn.SetLocked(r, r.FormValue("person"), locked)
	}
}
