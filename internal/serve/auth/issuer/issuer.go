// Package issuer talks to OpenID Connect issuers: it verifies their JWTs, and signs people in at one.
package issuer

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
)

// Config says where an issuer is. Issuers with equal ones are interchangeable.
type Config struct {
	URL string
	// CA holds PEM certificates that are trusted besides the system's.
	CA string
	// TokenFile holds a Bearer token for reading the issuer's keys. KeysFile has the keys
	// themselves, as a JWK set. Both are read anew each time, since they are rotated.
	TokenFile, KeysFile string
}

// Issuer is safe for concurrent use.
type Issuer struct {
	Config
	client *http.Client
	known  atomic.Pointer[knowledge]
	// turn admits one fetch at a time.
	turn chan struct{}
}

// UnavailableError means that the issuer could not be asked, and says nothing of a token.
type UnavailableError struct{ error }

func (e UnavailableError) Unwrap() error { return e.error }

const requestLimit = 10 * time.Second

// New makes no request. It fails only for a KeysFile that is of no use.
func New(config Config) (*Issuer, error) {
	// Requests are minutes apart, so no connection is worth keeping.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, ForceAttemptHTTP2: true}
	if config.CA != "" {
		roots, err := x509.SystemCertPool()
		if err != nil {
			roots = x509.NewCertPool()
		}
		roots.AppendCertsFromPEM([]byte(config.CA))
		transport.TLSClientConfig = &tls.Config{RootCAs: roots}
	}
	i := &Issuer{Config: config, turn: make(chan struct{}, 1), client: &http.Client{Transport: secureOnly{transport, isPlain(config.URL)}, Timeout: requestLimit}}
	i.known.Store(new(knowledge))
	if config.KeysFile != "" {
		if _, err := readKeysFile(config.KeysFile); err != nil {
			return nil, err
		}
	}
	return i, nil
}

func isPlain(address string) bool {
	parsed, err := url.Parse(address)
	return err == nil && parsed.Scheme == "http"
}

// secureOnly holds the addresses that an issuer names, and its redirects, to the rule for the issuer itself.
type secureOnly struct {
	next        http.RoundTripper
	allowsPlain bool
}

func (s secureOnly) RoundTrip(r *http.Request) (*http.Response, error) {
	if err := s.check(r.URL); err != nil {
		return nil, err
	}
	r = r.Clone(r.Context())
	r.Header.Set("User-Agent", "repoproxy")
	return s.next.RoundTrip(r)
}

func (s secureOnly) check(address *url.URL) error {
	host := address.Hostname()
	if address.Scheme == "https" || address.Scheme == "http" && s.allowsPlain && (host == "localhost" || net.ParseIP(host).IsLoopback()) {
		return nil
	}
	return errors.New("the issuer names an address that does not use https")
}

// Verify returns the claims of a JWT that this issuer signed for the audience, and
// that is valid now. The error is an UnavailableError, or says why not. It never has the JWT.
func (i *Issuer) Verify(ctx context.Context, jwt, audience string) (Claims, error) {
	keys := &keySet{issuer: i}
	token, err := oidc.NewVerifier(i.URL, keys, &oidc.Config{ClientID: audience, SupportedSigningAlgs: []string{
		oidc.RS256, oidc.RS384, oidc.RS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.EdDSA,
	}}).Verify(ctx, jwt)
	expired, isExpired := errors.AsType[*oidc.TokenExpiredError](err)
	switch {
	case keys.err != nil: // the library keeps only its text
		return nil, keys.err
	case isExpired && expired.Expiry.IsZero():
		return nil, errors.New("it has no expiry")
	case isExpired:
		return nil, fmt.Errorf("it expired at %s", expired.Expiry.UTC().Format(time.RFC3339))
	case err != nil && keys.payload == nil:
		return nil, errors.New("it is not signed with RSA, ECDSA or EdDSA")
	case err != nil:
		return nil, fmt.Errorf("%.300s", err.Error())
	case token.Subject == "":
		return nil, errors.New("it has no subject")
	}
	return parseClaims(keys.payload)
}
