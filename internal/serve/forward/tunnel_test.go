package forward

import (
	"net/http"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
)

func repoWithFile(t *testing.T) *fakerepo.Repo {
	repo := fakerepo.New(t)
	repo.Put("file", []byte("content"))
	return repo
}

func TestTunnelsAreBoundedAndEndAtShutdown(t *testing.T) {
	other := repoWithFile(t)
	s := newScene(t, Options{Enabled: true, MaxTunnels: 1}, hostOf(other))
	s.dial().want(407, "CONNECT "+hostOf(other))
	s.dial().want(200, "GET "+other.URL()+"/file", asCI, "Authorization: Bearer theirs")
	if sent := other.Requests()[0].Header; sent.Get("Proxy-Authorization") != "" || sent.Get("Authorization") != "Bearer theirs" {
		t.Errorf("passed on %v, want Authorization and no Proxy-Authorization", sent)
	}
	proxytest.Eventually(t, "the tunnel is free", func() bool { return len(s.proxy.tunnels) == 0 })
	w := s.connect(other, asCI)
	w.want(200, "GET /file")
	s.dial().want(503, "CONNECT "+hostOf(other), asCI)
	s.dial().want(503, "GET "+other.URL()+"/file", asCI)
	proxytest.Must(t, s.proxy.Reconfigure(Rules{}))
	s.dial().want(403, "CONNECT "+hostOf(other), asCI)
	s.stop()
	w.wantClosed()
}

func TestIdleTunnelIsClosed(t *testing.T) {
	other := fakerepo.New(t)
	newScene(t, Options{Enabled: true, TunnelIdle: 20 * time.Millisecond}, hostOf(other)).connect(other, asCI).wantClosed()
}

func TestParentProxyIsUsedAndNeverLoops(t *testing.T) {
	other := repoWithFile(t)
	var first, second atomic.Pointer[url.URL]
	chained := func(next *atomic.Pointer[url.URL]) *scene {
		return newScene(t, Options{Enabled: true, Parent: func(*http.Request) (*url.URL, error) { return next.Load(), nil }}, hostOf(other))
	}
	child, parent := chained(&first), chained(&second)
	first.Store(parseURL(t, "http://"+parent.addr))
	child.dial().want(502, "CONNECT "+hostOf(other), asCI) // the client's token is not the child's to use

	first.Store(parseURL(t, "http://ci:ci@"+parent.addr))
	child.connect(other, asCI).want(200, "GET /file")

	second.Store(parseURL(t, "http://ci:ci@"+child.addr))
	child.dial().want(508, "GET "+other.URL()+"/file", asCI)
	child.dial().want(502, "CONNECT "+hostOf(other), asCI)

	first.Store(parseURL(t, "http://"+child.addr))
	child.connect(other, asCI).want(200, "GET /file")
}

func TestBytesSentWithTheConnectReachTheTunnel(t *testing.T) {
	other := repoWithFile(t)
	w := newScene(t, Options{Enabled: true}, hostOf(other)).dial()
	w.want(200, "CONNECT "+hostOf(other), asCI, "\r\nGET /file HTTP/1.1\r\nHost: other")
	response, err := http.ReadResponse(w.in, nil)
	proxytest.Must(t, err)
	defer response.Body.Close()
	if response.StatusCode != 200 {
		t.Errorf("the request that came with the CONNECT got %s", response.Status)
	}
}
