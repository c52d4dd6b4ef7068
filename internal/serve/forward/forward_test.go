package forward

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"repoproxy/internal/serve/auth"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
)

func TestOneInterceptedConnectionCarriesEveryKindOfAnswer(t *testing.T) {
	s := newScene(t, Options{Enabled: true, Intercept: true})
	w, jar := s.intercepted(s.secure, asCI), string(fakerepo.Jar("secure"))
	w.want(200, "HEAD /repo"+jarPath)
	header, first := w.want(200, "GET /repo"+jarPath, "Authorization: Bearer for-the-real-repository")
	w.want(304, "GET /repo"+jarPath, "If-None-Match: "+header.Get("ETag"))
	w.want(404, "GET /repo/com/acme/absent/1/absent-1.pom")
	s.secure.Stop()
	if _, second := w.want(200, "GET /repo"+jarPath); first != jar || second != jar {
		t.Errorf("got %q and %q, want the jar twice", first, second)
	}
	for _, request := range s.secure.Requests() {
		if request.Header.Get("Authorization")+request.Header.Get("Proxy-Authorization") != "" {
			t.Errorf("a client's credentials reached the upstream: %v", request)
		}
	}
	s.stop()
	w.wantClosed()
}

func TestRefusals(t *testing.T) {
	other := fakerepo.New(t)
	s := newScene(t, Options{Enabled: true})
	file := "GET " + s.plain.URL() + "/repo" + jarPath
	for _, c := range []struct {
		status              int
		line, header, about string
	}{
		{407, file, "Authorization: Bearer ci", "token"},
		{407, file, "Proxy-Authorization: Bearer wrong", "wrong"},
		{407, "CONNECT " + hostOf(s.secure), "Accept: */*", "token"},
		{403, file, "Proxy-Authorization: Bearer uploader", "lacks"},
		{403, "GET " + s.secure.URL() + "/repo" + jarPath, "Proxy-Authorization: Bearer partner", "only"},
		{403, "CONNECT " + hostOf(s.secure), asCI, "forward.intercept"},
		{403, "CONNECT " + hostOf(s.plain), asCI, "forward.tunnel"},
		{403, "CONNECT " + hostOf(other), asCI, "forward.tunnel"},
		{403, "GET " + other.URL() + "/healthz", asCI, "no upstream"},
		{403, "GET " + s.plain.URL() + "/repository" + jarPath, asCI, "no upstream"},
		{403, "GET " + s.plain.URL() + "/repo/%2e%2e/private", asCI, "no upstream"},
		{400, "GET " + s.plain.URL() + "/repo/a/../b", asCI, ""},
		{405, "DELETE " + s.plain.URL() + "/repo" + jarPath, asCI, "DELETE"},
	} {
		header, body := s.dial().want(c.status, c.line, c.header)
		if !strings.Contains(body, c.about) || (c.status == 407) != strings.HasPrefix(header.Get("Proxy-Authenticate"), "Basic") {
			t.Errorf("%s: %v %q, want a word of %q, and a challenge only with 407", c.line, header, body, c.about)
		}
	}
	if n := other.Total() + s.plain.Total() + s.secure.Total(); n != 0 {
		t.Errorf("%d refused requests were relayed", n)
	}
	s.dial().want(200, file, "Proxy-Authorization: Bearer partner")
}

func TestDisabledProxyServesOnlyItsOwnURLs(t *testing.T) {
	s := newScene(t, Options{Intercept: true})
	s.dial().want(403, "CONNECT "+hostOf(s.secure), asCI)
	s.dial().want(403, "GET "+s.plain.URL()+"/repository/plain"+jarPath, asCI, "Authorization: Bearer ci")
	s.dial().want(200, "GET http://"+s.addr+"/repository/plain"+jarPath, "Authorization: Bearer ci")
	s.dial().want(404, "GET /forward/ca.pem", "Authorization: Bearer ci")
}

func TestEachInnerRequestIsChecked(t *testing.T) {
	s := newScene(t, Options{Enabled: true, Intercept: true})
	s.intercepted(s.secure, "Proxy-Authorization: Bearer partner").want(403, "GET /repo"+jarPath)
	w := s.intercepted(s.secure, asCI)
	for _, line := range []string{
		"GET /healthz", "GET /repo/../private", "CONNECT " + w.host,
		"GET " + s.plain.URL() + "/repo" + jarPath, "GET " + s.untrusted.URL() + "/repo" + jarPath,
	} {
		w.want(403, line)
	}
	w.host = hostOf(s.untrusted)
	w.want(403, "GET /repo"+jarPath)
	w.host = hostOf(s.secure)
	w.want(200, "GET /repo"+jarPath)
	s.guard.Reconfigure(auth.Rules{})
	w.want(407, "GET /repo"+jarPath)
	w.wantClosed()
}

func TestUntrustedUpstreamFails(t *testing.T) {
	s := newScene(t, Options{Enabled: true, Intercept: true})
	if _, body := s.intercepted(s.untrusted, asCI).want(503, "GET /repo"+jarPath); !strings.Contains(body, "certificate") {
		t.Errorf("body %q does not blame the certificate", body)
	}
}

func TestCorruptLargeFileNeverEndsCleanly(t *testing.T) {
	s := newScene(t, Options{Enabled: true, Intercept: true})
	for repo, w := range map[*fakerepo.Repo]*wire{s.secure: s.intercepted(s.secure, asCI), s.plain: s.dial()} {
		repo.SetChecksums(fakerepo.SidecarsOnly)
		repo.Put("repo"+jarPath, fakerepo.Jar("filler="+strings.Repeat("x", 8<<20)))
		repo.Put("repo"+jarPath+".sha1", []byte(strings.Repeat("a", 40)))
		response, err := w.send("GET "+repo.URL()+"/repo"+jarPath, asCI)
		proxytest.Must(t, err)
		if _, err := io.Copy(io.Discard, response.Body); err == nil && response.StatusCode != http.StatusBadGateway {
			t.Errorf("%s: status %d ended cleanly", repo.URL(), response.StatusCode)
		}
	}
}

func TestMatching(t *testing.T) {
	r := newRoutes(Rules{Tunnel: []string{"*.Cdn.test:443"}, Bases: []Base{
		{"root", parseURL(t, "https://repo.test")}, {"deep", parseURL(t, "https://repo.test:443/a/b")},
	}})
	for target, want := range map[string]string{
		"https://REPO.test/a/b/c": "/repository/deep/c", "https://repo.test/a/bc": "/repository/root/a/bc",
		"http://repo.test:443/a": "", "https://repo.test:8443/a": "",
	} {
		if got, ok := r.localURL(parseURL(t, target)); ok != (want != "") || ok && got.Path != want {
			t.Errorf("%s leads to %v, want %q", target, got, want)
		}
	}
	for target, want := range map[endpoint]bool{{"a.b.cdn.test", "443"}: true, {"cdn.test", "443"}: false, {"xcdn.test", "443"}: false, {"a.cdn.test", "80"}: false} {
		if r.tunnels(target) != want {
			t.Errorf("tunnels(%s) is not %v", target, want)
		}
	}
}
