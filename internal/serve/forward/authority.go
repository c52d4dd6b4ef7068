package forward

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/elazarl/goproxy"

	"repoproxy/internal/platform"
)

const (
	// authorityFile holds the signing certificate, the root, and the former's key.
	authorityFile = "forward-ca.pem"
	authorityLife = 10 * 365 * 24 * time.Hour
	// renewal is how long before its end a certificate is replaced.
	renewal = 30 * 24 * time.Hour
	// noDomain is reserved, so that permitting it permits no real host.
	noDomain = "invalid"
)

// authority signs for the hosts of the upstreams, and can do so for no others.
//
// Java does not apply the name constraints of a certificate in its trust store.
// So clients trust a root whose key was never saved, and the key on disk is that
// of a constrained certificate below it.
type authority struct {
	signer tls.Certificate
	root   *x509.Certificate

	mu sync.Mutex
	// leaves is bounded by the configuration: only upstreams are intercepted.
	leaves map[endpoint]*tls.Config
}

// ensureAuthority returns the saved authority if it is for exactly these hosts,
// which are sorted, and otherwise replaces it.
func ensureAuthority(dataDir string, hosts []string, log *slog.Logger) (*authority, error) {
	file := filepath.Join(dataDir, authorityFile)
	text, err := os.ReadFile(file)
	isFirst := errors.Is(err, fs.ErrNotExist)
	if err != nil && !isFirst {
		return nil, err
	}
	saved, err := parseAuthority(text)
	var reason string
	switch {
	case err != nil:
		reason = "its file is damaged"
	case !slices.Equal(saved.hosts(), hosts):
		reason = "the upstreams' hosts changed"
	case time.Until(saved.root.NotAfter) < renewal:
		reason = "it expires"
	default:
		return saved, nil
	}
	if text, err = issueAuthority(hosts); err != nil {
		return nil, err
	}
	if err := platform.WriteSecret(file, text); err != nil {
		return nil, err
	}
	if isFirst {
		log.Info("made a certificate authority; clients get it with 'repoproxy setup --forward'", "hosts", hosts)
	} else {
		log.Warn("reissued the certificate authority; clients need 'repoproxy setup --forward' again", "reason", reason, "hosts", hosts)
	}
	return parseAuthority(text)
}

func parseAuthority(text []byte) (*authority, error) {
	signer, err := tls.X509KeyPair(text, text)
	if err != nil {
		return nil, err
	} else if len(signer.Certificate) != 2 {
		return nil, errors.New("expected two certificates")
	}
	root, err := x509.ParseCertificate(signer.Certificate[1])
	if err != nil {
		return nil, err
	}
	signer.Certificate = signer.Certificate[:1]
	return &authority{signer: signer, root: root, leaves: map[endpoint]*tls.Config{}}, nil
}

func (a *authority) hosts() []string {
	hosts := slices.DeleteFunc(slices.Clone(a.root.PermittedDNSDomains), func(name string) bool { return name == noDomain })
	for _, network := range a.root.PermittedIPRanges {
		hosts = append(hosts, network.IP.String())
	}
	slices.Sort(hosts)
	return hosts
}

// issueAuthority returns the content of a new authorityFile.
func issueAuthority(hosts []string) ([]byte, error) {
	rootKey, rootErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	key, keyErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err := errors.Join(rootErr, keyErr); err != nil {
		return nil, err
	}
	name := "repoproxy " + rand.Text()[:8]
	root, signer := constrainedTo(hosts, name+" root", 1), constrainedTo(hosts, name+" signer", 0)
	rootDER, err := x509.CreateCertificate(rand.Reader, root, root, rootKey.Public(), rootKey)
	if err != nil {
		return nil, err
	}
	if root, err = x509.ParseCertificate(rootDER); err != nil { // for its key identifier
		return nil, err
	}
	signerDER, signerErr := x509.CreateCertificate(rand.Reader, signer, root, key.Public(), rootKey)
	keyDER, keyErr := x509.MarshalPKCS8PrivateKey(key)
	return slices.Concat(encodeCertificate(signerDER), encodeCertificate(rootDER),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})), errors.Join(signerErr, keyErr)
}

func encodeCertificate(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}

func constrainedTo(hosts []string, name string, authoritiesBelow int) *x509.Certificate {
	c := &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Now().Add(-24 * time.Hour), NotAfter: time.Now().Add(authorityLife),
		KeyUsage: x509.KeyUsageCertSign, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		IsCA: true, BasicConstraintsValid: true, MaxPathLen: authoritiesBelow, MaxPathLenZero: authoritiesBelow == 0,
		PermittedDNSDomainsCritical: true,
	}
	for _, host := range hosts {
		ip := net.ParseIP(host)
		if v4 := ip.To4(); v4 != nil {
			ip = v4
		}
		if ip == nil {
			c.PermittedDNSDomains = append(c.PermittedDNSDomains, host)
		} else {
			c.PermittedIPRanges = append(c.PermittedIPRanges, &net.IPNet{IP: ip, Mask: net.CIDRMask(8*len(ip), 8*len(ip))})
		}
	}
	// A kind of name that the constraints do not mention is unconstrained.
	if c.PermittedDNSDomains == nil {
		// The empty name excludes all; noDomain is for verifiers that read it otherwise.
		c.PermittedDNSDomains, c.ExcludedDNSDomains = []string{noDomain}, []string{""}
	}
	if c.PermittedIPRanges == nil {
		for _, size := range []int{net.IPv4len, net.IPv6len} {
			c.ExcludedIPRanges = append(c.ExcludedIPRanges, &net.IPNet{IP: make(net.IP, size), Mask: make(net.IPMask, size)})
		}
	}
	return c
}

// serverConfig returns the TLS configuration that poses as target.
func (a *authority) serverConfig(target endpoint, minter *goproxy.ProxyHttpServer) (*tls.Config, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if config := a.leaves[target]; config != nil && time.Until(config.Certificates[0].Leaf.NotAfter) > renewal {
		return config, nil
	}
	minted, err := goproxy.TLSConfigFromCA(&a.signer)(target.String(), &goproxy.ProxyCtx{Proxy: minter})
	if err != nil {
		return nil, err
	}
	a.leaves[target] = &tls.Config{Certificates: minted.Certificates, NextProtos: []string{"http/1.1"}}
	return a.leaves[target], nil
}
