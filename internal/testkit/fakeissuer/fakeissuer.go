// Package fakeissuer is a scriptable OpenID Connect issuer on loopback. It signs jobs'
// JWTs, and signs a browser in without a form.
package fakeissuer

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"
)

// The client that it knows.
const (
	ClientID     = "repoproxy"
	ClientSecret = "s3cret-of-the-client"
)

// Claims are a JWT's. A nil value leaves a default one out.
type Claims map[string]any

// Issuer is safe for concurrent use.
type Issuer struct {
	*httptest.Server
	t testing.TB

	mu       sync.Mutex
	key      jose.JSONWebKey
	down     bool
	requests int
	// person is in the next ID token, and info in the answer of the user info endpoint.
	person, info Claims
	// codes never expire and work any number of times, as at a careless provider.
	codes map[string]url.Values
}

// New starts an issuer that stops with the test.
func New(t testing.TB) *Issuer { return start(t, httptest.NewServer) }

// NewTLS is New with a certificate that nobody trusts.
func NewTLS(t testing.TB) *Issuer { return start(t, httptest.NewTLSServer) }

func start(t testing.TB, listen func(http.Handler) *httptest.Server) *Issuer {
	i := &Issuer{t: t, codes: map[string]url.Values{}}
	i.Rotate()
	i.Server = listen(http.HandlerFunc(i.serve))
	t.Cleanup(i.Close)
	return i
}

// Rotate replaces the signing key.
func (i *Issuer) Rotate() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		i.t.Fatal(err)
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	i.key = jose.JSONWebKey{Key: key, KeyID: rand.Text(), Algorithm: string(jose.ES256), Use: "sig"}
}

// SetDown has every request answered with a 503, or no longer.
func (i *Issuer) SetDown(down bool) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.down = down
}

// Requests counts all so far.
func (i *Issuer) Requests() int {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.requests
}

// SetPerson says who signs in from now on.
func (i *Issuer) SetPerson(name string, groups ...string) {
	i.SetClaims(Claims{"sub": "id-of-" + name, "preferred_username": name, "groups": append([]string{}, groups...)}, nil)
}

// SetClaims says what the ID token and the user info have from now on.
func (i *Issuer) SetClaims(idToken, userInfo Claims) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.person, i.info = idToken, userInfo
}

// JWT signs claims. Unless they say otherwise it is from this issuer, for the audience
// repoproxy, about the subject job, and good for five minutes.
func (i *Issuer) JWT(claims Claims) string {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.sign(claims)
}

func (i *Issuer) sign(claims Claims) string {
	all := Claims{"iss": i.URL, "aud": ClientID, "sub": "job", "iat": time.Now().Unix(), "exp": time.Now().Add(5 * time.Minute).Unix()}
	maps.Copy(all, claims)
	maps.DeleteFunc(all, func(_ string, value any) bool { return value == nil })
	payload, err := json.Marshal(all)
	if err != nil {
		panic(err)
	}
	signer, _ := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: i.key}, nil) // the key is good
	signed, _ := signer.Sign(payload)
	jwt, _ := signed.CompactSerialize()
	return jwt
}

// Keys returns the JWK set.
func (i *Issuer) Keys() []byte {
	i.mu.Lock()
	defer i.mu.Unlock()
	text, _ := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{i.key.Public()}})
	return text
}

func (i *Issuer) serve(w http.ResponseWriter, r *http.Request) {
	keys := i.Keys()
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.requests++; i.down {
		http.Error(w, "down", http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	answer := json.NewEncoder(w).Encode
	switch r.URL.Path {
	case "/.well-known/openid-configuration":
		_ = answer(map[string]string{
			"issuer": i.URL, "jwks_uri": i.URL + "/keys", "authorization_endpoint": i.URL + "/authorize", "token_endpoint": i.URL + "/token", "userinfo_endpoint": i.URL + "/userinfo",
		})
	case "/keys":
		_, _ = w.Write(keys)
	case "/authorize":
		code, asked := rand.Text(), r.URL.Query()
		i.codes[code] = asked
		http.Redirect(w, r, asked.Get("redirect_uri")+"?"+url.Values{"code": {code}, "state": {asked.Get("state")}}.Encode(), http.StatusFound)
	case "/token":
		asked := i.codes[r.PostFormValue("code")]
		if id, secret, _ := r.BasicAuth(); id != ClientID || secret != ClientSecret {
			w.WriteHeader(http.StatusUnauthorized)
			_ = answer(map[string]string{"error": "invalid_client"})
		} else if asked.Get("code_challenge") != oauth2.S256ChallengeFromVerifier(r.PostFormValue("code_verifier")) || asked.Get("redirect_uri") != r.PostFormValue("redirect_uri") {
			w.WriteHeader(http.StatusBadRequest)
			_ = answer(map[string]string{"error": "invalid_grant"})
		} else {
			claims := Claims{"nonce": asked.Get("nonce")}
			maps.Copy(claims, i.person)
			_ = answer(map[string]string{"token_type": "Bearer", "access_token": rand.Text(), "id_token": i.sign(claims)})
		}
	case "/userinfo":
		claims := Claims{"sub": i.person["sub"]}
		maps.Copy(claims, i.info)
		_ = answer(claims)
	default:
		http.NotFound(w, r)
	}
}
