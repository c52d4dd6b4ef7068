package signin

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/auth/tokens"
)

// Person is somebody who has signed in.
type Person struct {
	ID      string   `json:"id"`
	Name    string   `json:"name"`
	Subject string   `json:"subject"`
	Groups  []string `json:"groups"`
	// Their tokens stop at SignInBy, until they sign in again.
	SignedIn time.Time `json:"signed_in"`
	SignInBy time.Time `json:"sign_in_by"`
	Tokens   int       `json:"tokens"`
	Locked   bool      `json:"locked"`
}

// People lists them for an admin.
func (s *Service) People(r *http.Request) ([]Person, error) {
	if err := auth.UserOf(r).Need(auth.Admin, ""); err != nil {
		return nil, err
	}
	rules, err := s.withPeople()
	if err != nil {
		return nil, err
	}
	stored, err := rules.Tokens.People(r.Context())
	if err != nil {
		return nil, storeError(err)
	}
	people := make([]Person, len(stored))
	for i, p := range stored {
		signedIn := p.SignedIn.Truncate(time.Second)
		people[i] = Person{p.ID(), p.Name, p.Subject, append([]string{}, p.Groups...), signedIn, signedIn.Add(rules.People.SignInEvery), p.Tokens, p.Locked}
	}
	return people, nil
}

// findPerson takes an id, or a subject or a name that only one person has.
func (s *Service) findPerson(r *http.Request, who string) (Person, error) {
	people, err := s.People(r)
	if err != nil {
		return Person{}, err
	}
	if strings.HasPrefix(who, tokens.Prefix) {
		return Person{}, refuse(http.StatusBadRequest, "that is a token, not a person; 'repoproxy revoke' takes one")
	}
	// An id comes first, since people may be able to choose their names.
	if i := slices.IndexFunc(people, func(p Person) bool { return p.ID == who }); i >= 0 {
		return people[i], nil
	}
	people = slices.DeleteFunc(people, func(p Person) bool { return p.Subject != who && !strings.EqualFold(p.Name, who) })
	switch len(people) {
	case 0:
		return Person{}, refuse(http.StatusNotFound, "nobody called %.200q has signed in; 'repoproxy people' lists those who have", who)
	case 1:
		return people[0], nil
	}
	return Person{}, refuse(http.StatusConflict, "%d people are called %.200q; give the id from 'repoproxy people'", len(people), who)
}

// Locked is the result of locking somebody out, or letting them in again.
type Locked struct {
	Name    string `json:"name"`
	Locked  bool   `json:"locked"`
	Revoked int    `json:"revoked"`
}

// SetLocked ends a person's tokens and sessions and bars them from signing in, or lifts that bar.
func (s *Service) SetLocked(r *http.Request, who string, locked bool) (Locked, error) {
	person, err := s.findPerson(r, who)
	if err != nil {
		return Locked{}, err
	}
	rules, err := s.withPeople()
	if err != nil {
		return Locked{}, err
	}
	result, event := Locked{Name: person.Name, Locked: locked}, "unlocked"
	if locked {
		event = "locked out"
		result.Revoked, err = rules.Tokens.Lock(r.Context(), person.ID)
	} else {
		err = rules.Tokens.Unlock(r.Context(), person.ID)
	}
	details := []any{"person", person.Name, "person_subject", person.Subject, "revoked", result.Revoked}
	if err != nil {
		details = append(details, "error", err.Error())
		err = refuse(http.StatusServiceUnavailable, "this may be only partly done, so repeat it: %v", err)
	}
	s.Audit.Record(r, auth.UserOf(r), event, details...)
	return result, err
}
