package integration

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

const (
	centralURL = "https://repo.maven.apache.org/maven2"
	googleURL  = "https://dl.google.com/dl/android/maven2"
	portalURL  = "https://plugins.gradle.org/m2"
	jitpackURL = "https://jitpack.io"
	// vendorURL is that of a repository that no preset knows.
	vendorURL = "https://repo.vendor.test/releases"
	// portalFilesURL is where the Portal sends clients for the files that it has.
	portalFilesURL = "https://plugins-artifacts.gradle.org/signed"
)

// publicRepos stands in for the public repositories, under their real names. Clients reach
// them through an HTTPS proxy on loopback, which leads nowhere else.
type publicRepos struct {
	central, google, portal, jitpack, vendor *fakerepo.Repo
	proxy                                    *httptest.Server
	// certificate, in DER, is that of every host, and its own authority.
	certificate []byte
	// down takes all but the vendor's repository off the network.
	down atomic.Bool
}

func startPublicRepos(t *testing.T) *publicRepos {
	t.Helper()
	p := &publicRepos{central: fakerepo.New(t), google: fakerepo.New(t), portal: fakerepo.New(t), jitpack: fakerepo.New(t), vendor: fakerepo.New(t)}
	p.central.SetListings(true)
	for _, repo := range []*fakerepo.Repo{p.google, p.portal, p.jitpack} {
		repo.SetChecksums(fakerepo.SidecarsOnly)
	}
	p.portal.Script("", func(w http.ResponseWriter, r *http.Request) {
		if has(p.portal, r) {
			http.Redirect(w, r, portalFilesURL+r.URL.EscapedPath()+"?signature=1", http.StatusSeeOther)
		} else {
			http.Redirect(w, r, centralURL+r.URL.EscapedPath(), http.StatusSeeOther)
		}
	})
	p.jitpack.Script("", func(w http.ResponseWriter, r *http.Request) {
		if !has(p.jitpack, r) && strings.HasPrefix(r.URL.Path, "/com/github/") && !strings.HasPrefix(r.URL.Path, "/com/github/acme/") {
			w.Header().Set("WWW-Authenticate", `Basic realm="JitPack"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		p.jitpack.ServeFile(w, r)
	})
	p.listen(t, map[string]http.Handler{
		centralURL: p.central, "https://repo1.maven.org/maven2": p.central, googleURL: p.google,
		portalURL: p.portal, portalFilesURL: http.HandlerFunc(p.portal.ServeFile), jitpackURL: p.jitpack, vendorURL: p.vendor,
	})
	return p
}

func has(repo *fakerepo.Repo, r *http.Request) bool {
	probe := httptest.NewRecorder()
	repo.ServeFile(probe, r)
	return probe.Code != http.StatusNotFound
}

func (p *publicRepos) listen(t *testing.T, sites map[string]http.Handler) {
	t.Helper()
	mux, hosts := http.NewServeMux(), []string{}
	for address, site := range sites {
		host, path, _ := strings.Cut(strings.TrimPrefix(address, "https://")+"/", "/")
		hosts = append(hosts, host)
		mux.HandleFunc(host+"/"+path, func(w http.ResponseWriter, r *http.Request) {
			if p.down.Load() && address != vendorURL {
				panic(http.ErrAbortHandler)
			}
			http.StripPrefix(strings.TrimSuffix("/"+path, "/"), site).ServeHTTP(w, r)
		})
	}
	certificate := certificateFor(t, hosts...)
	web := httptest.NewUnstartedServer(mux)
	web.TLS, p.certificate = &tls.Config{Certificates: []tls.Certificate{certificate}}, certificate.Certificate[0]
	web.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	web.StartTLS()
	var tunnels sync.WaitGroup
	p.proxy = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodConnect || !slices.Contains(hosts, r.URL.Hostname()) {
			t.Errorf("%s %s leads off the stand-ins", r.Method, r.URL)
			http.Error(w, "no route", http.StatusBadGateway)
			return
		}
		if client, _, err := http.NewResponseController(w).Hijack(); err == nil {
			tunnels.Go(func() { tunnelTo(web.Listener.Addr().String(), client) })
		}
	}))
	t.Cleanup(func() {
		p.proxy.Close()
		web.CloseClientConnections()
		web.Close()
		tunnels.Wait()
	})
}

func tunnelTo(address string, client net.Conn) {
	defer client.Close()
	remote, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	_, _ = io.WriteString(client, "HTTP/1.1 200 OK\r\n\r\n")
	var sending sync.WaitGroup
	sending.Go(func() { _, _ = io.Copy(remote, client); remote.Close() })
	_, _ = io.Copy(client, remote)
	client.Close()
	sending.Wait()
}

// certificateFor makes a self-signed certificate for 127.0.0.1 and the hosts.
func certificateFor(t *testing.T, hosts ...string) tls.Certificate {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "repoproxy"}, DNSNames: hosts, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}
}

func writePEM(t *testing.T, kind string, der []byte) string {
	t.Helper()
	return writeFile(t, t.TempDir(), "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
}

// withPublic lets the server reach the stand-ins. Only Unix reads SSL_CERT_FILE, and macOS does not.
func withPublic(t *testing.T, p *publicRepos) option {
	t.Helper()
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		t.Skip("the server cannot be made to trust the stand-ins without a configuration")
	}
	return withEnv("HTTPS_PROXY="+p.proxy.URL, "SSL_CERT_FILE="+writePEM(t, "CERTIFICATE", p.certificate))
}
