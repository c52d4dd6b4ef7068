package upstream

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
)

// newTransport returns the transport for one base URL. closeIdle is apart from
// it because retryablehttp would call it after every request that fails.
func newTransport(base *url.URL, config *Config) (_ http.RoundTripper, closeIdle func(), _ error) {
	switch {
	case config.Hosted != nil:
		return config.Hosted, func() {}, nil
	case base.Scheme == "file":
		return newFileTransport(base), func() {}, nil
	case base.Scheme != "http" && base.Scheme != "https", base.Host == "":
		return nil, nil, errors.New("the URL must start with http://, https:// or file://")
	}
	roots, err := trustedRoots(config.CAFile)
	if err != nil {
		return nil, nil, err
	}
	transport := &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		DialContext:            (&net.Dialer{Timeout: 5 * time.Second}).DialContext,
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
	return &identify{transport, base, config}, transport.CloseIdleConnections, nil
}

// trustedRoots returns nil, which stands for the system's, if there is no file.
func trustedRoots(caFile string) (*x509.CertPool, error) {
	if caFile == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(caFile)
	if err != nil {
		return nil, err
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", caFile)
	}
	return roots, nil
}

// identify adds headers hop by hop, so that secrets go to the configured origin
// only. On the request itself, net/http would copy them to redirects' hosts.
type identify struct {
	next   http.RoundTripper
	origin *url.URL
	config *Config
}

func (t *identify) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.Header.Del("Referer")
	request.Header.Set("User-Agent", t.config.UserAgent)
	request.Header.Set("Accept", "*/*")
	request.Header.Set("Accept-Encoding", "identity")
	if sameOrigin(request.URL, t.origin) {
		if t.config.Username != "" || t.config.Password != "" {
			request.SetBasicAuth(t.config.Username, t.config.Password)
		}
		for name, value := range t.config.Headers {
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

const maxRedirects = 10

func checkRedirect(next *http.Request, via []*http.Request) error {
	switch {
	case redirectsToDirectory(next.Response):
		return http.ErrUseLastResponse // a rate limiter counts directory pages as scraping
	case len(via) >= maxRedirects:
		return permanentError{fmt.Errorf("redirected more than %d times", maxRedirects)}
	case via[len(via)-1].URL.Scheme == "https" && next.URL.Scheme != "https":
		return permanentError{errors.New("refused a redirect from https to http")}
	}
	return nil
}

// redirectsToDirectory recognises a file name that turns out to be a directory,
// and metadata that is redirected to a listing. A target with a query is more
// likely a login page, which must not pass for an absence.
func redirectsToDirectory(response *http.Response) bool {
	target, err := response.Location()
	from := response.Request.URL
	if err != nil || response.StatusCode/100 != 3 || target.RawQuery != "" || strings.HasSuffix(from.Path, "/") {
		return false
	}
	if target.Path == from.Path+"/" {
		return true
	}
	name, dir := path.Base(from.Path), strings.TrimSuffix(target.Path, "index.html")
	if name != layout.MavenMetadata && name != layout.RepoMetadata {
		return false
	}
	return path.Base(dir) == path.Base(path.Dir(from.Path)) || strings.HasSuffix(dir, "/") && target.Host == from.Host
}
