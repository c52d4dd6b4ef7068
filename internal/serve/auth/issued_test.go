package auth

import (
	"context"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/serve/auth/issuer"
	"repoproxy/internal/serve/auth/tokens"
	"repoproxy/internal/testkit/proxytest"
)

const day = 24 * time.Hour

func deployOnly(t *testing.T, repository string, texts ...string) Grant {
	g := Grant{Rights: []Right{Deploy}, Repositories: []string{repository}, From: "user u"}
	for _, text := range texts {
		p, err := pattern.Parse(text)
		proxytest.Must(t, err)
		g.Patterns = append(g.Patterns, p)
	}
	return g
}

func TestPatternsLimitADeploy(t *testing.T) {
	grants := []Grant{deployOnly(t, "a", "com.acme.app", "org.tools:plugin:1.*", "io.lib:core"), deployOnly(t, "b", "net.other")}
	user := (&rules{Rules: Rules{Members: map[string][]string{"a": {"a"}, "b": {"b"}}}}).newUser("u", KindUser, grants)
	for text, allowed := range map[string]bool{
		"com/acme/app/x/1/x-1.jar": true, "com/acme/app/x/1/x-1.jar.asc.sha1": true, "com/acme/app/sub/x/1/x-1.pom": true,
		"com/acme/app/x/maven-metadata.xml": true, "com/acme/app/x/1-SNAPSHOT/maven-metadata.xml.md5": true, "com/acme/app/maven-metadata.xml": true,
		"org/tools/plugin/1.2/plugin-1.2.jar": true, "org/tools/plugin/maven-metadata.xml": true, "org/tools/maven-metadata.xml": true,

		"com/acme/application/x/1/x-1.jar": false, "com/acme/app/1/app-1.jar": false, "com/acme/maven-metadata.xml": false, "com/ACME/app/x/1/x-1.jar": false,
		"org/tools/plugin/2.0/plugin-2.0.jar": false, "org/tools/other/1.0/other-1.0.jar": false, "org/tools/KEYS": false,
		"junit/junit/4/junit-4.jar": false, "archetype-catalog.xml": false, "maven-metadata.xml": false,
		"org/tools/other/repo-metadata.json": false, "org/tools/other/maven-metadata.xml": false, "org/tools/other/1-SNAPSHOT/maven-metadata.xml": false,
		"com/acme/app/1-SNAPSHOT/maven-metadata.xml": false, "org/tools/repo-metadata.json": false,
		"io/lib/core/1/core-1.jar": true, "io/lib/core/1/ivy-1.xml": true, "io/lib/core/1-SNAPSHOT/maven-metadata.xml": true, "com/acme/app/KEYS": true,
		"io/lib/core/sub/repo-metadata.json": false, "io/lib/core/sub/maven-metadata.xml": false, "io/lib/core/sub/2": false, "io/lib/core/2": false,
		"net/other/x/1/x-1.jar": false, // the other grant is for the other repository
	} {
		path, err := layout.Parse(text)
		proxytest.Must(t, err)
		if err := user.NeedDeploy("a", path); (err == nil) != allowed || err != nil && !strings.Contains(err.Error(), "repositories: [a], patterns: [com.acme.app, org.tools:plugin:1.*, io.lib:core]} of user u") {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func signInRules(t testing.TB) Rules {
	store := tokens.Open(tokens.InFolder(t.TempDir()), slog.New(slog.DiscardHandler))
	t.Cleanup(func() { store.Close(context.Background()) })
	from, _ := issuer.New(issuer.Config{URL: "https://id.example"}) // it is never asked
	deploy := []Grant{{Rights: []Right{Read, Deploy}}}
	return Rules{
		Tokens:    store,
		People:    People{Provider: &issuer.Provider{Issuer: from}, Roles: []Role{{"dev", deploy}}, SignInEvery: 14 * day, MaxTokenLifetime: 365 * day},
		Workloads: []Workload{{Name: "ci", Issuer: from, Audience: "a", Claims: map[string][]string{"ref": {"main"}}, Lifetime: 2 * time.Hour, Grants: deploy}},
	}
}

func signIn(t testing.TB, r Rules) (owner string) {
	ann := tokens.Person{Issuer: "https://id.example", Subject: "1", Name: "ann", Groups: []string{"dev"}, SignedIn: time.Now()}
	if err := r.Tokens.Record(t.Context(), ann, false); err != nil {
		t.Fatal(err)
	}
	return ann.ID()
}

func issue(t testing.TB, r Rules, kind tokens.Kind, record tokens.Token) string {
	if kind == tokens.Job {
		record = tokens.Token{Rules: []string{"ci"}, Claims: map[string][]string{"iss": {"https://id.example"}, "aud": {"a"}, "ref": {"main"}}}
	}
	text, _, err := r.Tokens.Issue(t.Context(), kind, signIn(t, r), 90*day, record)
	if err != nil {
		t.Fatal(err)
	}
	return basic("anybody:" + text)
}

// mayDeploy returns the status of a deploy, on which the fast path has to agree.
func mayDeploy(t *testing.T, g *Guard, header string) int {
	t.Helper()
	known := g.Known(header)
	user, err := g.Identify(t.Context(), header)
	if known != nil && known != user {
		t.Errorf("Known gives %s, and Identify %v", known.Name, err)
	}
	if err == nil {
		err = user.Need(Deploy, "team")
	}
	return statusOf(err)
}

func TestATokenHasWhatTodaysRulesGive(t *testing.T) {
	other, _ := issuer.New(issuer.Config{URL: "https://other.example"})
	for name, c := range map[string]struct {
		kind   tokens.Kind
		change func(*Rules)
		want   int
	}{
		"role removed":       {tokens.Personal, func(r *Rules) { r.People.Roles = []Role{{"ops", r.People.Roles[0].Grants}} }, 403},
		"another provider":   {tokens.Personal, func(r *Rules) { r.People.Provider = &issuer.Provider{Issuer: other} }, 401},
		"no provider":        {tokens.Personal, func(r *Rules) { r.People = People{} }, 401},
		"shorter lifetime":   {tokens.Personal, func(r *Rules) { r.People.MaxTokenLifetime = time.Nanosecond }, 401},
		"workload renamed":   {tokens.Job, func(r *Rules) { r.Workloads[0].Name = "other-cluster" }, 401},
		"claims narrowed":    {tokens.Job, func(r *Rules) { r.Workloads[0].Claims = map[string][]string{"ref": {"main"}, "env": {"*"}} }, 401},
		"another audience":   {tokens.Job, func(r *Rules) { r.Workloads[0].Audience = "b" }, 401},
		"grant taken away":   {tokens.Job, func(r *Rules) { r.Workloads[0].Grants = []Grant{{Rights: []Right{Read}}} }, 403},
		"shorter job":        {tokens.Job, func(r *Rules) { r.Workloads[0].Lifetime = time.Nanosecond }, 401},
		"nobody can sign in": {tokens.Job, func(r *Rules) { *r = Rules{} }, 401},
	} {
		t.Run(name, func(t *testing.T) {
			r := signInRules(t)
			g, header := NewGuard("root", r), issue(t, r, c.kind, tokens.Token{})
			before := mayDeploy(t, g, header)
			c.change(&r)
			g.Reconfigure(r)
			if after := mayDeploy(t, g, header); before != http.StatusOK || after != c.want {
				t.Errorf("%d and then %d, want %d", before, after, c.want)
			}
		})
	}
}

func TestTokensOfOtherKindsDoLess(t *testing.T) {
	r := signInRules(t)
	g := NewGuard("root", r)
	for header, want := range map[string]int{
		issue(t, r, tokens.Personal, tokens.Token{ReadOnly: true}): 403, issue(t, r, tokens.Session, tokens.Token{}): 401, issue(t, r, tokens.Code, tokens.Token{}): 401,
	} {
		for range 2 { // the second time it is remembered
			if got := mayDeploy(t, g, header); got != want {
				t.Errorf("%d, want %d", got, want)
			}
		}
	}
}

func TestTokensLapseUntilTheirOwnerSignsIn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := signInRules(t)
		r.People.SignInEvery = time.Hour
		g, header := NewGuard("root", r), issue(t, r, tokens.Personal, tokens.Token{})
		time.Sleep(time.Hour - time.Second)
		before := mayDeploy(t, g, header)
		time.Sleep(time.Second)
		lapsed := mayDeploy(t, g, header)
		signIn(t, r)
		if after := mayDeploy(t, g, header); before != 200 || lapsed != 401 || after != 200 {
			t.Errorf("%d, %d and %d", before, lapsed, after)
		}
	})
}

func TestRepeatedFailuresWaitLonger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var throttle Throttle
		wait := func(from string, times int) (last time.Duration) {
			for range times {
				began := time.Now()
				throttle.Fail(t.Context(), from)
				last = time.Since(began)
			}
			return last
		}
		got := [...]time.Duration{wait("[2001:db8::1]:1", freeFailures), wait("[2001:db8::2]:2", 1), wait("[2001:db8::1]:3", 100), wait("192.0.2.1:1", 1), 0}
		time.Sleep(forgetAfter + time.Second)
		if got[4] = wait("[2001:db8::1]:1", 1); got != [...]time.Duration{0, delayStep, maxDelay, 0, 0} {
			t.Errorf("waited %v", got)
		}
	})
}

func BenchmarkIdentifyIssued(b *testing.B) {
	r := signInRules(b)
	guard, header := NewGuard("root", r), issue(b, r, tokens.Personal, tokens.Token{})
	b.ReportAllocs()
	for b.Loop() {
		if _, err := guard.Identify(b.Context(), header); err != nil {
			b.Fatal(err)
		}
	}
}
