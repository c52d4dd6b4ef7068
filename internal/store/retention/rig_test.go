package retention

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/tags"
	readsource "repoproxy/internal/read/source"
	"repoproxy/internal/store/bucket"
	"repoproxy/internal/store/hosted"
	"repoproxy/internal/testkit/fakebucket"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

var must = proxytest.Must

// site has the hosted repositories "team" and "other" above "public", and a clock that can be put forward.
type site struct {
	t       testing.TB
	public  *fakerepo.Repo
	bucket  *fakebucket.Server // nil for one server on disk
	skipped atomic.Int64
	running []*replica
}

func newSite(t testing.TB, inBucket bool) *site {
	s := &site{t: t, public: fakerepo.New(t)}
	if inBucket {
		s.bucket = fakebucket.New(t)
	}
	return s
}

// onBoth runs a test on disk and in a bucket.
func onBoth(t *testing.T, test func(*testing.T, *site)) {
	t.Parallel()
	t.Run("disk", func(t *testing.T) { test(t, newSite(t, false)) })
	t.Run("bucket", func(t *testing.T) { test(t, newSite(t, true)) })
}

func (s *site) now() time.Time { return time.Now().Add(time.Duration(s.skipped.Load())) }

// pass lets time go by, in which the running replicas have kept up their records.
func (s *site) pass(d time.Duration) {
	s.skipped.Add(int64(d))
	for _, r := range s.running {
		must(s.t, r.Flush(context.Background()))
	}
}

type replica struct {
	*Service
	site     *site
	dir      string
	shutDown func()
}

// start takes team's rules, in YAML.
func (s *site) start(rules string) *replica {
	r := &replica{site: s, dir: s.t.TempDir()}
	r.start(rules)
	s.t.Cleanup(func() { r.stop() })
	return r
}

func (r *replica) config(rules string) *config.Config {
	file := filepath.Join(r.dir, "config.yaml")
	must(r.site.t, os.WriteFile(file, fmt.Appendf(nil, "upstreams: [{name: team, hosted: true, retention: [%s]}, {name: other, hosted: true}]", rules), 0o600))
	cfg, err := config.Load(config.Flags{File: file, DataDir: r.dir}, func(string) (string, bool) { return "", false })
	must(r.site.t, err)
	return cfg
}

func (r *replica) start(rules string) {
	t, log := r.site.t, slog.New(slog.DiscardHandler)
	store, err := cache.Open(cache.Options{Dir: r.dir})
	must(t, err)
	o := Options{Dir: filepath.Join(r.dir, "retention"), Store: store, Logger: log, Now: r.site.now, Tick: 20 * time.Millisecond}
	hosting := hosted.Options{Dir: filepath.Join(r.dir, "hosted"), Store: store, Logger: log, Changed: func(name string, paths []layout.Path) error {
		var keys []cache.Key
		for _, path := range paths {
			keys = append(keys, cache.Key{Upstream: name, Path: path.String()})
		}
		r.Changed(name, paths)
		return o.Proxy.Forget(keys...)
	}}
	if r.site.bucket != nil {
		b, err := bucket.Open(bucket.Config{URL: "s3://maven", Endpoint: r.site.bucket.URL, Region: "us-east-1", AccessKey: "access", SecretKey: "secret"})
		must(t, err)
		hosting.Bucket, hosting.TrashBucket, o.Bucket = b.Folder("hosted"), b.Folder("trash"), b.Folder("retention")
	}
	o.Hosted, err = hosted.Open(hosting)
	must(t, err)
	routing := proxy.Routing{Sources: map[string]readsource.Source{}, MetadataTTL: time.Hour, NotFoundTTL: time.Hour}
	for _, name := range []string{"team", "other", "public"} {
		settings := upstream.Config{Name: name, URL: r.site.public.URL(), Replicated: r.site.bucket != nil}
		if name != "public" {
			repository, err := o.Hosted.Get(name)
			must(t, err)
			settings.URL, settings.Local, routing.Sources[name] = "", repository, hosted.Source{Repository: repository}
		}
		u, err := upstream.New(settings)
		must(t, err)
		routing.Upstreams = append(routing.Upstreams, u)
	}
	o.Proxy, err = proxy.New(proxy.Options{Store: store, Routing: routing, Memory: 8 << 20})
	must(t, err)
	o.Tags, err = tags.Open(store, log)
	must(t, err)
	r.Service = New(o)
	r.Reconfigure(r.config(rules))
	o.Proxy.Observe(o.Tags.Observe)
	o.Proxy.Observe(r.Observe)
	must(t, r.Flush(context.Background()))
	r.site.running = append(r.site.running, r)
	r.shutDown = func() {
		r.site.running = slices.DeleteFunc(r.site.running, func(other *replica) bool { return other == r })
		o.Proxy.Close(context.Background())
		must(t, store.Close())
		r.shutDown = nil
	}
}

func (r *replica) stop() {
	if r.shutDown != nil {
		r.Close(context.Background())
		r.shutDown()
	}
}

// freeze ends the replica's work in the background.
func (r *replica) freeze() {
	r.Service.stop()
	r.working.Wait()
}

// kill leaves the record as it was last written.
func (r *replica) kill() {
	r.freeze()
	r.journal.close()
	r.shutDown()
}

func (r *replica) repository(name string) *hosted.Repository {
	repository, err := r.Hosted.Get(name)
	must(r.site.t, err)
	return repository
}

func (r *replica) path(text string) layout.Path {
	path, err := layout.Parse(text)
	must(r.site.t, err)
	return path
}

func (r *replica) put(repository, path, body string) {
	r.site.t.Helper()
	_, err := r.repository(repository).Deploy(context.Background(), hosted.Upload{Path: r.path(path), Body: strings.NewReader(body), By: "ci"})
	must(r.site.t, err)
}

// fileOf takes G:A:V, in which V may be a snapshot's build.
func fileOf(coordinates, suffix string) string {
	parts := strings.Split(coordinates, ":")
	return fmt.Sprintf("%s/%s/%s/%[2]s-%[4]s%s", strings.ReplaceAll(parts[0], ".", "/"), parts[1], layout.BaseVersion(parts[2]), parts[2], suffix)
}

func dirOf(coordinates string) string {
	file := fileOf(coordinates, "")
	return file[:strings.LastIndexByte(file, '/')+1]
}

func elementsOf(coordinates string) string {
	parts := strings.Split(coordinates, ":")
	text := fmt.Sprintf("<groupId>%s</groupId><artifactId>%s</artifactId>", parts[0], parts[1])
	if len(parts) > 2 {
		text += "<version>" + parts[2] + "</version>"
	}
	return text
}

func pomOf(coordinates, inside string) string {
	return "<project>" + elementsOf(layout.BaseVersion(coordinates)) + inside + "</project>"
}

func dependsOn(coordinates string) string {
	return "<dependencies><dependency>" + elementsOf(coordinates) + "</dependency></dependencies>"
}

// deploy gives team a jar and a POM with more inside.
func (r *replica) deploy(coordinates, inside string) {
	r.site.t.Helper()
	r.put("team", fileOf(coordinates, ".jar"), "the jar of "+coordinates)
	r.put("team", fileOf(coordinates, ".pom"), pomOf(coordinates, inside))
}

func (r *replica) deployAll(project string, versions ...string) {
	r.site.t.Helper()
	for _, v := range versions {
		r.deploy(project+":"+v, "")
	}
}

func (r *replica) get(target string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	r.Proxy.ServeHTTP(response, httptest.NewRequest(http.MethodGet, target, nil))
	return response
}

func (r *replica) download(coordinates string) {
	r.site.t.Helper()
	if got := r.get("/maven2/" + fileOf(coordinates, ".jar")); got.Code != http.StatusOK {
		r.site.t.Errorf("%s: %d %s", coordinates, got.Code, got.Body)
	}
}

func (r *replica) pin(tag, coordinates string) {
	r.get("/tag/" + tag + "/maven2/" + fileOf(coordinates, ".pom"))
	must(r.site.t, r.Tags.SetPinned(tag, true))
	must(r.site.t, r.Pinned(context.Background(), tag))
}

func (r *replica) prune(apply bool) Report {
	r.site.t.Helper()
	report, err := r.Prune(context.Background(), apply, "admin", func(int64) {})
	must(r.site.t, err)
	return report
}

func (r *replica) restore(path, id string) []hosted.Restored {
	r.site.t.Helper()
	restored, err := r.repository("team").Restore(context.Background(), hosted.Selection{Path: r.path(path), ID: id}, func() {})
	must(r.site.t, err)
	return restored
}

func coordinatesOf(verdicts []Verdict) (all []string) {
	for _, v := range verdicts {
		all = append(all, v.Coordinates)
	}
	return all
}

func wantRemoved(t testing.TB, report Report, want ...string) {
	t.Helper()
	if got := coordinatesOf(report.Removed); !slices.Equal(got, want) {
		t.Errorf("removes %v, not %v\n%+v", got, want, report)
	}
}

func wantSaid(t testing.TB, sentences []string, part string) {
	t.Helper()
	if !strings.Contains(strings.Join(sentences, "\n"), part) {
		t.Errorf("%q is not in %q", part, sentences)
	}
}

// state has all that a client or the catalog can learn of a repository, but for when its lists were written.
func (r *replica) state(name string) map[string]string {
	r.site.t.Helper()
	all, ctx, repository := map[string]string{}, context.Background(), r.repository(name)
	must(r.site.t, repository.Walk(ctx, func(path layout.Path) bool {
		text, err := repository.Read(ctx, path)
		must(r.site.t, err)
		all[path.String()] += timeOfList.ReplaceAllString(string(text), "")
		if path.Name() == layout.MavenMetadata || !strings.HasSuffix(path.Name(), ".pom") {
			return true
		}
		files, err := repository.Files(ctx, path.Dir())
		must(r.site.t, err)
		for _, f := range files {
			all[f.Path.String()+" deployed"] = fmt.Sprint(f.By, f.At.Unix(), f.Imported)
		}
		return true
	}))
	return all
}

var timeOfList = regexp.MustCompile(`<lastUpdated>\d+<|"modified": *"[^"]*"`)
