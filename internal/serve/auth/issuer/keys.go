package issuer

import (
	"context"
	"crypto"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
)

// go-oidc's own key set asks the issuer after every bad signature, which anybody can send,
// and never otherwise, so that a withdrawn key would go on working.
const (
	// maxKeyAge is when keys are fetched again. If that fails the old ones stay, and it is tried after retryAfter.
	maxKeyAge, retryAfter = 10 * time.Minute, time.Minute
	// minGap lies between fetches. A token with a new key waits for it, and is not refused.
	minGap = time.Second
)

// knowledge is the outcome of a fetch, with what an earlier one got if it failed.
type knowledge struct {
	provider *oidc.Provider // nil with a KeysFile
	keys     []crypto.PublicKey
	tried    time.Time
	err      error
}

// current fails only if nothing is known.
func (i *Issuer) current(ctx context.Context) (*knowledge, error) {
	k := i.known.Load()
	if age := time.Since(k.tried); k.keys == nil || age > maxKeyAge || k.err != nil && age > retryAfter {
		k = i.refresh(ctx, time.Now())
	}
	if k.keys == nil {
		return nil, UnavailableError{fmt.Errorf("could not get the keys of %s: %w", i.URL, k.err)}
	}
	return k, nil
}

// refresh returns the outcome of a fetch that began after a time, sharing it with other callers.
func (i *Issuer) refresh(ctx context.Context, after time.Time) *knowledge {
	select {
	case i.turn <- struct{}{}:
		defer func() { <-i.turn }()
	case <-ctx.Done():
		return &knowledge{err: ctx.Err()}
	}
	old := i.known.Load()
	if old.tried.After(after) {
		return old
	}
	select {
	case <-time.After(minGap - min(time.Since(old.tried), minGap)):
	case <-ctx.Done():
		return &knowledge{err: ctx.Err()}
	}
	next := &knowledge{tried: time.Now()}
	if next.provider, next.keys, next.err = i.fetch(context.WithoutCancel(ctx)); next.err != nil {
		next.provider, next.keys = old.provider, old.keys
	}
	i.known.Store(next)
	return next
}

func (i *Issuer) fetch(ctx context.Context) (*oidc.Provider, []crypto.PublicKey, error) {
	if i.KeysFile != "" {
		keys, err := readKeysFile(i.KeysFile)
		return nil, keys, err
	}
	client := *i.client
	if i.TokenFile != "" {
		token, err := os.ReadFile(i.TokenFile)
		if err != nil {
			return nil, nil, err
		}
		client.Transport = withBearer{client.Transport, strings.TrimSpace(string(token))}
	}
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, &client), i.URL)
	if err != nil {
		return nil, nil, fmt.Errorf("%.300s", strings.Join(strings.Fields(err.Error()), " ")) // it can hold a whole page
	}
	var document struct {
		Keys string `json:"jwks_uri"`
	}
	_ = provider.Claims(&document) // a missing address fails below
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, document.Keys, nil)
	if err != nil {
		return nil, nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, nil, fmt.Errorf("%s answered %d", document.Keys, response.StatusCode)
	}
	keys, err := parseKeys(response.Body)
	return provider, keys, err
}

// withBearer authenticates a request, but not its redirects.
type withBearer struct {
	next  http.RoundTripper
	token string
}

func (b withBearer) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Response == nil {
		r = r.Clone(r.Context())
		r.Header.Set("Authorization", "Bearer "+b.token)
	}
	return b.next.RoundTrip(r)
}

func readKeysFile(name string) ([]crypto.PublicKey, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, fmt.Errorf("keys_file: %w", err)
	}
	defer file.Close()
	keys, err := parseKeys(file)
	if err != nil {
		return nil, fmt.Errorf("keys_file %s: %w", name, err)
	}
	return keys, nil
}

// parseKeys passes over the keys that it cannot use, so that one of a new kind spoils no other.
func parseKeys(from io.Reader) (keys []crypto.PublicKey, _ error) {
	var set struct{ Keys []json.RawMessage }
	text, err := io.ReadAll(io.LimitReader(from, 1<<20))
	if err != nil {
		return nil, err
	} else if json.Unmarshal([]byte(strings.TrimPrefix(string(text), "\ufeff")), &set) != nil {
		return nil, errors.New(`expected a JWK set, as in {"keys": [...]}`)
	}
	for _, raw := range set.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(raw) == nil && key.IsPublic() && key.Use != "enc" {
			keys = append(keys, key.Key)
		}
	}
	if keys == nil {
		return nil, errors.New("the JWK set has no public key for signatures")
	}
	return keys, nil
}

// keySet is an oidc.KeySet for one verification, whose outcome it keeps.
type keySet struct {
	issuer  *Issuer
	payload []byte
	err     error
}

func (s *keySet) VerifySignature(ctx context.Context, jwt string) ([]byte, error) {
	s.payload, s.err = s.verify(ctx, jwt)
	return s.payload, s.err
}

func (s *keySet) verify(ctx context.Context, jwt string) ([]byte, error) {
	began := time.Now()
	k, err := s.issuer.current(ctx)
	if err != nil {
		return nil, err
	}
	if payload, err := (&oidc.StaticKeySet{PublicKeys: k.keys}).VerifySignature(ctx, jwt); err == nil {
		return payload, nil
	}
	k = s.issuer.refresh(ctx, began)
	if payload, err := (&oidc.StaticKeySet{PublicKeys: k.keys}).VerifySignature(ctx, jwt); err == nil {
		return payload, nil
	} else if k.err != nil {
		return nil, UnavailableError{fmt.Errorf("the JWT is signed with no known key of %s, and newer ones could not be had: %w", s.issuer.URL, k.err)}
	}
	return nil, fmt.Errorf("it is not signed with a key of %s", s.issuer.URL)
}
