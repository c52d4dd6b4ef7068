package login

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"repoproxy/internal/serve/api"
)

// patience bounds each step that needs no person.
const patience = 30 * time.Second

// Methods asks how one can sign in. A server from before sign-in has no way.
func Methods(ctx context.Context, server api.Client) (api.LoginMethods, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	server.Token, server.Session = "", nil
	methods, err := api.Call[api.LoginMethods](ctx, &server, http.MethodGet, "login", nil)
	if status := api.StatusOf(err); status == http.StatusNotFound || status == http.StatusUnauthorized {
		return api.LoginMethods{}, nil
	}
	return methods, err
}

// WhoIs asks whose a token is.
func WhoIs(ctx context.Context, server api.Client, token string) (api.Identity, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	server.Token, server.Session = token, nil
	identity, err := api.Call[api.Identity](ctx, &server, http.MethodGet, "whoami", nil)
	return identity, api.WithoutAdvice(err)
}

// Revoke has the server end a token.
func Revoke(ctx context.Context, server api.Client, token string) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	server.Token, server.Session = token, nil
	response, err := server.Do(ctx, http.MethodPost, api.Prefix+"logout", nil, nil)
	if err != nil {
		return api.WithoutAdvice(err)
	}
	return response.Body.Close()
}

func checked(login api.Login, err error) (api.Login, error) {
	if err == nil && login.Token == "" { // a redirect turns a POST into a GET
		err = errors.New("the server sent no token; if its address redirects, use the one that it leads to")
	}
	return login, api.WithoutAdvice(err)
}

// Fixed is an api.Session whose token, which may be empty, cannot be renewed.
type Fixed struct{ Value, IfRefused string }

// Token returns the Value.
func (f Fixed) Token(context.Context) string { return f.Value }

// Advice returns IfRefused.
func (f Fixed) Advice() string { return f.IfRefused }

// JobSession is an api.Session that exchanges a fresh JWT once half of its token's life is over.
type JobSession struct {
	exchange func(context.Context) (Saved, error)

	// renewing is held during an exchange, and mu for the fields below it.
	renewing, mu sync.Mutex
	login        Saved
	// due and pause go by the wall clock, as the token's end does.
	due   time.Time
	pause time.Duration
	// failure is that of the latest renewal.
	failure error
}

// SignIn makes the first exchange.
func (j *Job) SignIn(ctx context.Context, server api.Client, methods api.LoginMethods) (*JobSession, error) {
	s := &JobSession{exchange: func(ctx context.Context) (Saved, error) { return j.exchange(ctx, server, methods) }}
	s.renew(ctx)
	return s, s.failure
}

func (s *JobSession) renew(ctx context.Context) {
	login, err := s.exchange(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now().Round(0)
	if s.failure = err; err != nil {
		s.due = now.Add(s.pause)
		return
	}
	life := login.Expires.Sub(now)
	if life < -time.Second { // this machine's clock is wrong, and every request must not become an exchange
		life = 2 * time.Minute
	}
	s.login, s.due, s.pause = login, now.Add(life/2), min(life/8, time.Minute)
}

// Saved returns the latest token, as a Store keeps it.
func (s *JobSession) Saved() Saved {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.login
}

// Token returns the earlier one if a renewal fails, since it has time left.
func (s *JobSession) Token(ctx context.Context) string {
	s.renewing.Lock()
	defer s.renewing.Unlock()
	if !time.Now().Before(s.due) {
		s.renew(context.WithoutCancel(ctx)) // other requests are waiting for it
	}
	return s.Saved().Token
}

// Advice says why the token was not renewed.
func (s *JobSession) Advice() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return fmt.Sprintf("the job's token could not be renewed: %v", s.failure)
	}
	return "the token was given for this job's JWT"
}
