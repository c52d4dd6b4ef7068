package upstream

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"repoproxy/internal/platform"
)

// newTransport returns the transport for one base URL. closeIdle is apart from
// it because retryablehttp would call it after every request that fails.
func newTransport(base *url.URL, u *Upstream) (_ http.RoundTripper, closeIdle func(), _ error) {
	config := &u.config
	switch {
	case config.Hosted != nil:
		return config.Hosted, func() {}, nil
	case base.Scheme == "file":
		return newFileTransport(base), func() {}, nil
	case base.Scheme != "http" && base.Scheme != "https", base.Host == "":
		return nil, nil, errors.New("the URL must start with http://, https:// or file://")
	}
	roots, err := trustedRoots(config)
	if err != nil {
		return nil, nil, err
	}
	transport := &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		DialContext:            platform.Dialer{}.DialContext,
		TLSClientConfig:        &tls.Config{RootCAs: roots, ClientSessionCache: tls.NewLRUClientSessionCache(8)},
		TLSHandshakeTimeout:    10 * time.Second,
		ForceAttemptHTTP2:      true,
		HTTP2:                  &http.HTTP2Config{SendPingTimeout: 15 * time.Second, PingTimeout: 10 * time.Second},
		MaxIdleConnsPerHost:    64,
		IdleConnTimeout:        90 * time.Second,
		MaxResponseHeaderBytes: 256 << 10,
		// Transparent decoding would unpack a .tar.gz that is labelled as gzip-encoded.
		DisableCompression: true,
	}
	if config.Proxy != nil {
		transport.Proxy = http.ProxyURL(config.Proxy)
	}
	return &identify{transport, base, config, &u.login}, transport.CloseIdleConnections, nil
}

// trustedRoots returns nil, which stands for the system's, if there are no others.
func trustedRoots(config *Config) (*x509.CertPool, error) {
	if config.CAFile == "" && len(config.Authorities) == 0 {
		return nil, nil
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	for _, der := range config.Authorities {
		if certificate, err := x509.ParseCertificate(der); err == nil {
			roots.AddCert(certificate)
		}
	}
	if config.CAFile == "" {
		return roots, nil
	}
	pem, err := os.ReadFile(config.CAFile)
	if err != nil {
		return nil, err
	}
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", config.CAFile)
	}
	return roots, nil
}

// identify adds headers hop by hop, so that secrets go to the configured origin
// only. On the request itself, net/http would copy them to redirects' hosts.
type identify struct {
	next   http.RoundTripper
	origin *url.URL
	config *Config
	login  *login
}

func (t *identify) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Header.Del("Referer")
	request.Header.Set("User-Agent", t.config.UserAgent)
	request.Header.Set("Accept", "*/*")
	request.Header.Set("Accept-Encoding", "identity")
	if sameOrigin(request.URL, t.origin) {
		if password := t.login.password(); t.config.Username != "" || password != "" {
			request.SetBasicAuth(t.config.Username, password)
		}
		for name, value := range t.config.Headers {
			if set := request.Header.Get("Cookie"); set != "" && strings.EqualFold(name, "Cookie") {
				value += "; " + set
			}
			request.Header.Set(name, value)
		}
	}
	return t.next.RoundTrip(request)
}

func sameOrigin(a, b *url.URL) bool {
	port := func(u *url.URL) string {
		if port := u.Port(); port != "" {
			return port
		}
		return map[string]string{"http": "80", "https": "443"}[u.Scheme]
	}
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}
