package upstream

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

func forbid(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }

func numbered(i int) string { return fmt.Sprintf("com/acme/lib/%d/lib-%[1]d.jar", i) }

// endRest spares a test the wait.
func endRest(u *Upstream) {
	b := &u.endpoints[0].breaker
	b.mu.Lock()
	defer b.mu.Unlock()
	b.health.Until = time.Time{}
}

func TestBanLeadsToGrowingRests(t *testing.T) {
	repo := fakerepo.New(t)
	repo.Put(jar, fakerepo.Jar())
	u := newUpstream(t, Config{URL: repo.URL(), Timing: Timing{Trial: 2 * time.Minute}})
	ban := func(want time.Duration) {
		t.Helper()
		repo.Script("", forbid)
		repo.Reset()
		began := time.Now()
		for i := range 10 {
			wantFailure(t, u, numbered(i), "blocked this address")
		}
		health := u.Health()[0]
		if rest := health.Until.Sub(began); rest < want || rest > want+time.Since(began) || repo.Total() != 2 || strings.Contains(health.LastError, "missing_statuses") {
			t.Errorf("rests for %s after %d requests, want %s after 2: %+v", rest, repo.Total(), want, health)
		}
		endRest(u)
	}
	wantFile(t, u, jar, fakerepo.Jar())
	for _, minutes := range []time.Duration{5, 10, 20, 40, 60, 60} {
		ban(minutes * time.Minute)
	}
	repo.Script("", nil)
	wantFile(t, u, jar, fakerepo.Jar())
	ban(5 * time.Minute)
}

func TestForbiddenFilesAreNoBan(t *testing.T) {
	repo := fakerepo.New(t)
	repo.Put(jar, fakerepo.Jar())
	repo.Script("", forbid) // as S3 does for what it lacks
	repo.Script(jar, repo.ServeFile)
	u := newUpstream(t, Config{URL: repo.URL()})
	wantFailure(t, u, numbered(0), "missing_statuses: [403]")
	wantFile(t, u, jar, fakerepo.Jar())
	for i := range 20 {
		wantFailure(t, u, numbered(i), "403 Forbidden for this file")
	}
	if health := u.Health()[0]; health.State != Up || repo.Count(jar) > 6 || strings.Contains(health.LastError, "missing_statuses") {
		t.Errorf("%+v, after %d requests for the known file", health, repo.Count(jar))
	}

	private := newUpstream(t, Config{URL: repo.URL(), Username: "ci", Password: "pw"})
	wantFile(t, private, jar, fakerepo.Jar())
	wantFailure(t, private, numbered(0), "check its credentials")
}

// tokens is a repository whose token can be replaced, and the source of the client's.
type tokens struct {
	valid, issued atomic.Value
	calls         atomic.Int64
}

func (s *tokens) Password(context.Context) (string, error) {
	s.calls.Add(1)
	if issued := s.issued.Load().(string); issued != "" {
		return issued, nil
	}
	return "", errors.New("the token service is down")
}

func (s *tokens) rotate(valid, issued string) { s.valid.Store(valid); s.issued.Store(issued) }

func (s *tokens) guard(t *testing.T, status int) *fakerepo.Repo {
	repo := fakerepo.New(t)
	repo.SetChecksums(fakerepo.SidecarsOnly)
	repo.Put(jar, fakerepo.Jar())
	repo.Script("", func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != s.valid.Load() {
			w.WriteHeader(status)
			return
		}
		repo.ServeFile(w, r)
	})
	return repo
}

func TestExpiredPasswordIsRenewed(t *testing.T) {
	for _, status := range []int{http.StatusUnauthorized, http.StatusForbidden} {
		source := &tokens{}
		u := newUpstream(t, Config{URL: source.guard(t, status).URL(), Username: "aws", Passwords: source, PasswordPause: time.Hour})
		for i := range int64(5) {
			token := fmt.Sprint("token-", i)
			source.rotate(token, token)
			var burst sync.WaitGroup
			for range 8 {
				burst.Go(func() { wantFile(t, u, jar, fakerepo.Jar()) })
			}
			if burst.Wait(); source.calls.Load() != i+1 {
				t.Fatalf("%d renewals for %d tokens", source.calls.Load(), i+1)
			}
		}
	}
}

func TestRenewalsInVainAreSpacedOut(t *testing.T) {
	for issued, failure := range map[string]string{"wrong": "check its credentials", "": "the token service is down"} {
		for pause, calls := range map[time.Duration]int64{time.Hour: freeRenewals, 0: 10} {
			source := &tokens{}
			source.rotate("right", issued)
			u := newUpstream(t, Config{URL: source.guard(t, http.StatusUnauthorized).URL(), Username: "aws", Password: "old", Passwords: source, PasswordPause: pause})
			for range 10 {
				wantFailure(t, u, jar, failure)
			}
			if source.calls.Load() != calls {
				t.Errorf("%d renewals with a pause of %s, want %d", source.calls.Load(), pause, calls)
			}
		}
	}
}

func TestCookiesLastThroughOneChain(t *testing.T) {
	repo := fakerepo.New(t)
	repo.Put(jar, fakerepo.Jar())
	repo.Script("login", func(w http.ResponseWriter, r *http.Request) {
		http.SetCookie(w, &http.Cookie{Name: "session", Value: "1", Path: "/"})
		http.Redirect(w, r, "/"+jar, http.StatusFound)
	})
	repo.Script(jar, func(w http.ResponseWriter, r *http.Request) {
		if len(r.Cookies()) != 2 {
			http.Redirect(w, r, "/login?back", http.StatusFound)
			return
		}
		repo.ServeFile(w, r)
	})
	u := newUpstream(t, Config{URL: repo.URL(), Headers: map[string]string{"Cookie": "licence=accepted"}})
	for range 2 {
		wantFile(t, u, jar, fakerepo.Jar())
	}
	if repo.Count("login") != 2 {
		t.Errorf("%d logins for two chains", repo.Count("login"))
	}
}
