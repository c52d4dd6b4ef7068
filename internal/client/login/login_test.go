package login

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestAudienceIsOnlyOneThatMeansTheServer(t *testing.T) {
	for advertised, want := range map[string]string{
		"":                                  "repoproxy",
		"sts.amazonaws.com":                 "repoproxy",
		"https://repo.example.evil.example": "repoproxy",
		"api://AzureADTokenExchange repoproxy-prod": "repoproxy-prod",
		"repoproxy-prod repoproxy":                  "repoproxy",
		"https://repo.example/":                     "https://repo.example/",
		"repo.example":                              "repo.example",
	} {
		if got := audienceFor("https://repo.example", strings.Fields(advertised)); got != want {
			t.Errorf("of %q it took %q, want %q", advertised, got, want)
		}
	}
}

func TestATokenIsForOneSchemeHostPortAndPath(t *testing.T) {
	logins := Logins{Servers: []Saved{{Server: "https://repo.example/a", Token: "secret"}}}
	for server, want := range map[string]string{
		"https://REPO.example:443/a/": "secret", "http://repo.example/a": "", "https://repo.example:8443/a": "",
		"https://repo.example": "", "https://repo.example/b": "", "https://sub.repo.example/a": "",
	} {
		if got := logins.At(server).Token; got != want {
			t.Errorf("%s gets %q", server, got)
		}
	}
}

func TestParallelLoginsLoseNone(t *testing.T) {
	const servers = 16
	store := Store{t.TempDir()}
	var all sync.WaitGroup
	for i := range servers {
		all.Go(func() {
			_, err := store.Save(t.Context(), Saved{Server: fmt.Sprint("https://repo", i), Token: "secret"}, true)
			if _, readErr := store.Read(); err != nil || readErr != nil {
				t.Error(err, readErr)
			}
		})
	}
	all.Wait()
	if logins, _ := store.Read(); len(logins.Servers) != servers {
		t.Errorf("%d of %d logins are left", len(logins.Servers), servers)
	}
}

func TestAJobsTokenIsRenewedAndKeptIfThatFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var exchanges int
		var failure error
		s := &JobSession{exchange: func(context.Context) (Saved, error) {
			exchanges++
			return Saved{Token: fmt.Sprint(exchanges), Expires: time.Now().Add(2 * time.Hour)}, failure
		}}
		s.renew(t.Context())
		after := func(wait time.Duration, token string, count int) {
			t.Helper()
			time.Sleep(wait)
			if got := s.Token(t.Context()); got != token || exchanges != count {
				t.Fatalf("token %s after %d exchanges, want %s after %d", got, exchanges, token, count)
			}
		}
		after(59*time.Minute, "1", 1)
		after(time.Minute, "2", 2)
		failure = errors.New("the JWT has expired")
		after(time.Hour, "2", 3)
		after(time.Second, "2", 3)
		if !strings.Contains(s.Advice(), failure.Error()) {
			t.Errorf("the advice is %q", s.Advice())
		}
		failure = nil
		after(5*time.Hour, "4", 4)
	})
}
