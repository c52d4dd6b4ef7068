package integration

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// hangUp sends SIGHUP, and ends the test unless the reload's log has outcome.
func (s *server) hangUp(outcome string) (logged string) {
	s.t.Helper()
	before := len(s.log())
	must(s.t, s.process.cmd.Process.Signal(syscall.SIGHUP))
	eventually(s.t, "the reload is logged", func() bool {
		logged = s.log()[before:]
		return strings.Contains(logged, "reloaded the") || strings.Contains(logged, "reload failed")
	})
	if !strings.Contains(logged, outcome) {
		s.t.Fatalf("no %q in:\n%s", outcome, logged)
	}
	return logged
}

// issueCertificate writes cert.pem and key.pem for a name that is not the server's
// address, and returns a client that trusts only that certificate.
func issueCertificate(t *testing.T, dir string) *http.Client {
	t.Helper()
	const name = "repoproxy.invalid"
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{DNSNames: []string{name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	certificate, roots := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), x509.NewCertPool()
	roots.AppendCertsFromPEM(certificate)
	writeFile(t, dir, "cert.pem", string(certificate))
	writeFile(t, dir, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})))
	transport := &http.Transport{ForceAttemptHTTP2: true, TLSClientConfig: &tls.Config{RootCAs: roots, ServerName: name}}
	t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport, Timeout: patience}
}

func TestReloadOverTLSKeepsADownload(t *testing.T) {
	first, _ := repoWithJar(t, "first")
	second, _ := repoWithJar(t, "second")
	added := putArtifact(second, "added", kib)
	large, resume := putArtifact(first, "large", 8*mib), make(chan struct{})
	first.Script(large.path, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(len(large.body)))
		_, _ = w.Write(large.body[:6*mib])
		select {
		case <-resume:
			_, _ = w.Write(large.body[6*mib:])
		case <-r.Context().Done():
		}
	})
	dir := t.TempDir()
	configure := func(upstream, user, deny string) string {
		return writeFile(t, dir, "config.yaml", fmt.Sprintf("tls: {cert: cert.pem, key: key.pem}\nupstreams: [%q]\npolicy: {deny: [%s]}\n"+
			"auth: {anonymous: none, users: [{name: %s, token: %s, can: [read]}]}", upstream, deny, user, tokenFor(user)))
	}
	oldClient := issueCertificate(t, dir)
	s := &server{t: t, dataDir: t.TempDir()}
	s.process = startProcess(t, command(t, "serve", "--listen", "127.0.0.1:0", "--data", s.dataDir, "--config", configure("corp="+first.URL(), "old", "")))
	eventually(t, "the server prints its URL", func() bool { return strings.Contains(s.process.stdout.String(), "https://127.0.0.1:") })
	base := strings.TrimSpace(readFile(t, s.dataDir, "server.url")) + "/maven2/"
	open := func(client *http.Client, user, path string, status int) io.Reader {
		t.Helper()
		request, err := http.NewRequestWithContext(t.Context(), "GET", base+path, nil)
		must(t, err)
		request.Header = asBearer(tokenFor(user))
		answer, err := client.Do(request)
		must(t, err)
		t.Cleanup(func() { answer.Body.Close() })
		if answer.StatusCode != status || answer.ProtoMajor != 2 {
			t.Fatalf("%s for %s: %s %s, want HTTP/2 %d", path, user, answer.Proto, answer.Status, status)
		}
		return answer.Body
	}
	wantCommandsWork := func() {
		t.Helper()
		wantContains(t, run(t, "status", "--data", s.dataDir).wantExit(t, 0).stdout, "corp")
		run(t, "healthcheck", "--data", s.dataDir).wantExit(t, 0)
	}
	wantCommandsWork()
	run(t, "healthcheck", "--server", base).wantExit(t, 1).wantOneLine(t, "certificate")
	open(oldClient, "old", jarPath, 200)
	download := open(oldClient, "old", large.path, 200)

	newClient := issueCertificate(t, dir)
	configure("corp="+second.URL(), "new", "com.acme:lib")
	s.hangUp("reloaded the")

	open(oldClient, "old", jarPath, 401)
	open(newClient, "new", jarPath, 403)
	open(newClient, "new", added.path, 200)
	wantCommandsWork()
	close(resume)
	body, err := io.ReadAll(download)
	must(t, err)
	if !bytes.Equal(body, large.body) {
		t.Errorf("the download has %d bytes, and differs", len(body))
	}

	writeFile(t, dir, "key.pem", "half written")
	configure("corp="+second.URL(), "newer", "")
	s.hangUp("reload failed")
	open(newClient, "newer", added.path, 401)
	wantCommandsWork()
}

func TestBadFileKeepsTheOldConfiguration(t *testing.T) {
	repo, jar := repoWithJar(t, "kept")
	dir := t.TempDir()
	s := startServer(t, withUpstream("corp", repo), withFlags("--config", writeFile(t, dir, "config.yaml", "prefetch: false")))

	writeFile(t, dir, "config.yaml", "policy: {deny: [com.acme]}\ncache:\n  metadata_ttl: soon\n")

	wantContains(t, s.hangUp("reload failed"), "config.yaml:3", "soon")
	s.get(jarPath).wantFile(t, jar)
}

func TestRestingUpstreamRestsAcrossAReload(t *testing.T) {
	repo, _ := repoWithJar(t, "busy")
	repo.Script("", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "600")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	s := startServer(t, withUpstream("corp", repo), withConfig("prefetch: false"))
	refused := s.get(jarPath).status
	repo.Reset()

	s.hangUp("reloaded the")

	s.get(pomPath).wantStatus(t, refused)
	wantContains(t, s.admin("status").stdout, "resting")
	if repo.Total() > 0 {
		t.Errorf("the resting upstream was asked: %v", repo.Requests())
	}
}
