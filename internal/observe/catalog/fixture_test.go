package catalog

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"

	"repoproxy/cache"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fixture is a catalog over the upstreams "central" and "corp". A warning fails its test.
type fixture struct {
	*Catalog
	t   testing.TB
	rig *proxytest.Rig
}

type failOnWrite struct{ t testing.TB }

func (f failOnWrite) Write(p []byte) (int, error) {
	f.t.Errorf("logged: %.500s", p)
	return len(p), nil
}

func newFixture(t testing.TB) *fixture { return newFixtureWith(t, cache.Options{}) }

func newFixtureWith(t testing.TB, opts cache.Options) *fixture {
	f := &fixture{t: t, rig: proxytest.NewWithCache(t, opts, upstream.Config{Name: "central"}, upstream.Config{Name: "corp"})}
	f.open()
	t.Cleanup(func() { f.Close() })
	return f
}

func (f *fixture) open() {
	f.Catalog = Open(f.rig.Store, f.rig.Proxy, nil, slog.New(slog.NewTextHandler(failOnWrite{f.t}, nil)))
	f.rig.Proxy.Observe(f.Observe)
}

// halt stops the worker as a kill would, with nothing saved.
func (f *fixture) halt() {
	f.stop()
	<-f.done
}

// all waits for the worker, and shows everything.
func (f *fixture) all() View {
	f.t.Helper()
	ctx, cancel := context.WithTimeout(f.t.Context(), 8*time.Minute)
	defer cancel()
	if f.Await(ctx); f.Behind() {
		f.t.Fatal("the catalog did not catch up")
	}
	return f.View(func(string) bool { return true })
}

func idIn(repository, coords string) ID {
	parts := strings.Split(coords, ":")
	return ID{repository, parts[0], parts[1], parts[2]}
}

func pomKey(repository, coords string) cache.Key {
	id := idIn(repository, coords)
	return id.file(id.Artifact + "-" + id.Version + ".pom")
}

func (f *fixture) putFile(key cache.Key, body string) {
	f.t.Helper()
	_, err := f.store.Put(key, cache.Record{}, []byte(body))
	proxytest.Must(f.t, err)
}

// put caches a POM from central.
func (f *fixture) put(coords string, elements ...string) {
	f.t.Helper()
	f.putFile(pomKey("central", coords), project(coords, elements...))
}

func (f *fixture) version(coords string) Version {
	f.t.Helper()
	v, ok := f.all().Version(idIn("", coords))
	if !ok {
		f.t.Fatalf("%s is not in the catalog", coords)
	}
	return v
}

// dump returns every entry of every table.
func (f *fixture) dump() map[string]any {
	f.all()
	entries := map[string]any{}
	for _, table := range []string{"versions", "artifacts", "texts", "digests", "references", "waiting", "lenders", "requested"} {
		proxytest.Must(f.t, cache.NewTable[any](f.store, "c."+table, 0).Scan("", func(key string, value any) bool {
			entries[table+" "+key] = value
			return true
		}))
	}
	return entries
}

// tag nests content in the elements of a path such as "scm/url".
func tag(path string, content ...string) string {
	name, below, nested := strings.Cut(path, "/")
	if nested {
		content = []string{tag(below, content...)}
	}
	return fmt.Sprintf("<%s>%s</%s>", name, strings.Join(content, ""), name)
}

func gav(coords string) string {
	id := idIn("", coords)
	return tag("groupId", id.Group) + tag("artifactId", id.Artifact) + tag("version", id.Version)
}

func project(coords string, elements ...string) string {
	return tag("project", gav(coords), strings.Join(elements, ""))
}

func parent(coords string) string { return tag("parent", gav(coords)) }

func dep(coords string, elements ...string) string {
	return tag("dependency", gav(coords), strings.Join(elements, ""))
}

func needs(coords string, elements ...string) string {
	return tag("dependencies", dep(coords, elements...))
}

func imports(coords string) string {
	return tag("dependencyManagement", needs(coords, tag("type", "pom"), tag("scope", "import")))
}

func wantEqual[T any](t testing.TB, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func found(t testing.TB, v View, query string) (all []string) {
	t.Helper()
	page, err := v.Search(t.Context(), query, 0, 1000)
	proxytest.Must(t, err)
	for _, m := range page.Items {
		all = append(all, m.String())
	}
	return all
}

// users gives each use as its coordinates and chain.
func users(t testing.TB, v View, coords string, transitive bool) (all []string) {
	t.Helper()
	id := idIn("", coords)
	uses, err := v.UsedBy(t.Context(), id.Group, id.Artifact, id.Version, transitive)
	proxytest.Must(t, err)
	for _, use := range uses {
		all = append(all, use.String()+" > "+strings.Join(use.Chain, " > "))
	}
	return all
}
