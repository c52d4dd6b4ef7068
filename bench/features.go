//go:build linux

package main

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha1"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const benchUser = "ci"

// features are what a deployment turns on, for repoproxy and nginx alike. The zero value is none.
type features struct {
	// folder holds the access logs, the certificate and nginx's users. If it is set, requests are logged.
	folder string
	// token, if set, turns on TLS, and is benchUser's password, which each request needs.
	token string
	// keysFile, if set, has a workload with those keys in place of TLS and benchUser. token is then a job's.
	keysFile string
}

// newFeatures has an access log, and if secure also TLS and users.
func (l *lab) newFeatures(secure bool) (f features, err error) {
	files := map[string]string{}
	if secure {
		f.token = rand.Text()
		sum := sha1.Sum([]byte(f.token)) // the cheapest hash that nginx knows
		files["users"] = benchUser + ":{SHA}" + base64.StdEncoding.EncodeToString(sum[:]) + "\n"
		if files["tls.pem"], err = newCertificate(); err != nil {
			return f, err
		}
	}
	f.folder, err = l.newDir("features", files)
	return f, err
}

// newCertificate returns a self-signed certificate and its key.
func newCertificate() (string, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return "", err
	}
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotBefore: time.Now(), NotAfter: time.Now().Add(24 * time.Hour)}
	public, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return "", err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: public})) +
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})), err
}

func (f features) accessLog(label string) string { return filepath.Join(f.folder, label+".log") }

func (f features) scheme() string {
	if f.token != "" && f.keysFile == "" {
		return "https://"
	}
	return "http://"
}

// authorize returns header with the credentials that are needed.
func (f features) authorize(header http.Header) http.Header {
	if f.token == "" {
		return header
	}
	request := http.Request{Header: header.Clone()}
	request.SetBasicAuth(benchUser, f.token)
	return request.Header
}

func (f features) repoproxyConfig() (config string) {
	if f.folder != "" {
		config = fmt.Sprintf("log: {access: %q}\n", f.accessLog("repoproxy"))
	}
	if f.keysFile != "" {
		config += fmt.Sprintf("auth: {anonymous: none, workloads: [{name: job, issuer: %q, keys_file: %q, claims: {sub: job}, grants: [{can: [read]}]}]}\n", benchIssuer, f.keysFile)
	} else if f.token != "" {
		config += fmt.Sprintf("tls: {cert: %[1]q, key: %[1]q}\nauth: {anonymous: none, users: [{name: %s, token: %s}]}\n",
			filepath.Join(f.folder, "tls.pem"), benchUser, f.token)
	}
	return config
}

// nginxSecure has the protocol and cipher that Go chooses on a processor with AES instructions.
const nginxSecure = `listen %s ssl backlog=4096;
    ssl_certificate %[2]q;
    ssl_certificate_key %[2]q;
    ssl_protocols TLSv1.3;
    ssl_conf_command Ciphersuites TLS_AES_128_GCM_SHA256;
    auth_basic maven;
    auth_basic_user_file %q;`

// nginxDirectives go in its server block. The log is as Debian configures it: combined, and unbuffered.
func (f features) nginxDirectives(address string) string {
	listen, log := fmt.Sprintf("listen %s backlog=4096;", address), "access_log off;"
	if f.token != "" {
		listen = fmt.Sprintf(nginxSecure, address, filepath.Join(f.folder, "tls.pem"), filepath.Join(f.folder, "users"))
	}
	if f.folder != "" {
		log = fmt.Sprintf("access_log %q;", f.accessLog("nginx"))
	}
	return listen + "\n    " + log
}

// checkFeatures fails unless the server refuses strangers and has logged a run, as far
// as it should. It empties the log.
func (s *server) checkFeatures(ctx context.Context, w workload, run wrkResult) error {
	if s.token != "" {
		if err := fetch(ctx, s.url()+w.paths[0], w.header); err == nil || !strings.HasSuffix(err.Error(), "401 Unauthorized") {
			return s.failure(errors.Join(errors.New("a request without a password got no 401"), err))
		}
	}
	if s.folder == "" {
		return nil
	}
	if err := pause(ctx, 100*time.Millisecond); err != nil {
		return err
	}
	logged, err := os.ReadFile(s.accessLog(s.label))
	if err != nil {
		return err
	}
	if lines := bytes.Count(logged, []byte("\n")); lines < int(run.Requests) {
		return s.failure(fmt.Errorf("logged %d of %.0f requests", lines, run.Requests))
	}
	return os.Truncate(s.accessLog(s.label), 0)
}
