package warm_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
)

// warmAgainst warms one file through a scripted stand-in for the server.
func warmAgainst(ctx context.Context, t *testing.T, server *fakerepo.Repo) (warm.Report, error) {
	t.Helper()
	var input warm.Input
	proxytest.Must(t, input.AddArgument("g/a/1/a-1.jar"))
	return warm.Run(ctx, &input, warm.Options{Server: server.URL(), HTTP: &http.Client{}, Tag: "t", Repository: "r"})
}

func TestUnavailableIsRetriedAFewTimes(t *testing.T) {
	for failures, wantProblems := range map[int32]int{2: 0, 100: 1} {
		server := fakerepo.New(t)
		var asked atomic.Int32
		server.Script("tag/t/repository/r/g/a/1/a-1.jar", func(w http.ResponseWriter, _ *http.Request) {
			if asked.Add(1) <= failures {
				http.Error(w, "busy", http.StatusServiceUnavailable)
			}
		})
		report, err := warmAgainst(t.Context(), t, server)
		proxytest.Must(t, err)
		if len(report.Problems) != wantProblems || wantProblems > 0 && report.Problems[0].Absent {
			t.Errorf("after %d failures: %+v", failures, report.Problems)
		}
		if agent := server.Requests()[0].Header.Get("User-Agent"); !strings.HasPrefix(agent, "repoproxy/") {
			t.Errorf("User-Agent %q leaves prefetch on", agent)
		}
	}
}

func TestARefusedTokenEndsTheRun(t *testing.T) {
	server := fakerepo.New(t)
	server.Script("", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) })
	if _, err := warmAgainst(t.Context(), t, server); err == nil || !strings.Contains(err.Error(), "--token") {
		t.Errorf("got %v, want advice on the token", err)
	}
}

func TestAStoppedServerEndsTheRun(t *testing.T) {
	server := fakerepo.New(t)
	server.Stop()
	if _, err := warmAgainst(t.Context(), t, server); err == nil || !strings.Contains(err.Error(), "no answer") {
		t.Errorf("got %v, want no answer", err)
	}
}

func TestCancellingEndsTheRun(t *testing.T) {
	server := fakerepo.New(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	server.Script("", func(_ http.ResponseWriter, r *http.Request) {
		cancel()
		<-r.Context().Done()
	})
	if _, err := warmAgainst(ctx, t, server); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want cancellation", err)
	}
}
