package setup

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"time"

	"github.com/pavlo-v-chernykh/keystore-go/v4"
	"software.sslmate.com/src/go-pkcs12"
)

// storePassword is Java's customary one. It guards nothing, and reading needs none.
const storePassword = "changeit"

// TrustStore returns a keystore of DER certificates. It is JKS, the one format
// that every Java reads without a password.
func TrustStore(authority []byte, roots [][]byte) ([]byte, error) {
	if _, err := x509.ParseCertificate(authority); err != nil {
		return nil, fmt.Errorf("the proxy's certificate authority: %w", err)
	}
	certificates := map[string][]byte{"repoproxy": authority}
	for i, root := range roots {
		certificates[fmt.Sprintf("system-%03d", i)] = root
	}
	store := keystore.New(keystore.WithOrderedAliases())
	for alias, der := range certificates {
		entry := keystore.TrustedCertificateEntry{CreationTime: time.Now(), Certificate: keystore.Certificate{Type: "X.509", Content: der}}
		if err := store.SetTrustedCertificateEntry(alias, entry); err != nil {
			return nil, err
		}
	}
	var file bytes.Buffer
	err := store.Store(&file, []byte(storePassword))
	return file.Bytes(), err
}

// TrustedIn returns the DER certificates that a Java keystore trusts, in a fixed order. The
// password may be empty, unless the store is PKCS #12 with another than the customary one.
func TrustedIn(name, password string) (roots [][]byte, _ error) {
	file, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	// Java reads JKS without a password too, and then only skips the check of its digest.
	store := keystore.New(keystore.WithOrderedAliases())
	_ = store.Load(bytes.NewReader(file), []byte(storePassword))
	for _, alias := range store.Aliases() {
		if entry, err := store.GetTrustedCertificateEntry(alias); err == nil {
			roots = append(roots, entry.Certificate.Content)
		}
	}
	for _, password := range []string{password, "", storePassword} {
		if len(roots) > 0 {
			return roots, nil
		}
		var certificates []*x509.Certificate
		certificates, err = pkcs12.DecodeTrustStore(file, password)
		for _, certificate := range certificates {
			roots = append(roots, certificate.Raw)
		}
	}
	return roots, err
}

// SystemRoots returns the DER certificates of SSL_CERT_FILE or else of the
// system's PEM bundle, and none on a system without one.
func SystemRoots() (roots [][]byte) {
	for _, name := range []string{
		os.Getenv("SSL_CERT_FILE"),
		"/etc/ssl/certs/ca-certificates.crt", // Debian
		"/etc/pki/tls/certs/ca-bundle.crt",   // Red Hat
		"/etc/ssl/ca-bundle.pem",             // SUSE
		"/etc/ssl/cert.pem",                  // Alpine, macOS, BSD
	} {
		text, _ := os.ReadFile(name) // most are absent
		for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
			// One certificate that Java cannot parse would spoil the whole store.
			if _, err := x509.ParseCertificate(block.Bytes); err == nil {
				roots = append(roots, block.Bytes)
			}
		}
		if len(roots) > 0 {
			break
		}
	}
	return roots
}
