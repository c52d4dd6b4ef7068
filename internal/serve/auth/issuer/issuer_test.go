package issuer

import (
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakeissuer"
)

type fake = fakeissuer.Claims

func newIssuer(t *testing.T, config Config) *Issuer {
	t.Helper()
	i, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	return i
}

// outcome is "ok", "unavailable" or "refused".
func outcome(t *testing.T, i *Issuer, jwt string) string {
	_, err := i.Verify(t.Context(), jwt, "repoproxy")
	if _, unavailable := errors.AsType[UnavailableError](err); unavailable {
		return "unavailable"
	} else if err != nil {
		return "refused"
	}
	return "ok"
}

func want(t *testing.T, i *Issuer, jwt, wanted string) {
	t.Helper()
	if got := outcome(t, i, jwt); got != wanted {
		t.Errorf("%s, want %s", got, wanted)
	}
}

// age makes the keys old enough to be fetched again.
func (i *Issuer) age() {
	old := *i.known.Load()
	old.tried = old.tried.Add(-maxKeyAge - time.Second)
	i.known.Store(&old)
}

func TestKeysFollowTheIssuerAndOutlastIt(t *testing.T) {
	t.Parallel()
	service := fakeissuer.New(t)
	i := newIssuer(t, Config{URL: service.URL})
	service.SetDown(true)
	want(t, i, service.JWT(nil), "unavailable")
	service.SetDown(false)
	want(t, i, service.JWT(nil), "ok")

	withdrawn := service.JWT(nil)
	service.Rotate()
	i.age()
	want(t, i, withdrawn, "refused")
	service.Rotate()
	want(t, i, service.JWT(nil), "ok")

	service.SetDown(true)
	i.age()
	want(t, i, service.JWT(nil), "ok")
}

func TestForgeriesShareTheirFetches(t *testing.T) {
	t.Parallel()
	service := fakeissuer.New(t)
	i, forged := newIssuer(t, Config{URL: service.URL}), fakeissuer.New(t).JWT(fake{"iss": service.URL})
	began := time.Now()
	var all sync.WaitGroup
	for range 100 {
		all.Go(func() { want(t, i, forged, "refused") })
	}
	all.Wait()
	if fetches, most := service.Requests()/2, int(time.Since(began)/minGap)+1; fetches > most {
		t.Errorf("%d fetches, want at most %d", fetches, most)
	}
}

func TestWaysToAPrivateIssuersKeys(t *testing.T) {
	t.Parallel()
	file := func(content string) string {
		name := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return name
	}
	signer := fakeissuer.New(t)
	var keysAt string
	cluster := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Header.Get("Authorization") != "Bearer pod":
			w.WriteHeader(http.StatusForbidden)
		case r.URL.Path == "/keys":
			_, _ = w.Write([]byte(strings.Replace(string(signer.Keys()), "[", `[{"kty":"AKP"},`, 1)))
		default:
			fmt.Fprintf(w, `{"issuer": "https://%s", "jwks_uri": %q}`, r.Host, keysAt)
		}
	}))
	defer cluster.Close()
	ca, jwt := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cluster.Certificate().Raw})), signer.JWT(fake{"iss": cluster.URL, "aud": []string{"api", "repoproxy"}})

	keysAt = cluster.URL + "/keys"
	want(t, newIssuer(t, Config{URL: cluster.URL, CA: ca, TokenFile: file("pod\n")}), jwt, "ok")
	want(t, newIssuer(t, Config{URL: cluster.URL, CA: ca}), jwt, "unavailable")
	want(t, newIssuer(t, Config{URL: cluster.URL, TokenFile: file("pod")}), jwt, "unavailable")
	want(t, newIssuer(t, Config{URL: cluster.URL, KeysFile: file(string(signer.Keys()))}), jwt, "ok")
	keysAt = signer.URL + "/keys" // plain HTTP
	want(t, newIssuer(t, Config{URL: cluster.URL, CA: ca, TokenFile: file("pod")}), jwt, "unavailable")
	if _, err := New(Config{KeysFile: file(`{"keys": [{"kty": "oct", "k": "c2VjcmV0"}]}`)}); err == nil {
		t.Error("a shared secret passes for a key")
	}
}

func TestClaimsMatch(t *testing.T) {
	claims, err := parseClaims([]byte(`{"id": 9007199254740993, "protected": true, "ref": "refs/tags/v1/x", "aud": ["a", "b"], "none": null, "kubernetes.io": {"pod": {"name": "p"}}}`))
	if err != nil {
		t.Fatal(err)
	}
	for rule, matches := range map[string]bool{
		"id=9007199254740993": true, "id=9007199254740992": false, "protected=true": true, "aud=b": true, "kubernetes.io.pod.name=p": true,
		"ref=refs/tags/v*": true, "ref=refs/tags/v1": false, "ref=REFS/*": false, "ref=x|*/x": true, "ref=refs/tags/v?/x": false, "none=*": false, "missing=*": false,
	} {
		name, values, _ := strings.Cut(rule, "=")
		if got := len(claims.Unmatched(map[string][]string{name: strings.Split(values, "|")})) == 0; got != matches {
			t.Errorf("%s matches: %t", rule, got)
		}
	}
}

func TestRedeem(t *testing.T) {
	t.Parallel()
	service := fakeissuer.New(t)
	p := &Provider{Issuer: newIssuer(t, Config{URL: service.URL}), ClientID: fakeissuer.ClientID, GroupsClaim: "groups"}
	for name, c := range map[string]struct {
		idToken, info fake
		secret, want  string
	}{
		"all in the ID token":   {fake{"sub": "1", "email": "a@x", "groups": []string{"g"}}, fake{"groups": "other"}, "", "{1 a@x [g]}"},
		"all in the user info":  {fake{"sub": "1"}, fake{"groups": "g", "preferred_username": "ann\n"}, "", "{1 ann\uFFFD [g]}"},
		"nothing but a subject": {fake{"sub": "1"}, nil, "", "{1 1 []}"},
		"another's user info":   {fake{"sub": "1"}, fake{"sub": "2", "groups": "g"}, "", "about somebody else"},
		"too many groups":       {fake{"sub": "1", "_claim_names": fake{"groups": "s"}, "_claim_sources": fake{"s": fake{"endpoint": service.URL}}}, nil, "", "too many"},
		"another nonce":         {fake{"sub": "1", "nonce": "old"}, nil, "", "another sign-in"},
		"another client's":      {fake{"sub": "1", "aud": []string{"other", "repoproxy"}, "azp": "other"}, nil, "", "another client"},
		"wrong secret":          {fake{"sub": "1"}, nil, "x", "check auth.oidc's client_id and client_secret"},
	} {
		service.SetClaims(c.idToken, c.info)
		p.ClientSecret = fakeissuer.ClientSecret + c.secret
		attempt := Attempt{"http://127.0.0.1/callback", "state", "nonce", "verifier"}
		address, err := p.SignInURL(t.Context(), attempt)
		if err != nil {
			t.Fatal(err)
		}
		answer := httptest.NewRecorder()
		service.Config.Handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, address, nil))
		back, _ := url.Parse(answer.Header().Get("Location"))
		if got := fmt.Sprint(p.Redeem(t.Context(), attempt, back.Query().Get("code"))); !strings.Contains(got, c.want) {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}
