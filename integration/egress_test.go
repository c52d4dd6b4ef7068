package integration

import (
	"net/http"
	"strings"
	"testing"

	"repoproxy/internal/testkit/fakerepo"
)

// hiddenHost is known only to the tests' own forward proxies. Go never sends a
// loopback address through a proxy, so these tests need a name.
const hiddenHost = "repository.invalid"

func TestUpstreamIsReachedThroughHTTPProxy(t *testing.T) {
	t.Parallel()
	forward, jar := repoWithJar(t, "a")
	forward.Script("", func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Host != hiddenHost {
			http.Error(w, "unknown host", http.StatusBadGateway)
			return
		}
		forward.ServeFile(w, r)
	})
	s := startServer(t, withFlags("--upstream", "http://"+hiddenHost),
		withEnv("HTTP_PROXY="+forward.URL(), "NO_PROXY=other.invalid"))

	s.get(jarPath).wantFile(t, jar)
}

func TestTLSUpstreamIsAskedOfHTTPSProxy(t *testing.T) {
	t.Parallel()
	forward := fakerepo.New(t)
	asked := make(chan string, 1)
	forward.Script("", func(w http.ResponseWriter, r *http.Request) {
		select {
		case asked <- r.Method + " " + r.Host:
		default:
		}
		http.Error(w, "no tunnels", http.StatusForbidden)
	})
	s := startServer(t, withFlags("--upstream", "https://"+hiddenHost), withEnv("HTTPS_PROXY="+forward.URL()))

	s.get(jarPath).wantStatus(t, http.StatusServiceUnavailable)
	select {
	case got := <-asked:
		if want := "CONNECT " + hiddenHost + ":443"; got != want {
			t.Errorf("the proxy got %q, want %q", got, want)
		}
	default:
		t.Error("the proxy was not asked")
	}
}

func TestNoProxyExemptsAnUpstream(t *testing.T) {
	t.Parallel()
	// An exempt host is looked up. This label is too long for DNS, so the lookup
	// fails without a query being sent.
	host := strings.Repeat("x", 64) + "." + hiddenHost
	tests := []struct {
		name, noProxy string
		status        int
		proxied       bool
	}{
		{"not listed", "other.invalid", http.StatusOK, true},
		{"listed", "other.invalid," + hiddenHost, http.StatusServiceUnavailable, false},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			forward, _ := repoWithJar(t, "a")
			s := startServer(t, withFlags("--upstream", "hidden=http://"+host),
				withEnv("HTTP_PROXY="+forward.URL(), "NO_PROXY="+tt.noProxy))

			s.get(jarPath).wantStatus(t, tt.status)
			if proxied := forward.Total() > 0; proxied != tt.proxied {
				t.Errorf("the proxy was asked: %t, want %t", proxied, tt.proxied)
			}
		})
	}
}
