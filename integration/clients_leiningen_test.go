//go:build clients

package integration

import (
	"crypto/x509"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// leiningenDeployer leaves on Leiningen's signing of releases and its refusal of plain HTTP.
func leiningenDeployer(t *testing.T, s teamServer) deployer {
	w := emptyWorkstation(t, "leiningen").asCI()
	w.makeSigningKey()
	certificate, key := loopbackCertificate(t)
	url := "https://" + s.addr
	writeFile(t, w.home, ".lein/profiles.clj", fmt.Sprintf(`{:user {:certificates [%q] :mirrors {#".+" {:name "repoproxy" :url %q}}}}`,
		certificate, url+allURL))
	return func(version, content string) []byte {
		w.write("resources/content.txt", content)
		w.write("project.clj", fmt.Sprintf(`(defproject com.acme/lib %q
  :deploy-repositories [["team" {:url %q :username "ci" :password :env/repoproxy_token}]])`, version, url+teamURL))
		s.restart("REPOPROXY_TLS_CERT="+certificate, "REPOPROXY_TLS_KEY="+key)
		w.run("lein", "deploy", "team")
		s.restart()

		jar := "target/lib-" + version + ".jar"
		if !strings.HasSuffix(version, "-SNAPSHOT") {
			signature := s.text("com/acme/lib/" + version + "/lib-" + version + ".jar.asc")
			w.run("gpg", "--verify", writeFile(t, w.home, "served.asc", signature), jar)
		}
		return []byte(readFile(t, w.project, jar))
	}
}

// restart starts the server again, with further variables for that run only.
func (s *server) restart(env ...string) {
	s.t.Helper()
	s.stop()
	usual := s.env
	s.env = slices.Concat(usual, env)
	s.start()
	s.env = usual
}

// makeSigningKey gives the workstation a keyring with one key, which has no passphrase.
func (w *workstation) makeSigningKey() {
	w.t.Helper()
	keyring, err := os.MkdirTemp("", "gpg") // a test's own folder can be too long a path for the agent's socket
	must(w.t, err)
	w.t.Cleanup(func() { _ = os.RemoveAll(keyring) })
	w.env = append(w.env, "GNUPGHOME="+keyring)
	w.t.Cleanup(func() { w.run("gpgconf", "--kill", "gpg-agent") }) // that of this keyring only
	w.run("gpg", "--batch", "--passphrase", "", "--quick-generate-key", "ci@example.invalid", "ed25519")
}

// loopbackCertificate returns the PEM files of a self-signed certificate for 127.0.0.1.
func loopbackCertificate(t *testing.T) (certificateFile, keyFile string) {
	t.Helper()
	certificate := certificateFor(t)
	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	must(t, err)
	return writePEM(t, "CERTIFICATE", certificate.Certificate[0]), writePEM(t, "PRIVATE KEY", key)
}
