package integration

import (
	"encoding/json"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/internal/store/shared"
	"repoproxy/internal/testkit/fakebucket"
	"repoproxy/internal/testkit/fakerepo"
)

// fleet starts replicas that share a fake bucket and a public upstream.
type fleet struct {
	t      *testing.T
	bucket *fakebucket.Server
	public *fakerepo.Repo
}

func newFleet(t *testing.T) fleet {
	t.Parallel()
	return fleet{t, fakebucket.New(t), fakerepo.New(t)}
}

func (f fleet) start(options ...option) *server {
	f.t.Helper()
	return startServer(f.t, append(options, withEnv("REPOPROXY_CACHE_SHARED=s3://maven/fleet", "REPOPROXY_CACHE_S3_ENDPOINT="+f.bucket.URL,
		"REPOPROXY_CACHE_S3_REGION=us-east-1", "REPOPROXY_CACHE_S3_ACCESS_KEY=access", "REPOPROXY_CACHE_S3_SECRET_KEY=secret", "REPOPROXY_PREFETCH=false"))...)
}

// caching starts a replica that hosts nothing.
func (f fleet) caching(options ...option) *server {
	f.t.Helper()
	return f.start(append([]option{withUpstream("public", f.public)}, options...)...)
}

// hosting starts a replica with the hosted upstream "team" above "public".
func (f fleet) hosting(options ...option) teamServer {
	f.t.Helper()
	return teamServer{f.start(append(options, withConfig(teamConfig(f.public, "")))...), f.public}
}

func (f fleet) status(s *server) shared.Status {
	f.t.Helper()
	var status struct{ Shared shared.Status }
	must(f.t, json.Unmarshal([]byte(s.admin("status", "--json").stdout), &status))
	return status.Shared
}

// holdUntilAsked leaves the bucket's reads of a path unanswered until a little after the
// public upstream has been asked for it.
func (f fleet) holdUntilAsked(path string) {
	f.public.Reset()
	f.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		for asked := r.Method != http.MethodGet || !strings.Contains(r.URL.Path, path); !asked && r.Context().Err() == nil; {
			asked = f.public.Count(path) > 0
			time.Sleep(100 * time.Millisecond)
		}
		server.ServeHTTP(w, r)
	})
}

// count counts from now on the requests whose URL has a text.
func (f fleet) count(text string) *atomic.Int64 {
	var requests atomic.Int64
	f.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if strings.Contains(r.URL.String(), text) {
			requests.Add(1)
		}
		server.ServeHTTP(w, r)
	})
	return &requests
}
