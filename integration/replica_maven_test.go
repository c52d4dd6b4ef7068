//go:build clients && s3

package integration

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"sync/atomic"
	"testing"
)

// roundRobin tries the next replica if one gives no answer, as balancers do for a GET.
type roundRobin struct {
	replicas  []*server
	transport *http.Transport
	turn      atomic.Int64
	failovers atomic.Int64
	// before is called with the number of each request.
	before func(turn int64)
}

func (b *roundRobin) RoundTrip(request *http.Request) (response *http.Response, err error) {
	turn := b.turn.Add(1)
	b.before(turn)
	for i := range b.replicas {
		attempt := request.Clone(request.Context())
		attempt.URL.Scheme, attempt.URL.Host = "http", b.replicas[(int(turn)+i)%len(b.replicas)].addr
		if response, err = b.transport.RoundTrip(attempt); err == nil {
			break
		}
		b.failovers.Add(1)
	}
	return response, err
}

func replicaOf(world splitWorld, bucket *s3Server) *server {
	return startServer(bucket.t, withBucket(bucket), withUpstream("corp", world.corp), withUpstream("public", world.public),
		withConfig("cache: {metadata_ttl: 1ms, not_found_ttl: 1ms}"))
}

func TestReplicaThatIsNewServesMavenWithoutUpstreams(t *testing.T) {
	world, bucket := newSplitWorld(t), startS3(t)
	world.server = replicaOf(world, bucket)
	buildWithMaven(t, world)

	world.server.stop()
	world.corp.Stop()
	world.public.Stop()
	world.server = replicaOf(world, bucket)
	buildWithMaven(t, world)
}

func TestReplicaKilledBehindABalancerDoesNotFailMaven(t *testing.T) {
	world, bucket := newSplitWorld(t), startS3(t)
	balancer := &roundRobin{transport: &http.Transport{}}
	defer balancer.transport.CloseIdleConnections()
	for range 3 {
		balancer.replicas = append(balancer.replicas, replicaOf(world, bucket))
	}
	balancer.before = func(turn int64) {
		if turn == 60 {
			balancer.replicas[0].kill()
		}
	}
	front := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(*httputil.ProxyRequest) {}, Transport: balancer})
	defer front.Close()

	world.server = &server{t: t, addr: front.Listener.Addr().String()}
	buildWithMaven(t, world)
	if balancer.failovers.Load() == 0 {
		t.Error("the build never met the dead replica")
	}
}
