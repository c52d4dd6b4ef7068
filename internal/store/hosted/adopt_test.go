package hosted

import (
	"bytes"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/merge"
)

var orderSeeds = flag.Uint64("order.seeds", 12, "how many histories TestOrderOfBuildsSurvivesCopies tries")

func newRepositories(t *testing.T) *Repositories {
	store, err := cache.Open(cache.Options{Dir: t.TempDir()})
	proxytest.Must(t, err)
	t.Cleanup(func() { proxytest.Must(t, store.Close()) })
	all, err := Open(Options{
		Dir: filepath.Join(t.TempDir(), "hosted"), Store: store, Logger: slog.New(slog.DiscardHandler),
		Changed: func(string, []layout.Path) error { return nil },
	})
	proxytest.Must(t, err)
	return all
}

// history deploys builds of one snapshot, with clocks and tools that a seed chooses.
type history struct {
	t        *testing.T
	random   *rand.Rand
	source   *Repository
	artifact string
	keep     int
	log      []string
}

func (h *history) dir() string { return "com/acme/" + h.artifact + "/1-SNAPSHOT/" }

func (h *history) put(name string, body []byte, sendsMetadata bool) {
	u := Upload{Path: pathOf(h.t, h.dir()+name), Body: bytes.NewReader(body), By: "ci", KeepSnapshots: h.keep, SendsMetadata: sendsMetadata}
	if name == layout.MavenMetadata {
		u.Merged = new(merge.MavenMetadata)
	}
	_, err := h.source.Deploy(h.t.Context(), u)
	proxytest.Must(h.t, err)
}

// deploy may break off before its last request or two, unless it is the first deploy.
func (h *history) deploy(number int) {
	clock := time.Now().UTC().Add(time.Duration(h.random.IntN(3)-1) * 9 * time.Hour)
	stamp := clock.Format("20060102.150405")
	build, sendsMetadata := fmt.Sprint(stamp, "-", number), h.random.IntN(2) == 0
	requests := [][]string{{".pom", ".jar"}, {".jar", ".pom"}, {".pom", ".jar", "-sources.jar"}}[h.random.IntN(3)]
	if sendsMetadata {
		if number > 1 && h.random.IntN(3) == 0 {
			requests = []string{".pom", "-linux.jar"}
		}
		requests = append(requests, layout.MavenMetadata)
	} else if h.random.IntN(3) == 0 {
		build = "SNAPSHOT"
	}
	if number > 1 && h.random.IntN(2) == 0 {
		requests = requests[:max(1, len(requests)-1-h.random.IntN(3)/2)]
	}
	h.log = append(h.log, fmt.Sprintf("%s %v, metadata expected: %t", build, requests, sendsMetadata))
	for _, kind := range requests {
		name, body := h.artifact+"-1-"+build+kind, fakerepo.Jar(fmt.Sprint("deploy=", number, kind))
		switch kind {
		case layout.MavenMetadata:
			name, body = kind, fmt.Appendf(nil, "<metadata><versioning><snapshot><timestamp>%s</timestamp><buildNumber>%d</buildNumber></snapshot></versioning></metadata>", stamp, number)
		case ".pom":
			body = fmt.Appendf(nil, "<project><name>%d</name></project>", number)
		}
		h.put(name, body, sendsMetadata)
	}
}

// offer is what a repository sends readers to: the latest build, and the value of each kind.
func (h *history) offer(r *Repository) map[string]string {
	document, err := r.Read(h.t.Context(), pathOf(h.t, h.dir()+layout.MavenMetadata))
	proxytest.Must(h.t, err)
	summary, err := merge.Summarize(document)
	proxytest.Must(h.t, err)
	offer := map[string]string{"latest": summary.Build}
	for _, entry := range summary.Builds {
		offer[kindOf(entry.Classifier, entry.Extension)] = entry.Value
	}
	return offer
}

// copyTo imports all of the source, as a bundle would have it.
func (h *history) copyTo(target *Repository) {
	ctx, m := h.t.Context(), target.StartImport()
	proxytest.Must(h.t, h.source.Walk(ctx, func(path layout.Path) bool {
		body, record, err := Source{Repository: h.source}.Open(ctx, path)
		proxytest.Must(h.t, err)
		defer body.Close()
		var format *merge.Format
		if path.Name() == layout.MavenMetadata {
			format = new(merge.MavenMetadata)
		} else if path.Name() == layout.RepoMetadata {
			format = new(merge.RepoMetadata)
		}
		_, err = m.Add(ctx, path, body, record.Modified, format)
		proxytest.Must(h.t, err)
		return true
	}))
	proxytest.Must(h.t, m.Finish(ctx))
}

func TestOrderOfBuildsSurvivesCopies(t *testing.T) {
	all := newRepositories(t)
	for seed := range *orderSeeds {
		open := func(name string) *Repository {
			r, err := all.Get(fmt.Sprint(name, seed))
			proxytest.Must(t, err)
			return r
		}
		// The artifact's name decides whether its files come before its metadata or after.
		h := &history{t: t, random: rand.New(rand.NewPCG(seed, 0)), source: open("source"), artifact: []string{"app", "zip"}[seed%2], keep: int(seed % 3)}
		mirror := open("mirror")
		wantOffer := func(when string, r *Repository, want map[string]string) {
			t.Helper()
			if diff := cmp.Diff(want, h.offer(r)); diff != "" {
				t.Fatalf("seed %d, %s (-want +got):\n%s\ndeploys:\n%s", seed, when, diff, strings.Join(h.log, "\n"))
			}
		}
		for number := 1; number <= 5; number++ {
			h.deploy(number)
			want := h.offer(h.source)
			h.copyTo(mirror)
			wantOffer("after an import", mirror, want)
			if h.random.IntN(2) == 0 {
				proxytest.Must(t, h.source.Reindex(t.Context()))
				wantOffer("after a reindex", h.source, want)
				proxytest.Must(t, mirror.Reindex(t.Context()))
				wantOffer("after an import and a reindex", mirror, want)
			}
		}
		want := h.offer(h.source)
		proxytest.Must(t, os.Remove(filepath.Join(all.Dir, h.source.name, h.dir(), buildsFile)))
		proxytest.Must(t, h.source.Reindex(t.Context()))
		wantOffer("after the loss of the record", h.source, want)
	}
}
