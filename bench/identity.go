//go:build linux

package main

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"time"

	"github.com/go-jose/go-jose/v4"

	"repoproxy/internal/serve/api"
)

// benchIssuer is never contacted, since its keys are in a file.
const benchIssuer = "https://issuer.invalid"

// measureIdentity compares hits that carry a job's token with anonymous ones. A person's token takes the same path.
func (l *lab) measureIdentity(ctx context.Context) error {
	o := l.startOrigin()
	defer o.Close()
	replay, err := l.replay(ctx, o)
	if err != nil {
		return err
	}
	hits, err := l.compareHits(ctx, o, replay, "", l.startSignedIn, l.startRepoproxy)
	if err != nil {
		return err
	}
	ratio := hits[0].rate.median() / hits[1].rate.median()
	l.report.judge("Warm rate with an issued token, against anonymous", fmt.Sprintf("%.2f×", ratio), "at least 0.9×", ratio >= 0.9)
	return nil
}

func (l *lab) startSignedIn(ctx context.Context, upstream string, on core) (*server, error) {
	keys, jwt, err := newJobJWT()
	if err != nil {
		return nil, err
	}
	dir, err := l.newDir("issuer", map[string]string{"keys.json": keys})
	if err != nil {
		return nil, err
	}
	s, err := l.startRepoproxyWith(ctx, features{keysFile: filepath.Join(dir, "keys.json")}, l.newPath("data"), upstream, on)
	if err != nil {
		return nil, err
	}
	login, err := api.Call[api.Login](ctx, &api.Client{Server: "http://" + s.address, Token: jwt, HTTP: http.DefaultClient}, http.MethodPost, "login", nil)
	if err != nil {
		s.discard()
		return nil, err
	}
	s.label, s.token = "repoproxy, issued token", login.Token
	return s, nil
}

// newJobJWT returns a JWK set, and a JWT that its key has signed.
func newJobJWT() (keys, jwt string, _ error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return "", "", err
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil)
	if err != nil {
		return "", "", err
	}
	signed, err := signer.Sign(fmt.Appendf(nil, `{"iss": %q, "aud": "repoproxy", "sub": "job", "exp": %d}`, benchIssuer, time.Now().Add(time.Hour).Unix()))
	if err != nil {
		return "", "", err
	}
	set, _ := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}}) // the key is good
	jwt, err = signed.CompactSerialize()
	return string(set), jwt, err
}
