package web

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"time"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/serve/signin"
	"repoproxy/proxy"
)

const day = 24 * time.Hour

type lifetime struct {
	Value, Label string
	Usual        bool
}

// lifetimes are the choices up to a limit, which is the last one.
func lifetimes(limit time.Duration) (choices []lifetime) {
	all := slices.DeleteFunc([]time.Duration{day, 7 * day, 30 * day, signin.UsualLifetime, 365 * day}, func(d time.Duration) bool { return d >= limit })
	for _, d := range append(all, limit) {
		choices = append(choices, lifetime{d.String(), spell(d), d == min(signin.UsualLifetime, limit)})
	}
	return choices
}

func spell(d time.Duration) string {
	if d%day == 0 {
		return plural(int(d/day), "day")
	} else if d%time.Hour == 0 {
		return plural(int(d/time.Hour), "hour")
	}
	return d.String()
}

type tokensPage struct {
	User        *auth.User
	Tokens      []signin.Token
	Lifetimes   []lifetime
	SignInEvery string
	Server      string
	// Created is the token that this request has made, and Name what the form was sent with.
	Created       *signin.Issued
	Name, Problem string
}

func (tokensPage) Title() string { return "Tokens" }

// tokens lists a person's tokens, after creating or revoking one if a form asks for that.
func (s *Site) tokens(w http.ResponseWriter, r *http.Request) {
	page, status := tokensPage{User: auth.UserOf(r), Server: s.homeURL(r).String()}, http.StatusOK
	var err error
	if r.Method == http.MethodPost && r.PostFormValue("revoke") != "" {
		if err = s.api.SignIn.Revoke(r, r.PostFormValue("revoke")); err == nil {
			redirect(w, "tokens")
			return
		}
	} else if r.Method == http.MethodPost {
		page.Name = r.PostFormValue("name")
		page.Created, err = s.createToken(r)
	}
	if err != nil {
		page.Problem, status = err.Error(), proxy.AsError(err).Status
	}
	// A token that has been made is shown even if the list is not to be had.
	if page.Tokens, err = s.api.SignIn.Tokens(r, ""); err != nil && page.Created == nil {
		s.fail(w, r, err)
		return
	}
	people := s.api.SignIn.Guard.Rules().People
	page.Lifetimes, page.SignInEvery = lifetimes(people.MaxTokenLifetime), spell(people.SignInEvery)
	w.Header().Set("Cache-Control", "no-store")
	s.render(w, r, status, "tokens", page)
}

func (s *Site) createToken(r *http.Request) (*signin.Issued, error) {
	lifetime, _ := time.ParseDuration(r.PostFormValue("lifetime")) // Create refuses zero
	issued, err := s.api.SignIn.Create(r, r.PostFormValue("name"), lifetime, r.PostFormValue("read_only") != "")
	if err != nil {
		return nil, err
	}
	return &issued, nil
}

type peoplePage struct{ People []signin.Person }

func (peoplePage) Title() string { return "People" }

func (s *Site) people(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		pageOf(s, "people", func(r *http.Request) (peoplePage, error) {
			people, err := s.api.SignIn.People(r)
			return peoplePage{people}, err
		})(w, r)
		return
	}
	person, locked := r.PostFormValue("lock"), true
	if person == "" {
		person, locked = r.PostFormValue("unlock"), false
	}
	if _, err := s.api.SignIn.SetLocked(r, person, locked); err != nil {
		s.fail(w, r, err)
		return
	}
	redirect(w, "people")
}

type approvalPage struct{ Name, User string }

func (approvalPage) Title() string { return "Sign in a command" }

var challengeSyntax = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)

// approve is where "repoproxy login" sends the browser. The code goes only to a port of the
// browser's own machine, so a link from a stranger gains them nothing.
func (s *Site) approve(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	port, err := strconv.ParseUint(query.Get("port"), 10, 16)
	if err != nil || port == 0 || query.Get("state") == "" || !challengeSyntax.MatchString(query.Get("challenge")) {
		s.fail(w, r, &proxy.Error{Status: http.StatusBadRequest, Message: "This address is not whole. Run 'repoproxy login' again, and open the one that it prints."})
		return
	}
	command, name := fmt.Sprintf("http://127.0.0.1:%d", port), fmt.Sprintf("%.*s", signin.MaxName, query.Get("name"))
	if name == "" {
		name = "repoproxy login"
	}
	if err := s.api.SignIn.CheckBrowser(r); err != nil {
		s.fail(w, r, err)
	} else if r.Method != http.MethodPost {
		w.Header().Set("Content-Security-Policy", contentSecurityPolicy+" "+command) // browsers hold a form's redirect to it too
		s.render(w, r, http.StatusOK, "approve", approvalPage{name, auth.UserOf(r).Name})
	} else if code, err := s.api.SignIn.Approve(r, name, query.Get("challenge")); err != nil {
		s.fail(w, r, err)
	} else {
		redirect(w, command+"/?"+url.Values{"code": {code}, "state": {query.Get("state")}}.Encode())
	}
}
