package forward

import (
	"crypto/x509"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"repoproxy/internal/testkit/proxytest"
)

func TestAuthorityCannotSignForAnotherHost(t *testing.T) {
	log := slog.New(slog.DiscardHandler)
	for _, own := range []string{"repo.test", "127.0.0.1", "::1"} {
		ca, err := ensureAuthority(t.TempDir(), []string{own}, log)
		proxytest.Must(t, err)
		// Like Java, heed no constraint on the root.
		anchor := *ca.root
		anchor.PermittedDNSDomains, anchor.ExcludedDNSDomains, anchor.PermittedIPRanges, anchor.ExcludedIPRanges = nil, nil, nil, nil
		roots, intermediates := x509.NewCertPool(), x509.NewCertPool()
		roots.AddCert(&anchor)
		intermediates.AddCert(ca.signer.Leaf)
		for _, host := range []string{"repo.test", "other.test", "127.0.0.1", "127.0.0.2", "::1"} {
			config, err := ca.serverConfig(endpoint{host, "443"}, newDispatcher(log))
			proxytest.Must(t, err)
			_, err = config.Certificates[0].Leaf.Verify(x509.VerifyOptions{DNSName: host, Roots: roots, Intermediates: intermediates})
			if (err == nil) != (host == own) {
				t.Errorf("the authority of %s signing for %s: %v", own, host, err)
			}
		}
	}
}

func TestAuthorityIsKeptUntilItsHostsChange(t *testing.T) {
	var logged strings.Builder
	dir := t.TempDir()
	ensure := func(hosts ...string) *x509.Certificate {
		ca, err := ensureAuthority(dir, hosts, slog.New(slog.NewTextHandler(&logged, nil)))
		proxytest.Must(t, err)
		return ca.root
	}
	first := ensure("127.0.0.1", "repo.test")
	if !first.Equal(ensure("127.0.0.1", "repo.test")) || strings.Contains(logged.String(), "again") {
		t.Error("reissued for the same hosts")
	}
	if first.Equal(ensure("127.0.0.1")) || !strings.Contains(logged.String(), "setup --forward' again") {
		t.Errorf("not reissued, or not said: %s", &logged)
	}
	info, err := os.Stat(filepath.Join(dir, authorityFile))
	proxytest.Must(t, err)
	if info.Mode().Perm() != 0o600 {
		t.Errorf("the key has mode %v", info.Mode())
	}
}
