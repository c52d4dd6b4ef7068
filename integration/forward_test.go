package integration

import (
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

func TestForwardSetupFollowsAReload(t *testing.T) {
	repo, dir := fakerepo.NewTLS(t), t.TempDir()
	configure := func(url string) string {
		return writeFile(t, dir, "config.yaml", "forward: {enabled: true, intercept: true}\nupstreams: [{name: only, url: '"+url+"'}]")
	}
	s := startServer(t, withFlags("--config", configure(repo.URL())))
	store := filepath.Join(dir, "trust.jks")
	flags := s.admin("setup", "--forward", "--truststore", store).wantExit(t, 0).stdout
	if !strings.HasPrefix(flags, "-Dhttp.proxyHost=127.0.0.1 ") || !strings.Contains(flags, "trustStore="+store) {
		t.Errorf("flags: %s", flags)
	}
	s.admin("setup", "maven", "--forward", "--truststore", filepath.Join(dir, "a b")).wantExit(t, 1).wantOneLine(t, "--truststore")
	s.request(http.MethodGet, "/forward/truststore.jks", nil).wantStatus(t, http.StatusOK)
	before := s.request(http.MethodGet, "/forward/ca.pem", nil).wantStatus(t, http.StatusOK).body

	configure(strings.Replace(repo.URL(), "127.0.0.1", "localhost", 1))
	must(t, s.process.cmd.Process.Signal(syscall.SIGHUP))
	eventually(t, "the server has reloaded", func() bool { return strings.Contains(s.log(), "reloaded the configuration") })

	wantContains(t, s.log(), "setup --forward' again")
	if after := s.request(http.MethodGet, "/forward/ca.pem", nil).wantStatus(t, http.StatusOK).body; after == before || strings.Contains(after, "KEY-") {
		t.Errorf("want a new certificate and no key, got:\n%s", after)
	}
	s.stop()
}

func TestForwardTunnelEntriesAreChecked(t *testing.T) {
	for entry, exitCode := range map[string]int{"*.repo.test:443": 0, "[::1]:80": 0, "repo.test": 1, "*:443": 1, "repo.test:0": 1, "https://repo.test": 1} {
		run(t, "check", "--config", writeFile(t, t.TempDir(), "config.yaml", "forward: {tunnel: ['"+entry+"']}")).wantExit(t, exitCode)
	}
}
