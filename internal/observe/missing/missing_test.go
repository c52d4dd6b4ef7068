package missing

import (
	"log/slog"
	"slices"
	"strings"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

func TestOfflineServesTheCacheAndListsTheRest(t *testing.T) {
	const cached, absent, metadata, lacking = "g/a/1-SNAPSHOT/a-1-SNAPSHOT.jar", "g/a/1/a-1.module", "g/a/maven-metadata.xml", "g/b/1/b-1.jar"
	rig := proxytest.New(t, upstream.Config{Name: "a"}, upstream.Config{Name: "b"})
	list := New(rig.Proxy, rig.Store, slog.New(slog.DiscardHandler))
	rig.Proxy.Observe(list.Observe)
	rig.Repos[1].Put(cached, fakerepo.Jar())
	rig.Repos[1].Put(metadata, fakerepo.Metadata("g", "a", "1"))
	rig.Get("/repository/b/" + cached)
	rig.Get("/repository/b/" + metadata)
	rig.Get("/maven2/" + absent)
	routing := rig.Proxy.Routing()
	routing.Offline, routing.MetadataTTL, routing.NotFoundTTL = true, 0, 0
	proxytest.Must(t, rig.Proxy.Reconfigure(routing))
	before := rig.Repos[0].Total() + rig.Repos[1].Total()

	for path, want := range map[string]string{
		"/maven2/" + cached: "PK", "/maven2/" + metadata: "<version>1<", "/maven2/" + absent: "absent from a, b",
		"/maven2/" + lacking + ".sha1": "offline", "/repository/a/" + metadata: "offline",
	} {
		if got := rig.Get(path).Body.String(); !strings.Contains(got, want) {
			t.Errorf("%s: %.100q, want %q", path, got, want)
		}
	}
	wantListed := func(want ...string) {
		t.Helper()
		misses, err := list.Current(t.Context())
		var got []string
		for _, miss := range misses {
			got = append(got, miss.Target())
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("listed %q, error %v; want %q", got, err, want)
		}
	}
	wantListed("/repository/a/"+metadata, lacking)
	_, err := rig.Store.Put(cache.Key{Upstream: "b", Path: lacking}, cache.Record{}, fakerepo.Jar())
	proxytest.Must(t, err)
	wantListed("/repository/a/" + metadata)
	proxytest.Must(t, list.Clear())
	wantListed()
	if sent := rig.Repos[0].Total() + rig.Repos[1].Total() - before; sent > 0 {
		t.Errorf("%d requests went upstream", sent)
	}
}
