package proxy

import (
	"bytes"
	"context"
	"crypto/sha1"
	"encoding/hex"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"repoproxy/cache"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/upstream"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	jar      = "com/acme/lib/1.0/lib-1.0.jar"
	pom      = "com/acme/lib/1.0/lib-1.0.pom"
	otherJar = "com/acme/other/1.0/other-1.0.jar"
	metadata = "com/acme/lib/maven-metadata.xml"
	snapshot = "com/acme/lib/2.0-SNAPSHOT/lib-2.0-SNAPSHOT.jar"
)

// rig is a proxy over a real store and fake upstreams, named a, b, c and so on.
type rig struct {
	t       *testing.T
	repos   []*fakerepo.Repo
	configs []upstream.Config
	routing Routing
	options Options
	cache   cache.Options

	proxy  *Proxy
	store  *cache.Store
	server *httptest.Server
	log    syncBuffer
}

// newRig starts the upstreams, lets each of tweaks change the settings, and starts the proxy.
func newRig(t *testing.T, upstreams int, tweaks ...func(*rig)) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{t: t, routing: Routing{MetadataTTL: time.Hour, NotFoundTTL: time.Hour}, options: Options{Memory: 32 << 20, Timing: unhurried()}}
	log := slog.New(slog.NewTextHandler(&r.log, nil))
	r.cache, r.options.Logger = cache.Options{Dir: t.TempDir(), Logger: log}, log
	for i := range upstreams {
		repo := fakerepo.New(t)
		r.repos = append(r.repos, repo)
		r.configs = append(r.configs, upstream.Config{Name: string(rune('a' + i)), URL: repo.URL(), Logger: log, Timing: upstream.Timing{Trial: 200 * time.Millisecond}})
	}
	for _, tweak := range tweaks {
		tweak(r)
	}
	r.start()
	t.Cleanup(func() {
		if r.stop(); t.Failed() {
			t.Log("log:\n" + r.log.String())
		}
	})
	return r
}

// unhurried are limits that no pause of the machine reaches. A test shortens only the
// one that is to run out, and only while it has an upstream hang.
func unhurried() Timing {
	return Timing{Answer: time.Hour, Patience: time.Hour, Refresh: time.Hour, HeadStart: time.Hour}
}

// expireAtOnce makes everything that can expire do so.
func expireAtOnce(r *rig) { r.routing.MetadataTTL, r.routing.NotFoundTTL = 0, 0 }

func (r *rig) start() {
	r.t.Helper()
	var err error
	r.store, err = cache.Open(r.cache)
	must(r.t, err)
	r.options.Store, r.options.Routing = r.store, r.buildRouting()
	r.proxy, err = New(r.options)
	must(r.t, err)
	r.server = httptest.NewServer(r.proxy)
}

func (r *rig) buildRouting() Routing {
	routing := r.routing
	for _, config := range r.configs {
		u, err := upstream.New(config)
		must(r.t, err)
		r.t.Cleanup(u.Close)
		routing.Upstreams = append(routing.Upstreams, u)
	}
	return routing
}

func (r *rig) reconfigure() { must(r.t, r.proxy.Reconfigure(r.buildRouting())) }

func (r *rig) stop() {
	r.server.CloseClientConnections()
	r.server.Close()
	over, cancel := context.WithCancel(context.Background())
	cancel()
	r.proxy.Close(over)
	must(r.t, r.store.Close())
}

func (r *rig) restart() {
	r.stop()
	r.start()
}

// result is a response read to its end. err is set if it did not end cleanly.
type result struct {
	t      *testing.T
	what   string
	status int
	header http.Header
	body   []byte
	err    error
}

// begin returns at the headers. A path without a leading slash is under /maven2/.
func (r *rig) begin(ctx context.Context, method, path string, headers ...string) (*http.Response, error) {
	if !strings.HasPrefix(path, "/") {
		path = "/maven2/" + path
	}
	request, err := http.NewRequestWithContext(ctx, method, r.server.URL+path, nil)
	if err != nil {
		return nil, err
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
	}
	return r.server.Client().Transport.RoundTrip(request)
}

func (r *rig) do(method, path string, headers ...string) result {
	ctx, cancel := context.WithTimeout(r.t.Context(), time.Minute)
	defer cancel()
	got := result{t: r.t, what: method + " " + path}
	response, err := r.begin(ctx, method, path, headers...)
	if got.err = err; err == nil {
		defer response.Body.Close()
		got.status, got.header = response.StatusCode, response.Header
		got.body, got.err = io.ReadAll(response.Body)
	}
	return got
}

func (r *rig) get(path string, headers ...string) result {
	return r.do(http.MethodGet, path, headers...)
}

func (got result) wantStatus(status int) result {
	got.t.Helper()
	if got.status != status || got.err != nil {
		got.t.Errorf("%s: status %d, error %v, body %.200q; want status %d", got.what, got.status, got.err, got.body, status)
	}
	return got
}

func (got result) wantBody(body []byte) result {
	got.t.Helper()
	if got.err != nil || got.status/100 != 2 || !bytes.Equal(got.body, body) {
		got.t.Errorf("%s: status %d, error %v, %d bytes %.100q; want %d bytes %.100q", got.what, got.status, got.err, len(got.body), got.body, len(body), body)
	}
	return got
}

func (got result) wantText(parts ...string) result {
	got.t.Helper()
	for _, part := range parts {
		if unwanted, ok := strings.CutPrefix(part, "!"); ok == bytes.Contains(got.body, []byte(unwanted)) {
			got.t.Errorf("%s: want %q in body (status %d):\n%s", got.what, part, got.status, got.body)
		}
	}
	return got
}

func (got result) wantHeader(name, value string) result {
	got.t.Helper()
	if actual := got.header.Get(name); actual != value {
		got.t.Errorf("%s: %s is %q, want %q", got.what, name, actual, value)
	}
	return got
}

func (got result) wantOutcome(outcome Outcome) result {
	got.t.Helper()
	return got.wantHeader("Cache-Status", outcome.cacheStatus())
}

func (r *rig) wantRequests(repo int, path string, want int) {
	r.t.Helper()
	if got := r.repos[repo].Count(path); got != want {
		r.t.Errorf("upstream %s got %d requests for %s, want %d", r.configs[repo].Name, got, path, want)
	}
}

// put publishes bytes that differ by upstream and path.
func (r *rig) put(repo int, path string) []byte {
	body := fakerepo.Jar(r.configs[repo].Name + "=" + path)
	r.repos[repo].Put(path, body)
	return body
}

// hold keeps requests for path waiting until the returned function is called.
func (r *rig) hold(repo int, path string) (release func()) {
	gate := make(chan struct{})
	r.repos[repo].Script(path, func(w http.ResponseWriter, request *http.Request) {
		select {
		case <-gate:
			r.repos[repo].ServeFile(w, request)
		case <-request.Context().Done():
		}
	})
	return sync.OnceFunc(func() { close(gate) })
}

// later runs a request in the background.
func (r *rig) later(path string, headers ...string) <-chan result {
	done := make(chan result, 1)
	go func() { done <- r.get(path, headers...) }()
	return done
}

func status(code int, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for _, header := range headers {
			name, value, _ := strings.Cut(header, ": ")
			w.Header().Set(name, value)
		}
		w.WriteHeader(code)
	}
}

// noise starts like a jar.
func noise(size int) []byte {
	body := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(body)
	copy(body, "PK")
	return body
}

func sha1Hex(body []byte) string {
	sum := sha1.Sum(body)
	return hex.EncodeToString(sum[:])
}

func patterns(t *testing.T, texts ...string) (all []pattern.Pattern) {
	for _, text := range texts {
		p, err := pattern.Parse(text)
		must(t, err)
		all = append(all, p)
	}
	return all
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually's limit is there to end a hang, and says nothing about speed.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

type syncBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
