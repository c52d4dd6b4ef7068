package proxy

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"testing"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/testkit/fakerepo"
)

// sharing gives the proxy a shared cache that holds one file of upstream a, last checked a day ago.
func sharing(path string, body []byte) func(*rig) {
	return func(r *rig) {
		r.options.Shared = func(_ context.Context, key cache.Key) (cache.Record, io.ReadCloser, error) {
			if key != (cache.Key{Upstream: "a", Path: path}) {
				return cache.Record{}, nil, fs.ErrNotExist
			}
			return cache.Record{
				Size: int64(len(body)), Sums: checksum.Of(body), ETag: `"shared"`,
				Checked: time.Now().Add(-24 * time.Hour), Source: r.proxy.Routing().Upstream("a").Source(),
			}, io.NopCloser(bytes.NewReader(body)), nil
		}
	}
}

func TestExpiredSharedFileIsRevalidated(t *testing.T) {
	for size, old := range map[string][]byte{"small": fakerepo.Jar("old"), "large": append(fakerepo.Jar("old"), noise(2*fetch.SmallFile)...)} {
		t.Run(size+" changed", func(t *testing.T) {
			r := newRig(t, 1, sharing(snapshot, old))
			current := r.put(0, snapshot)
			r.get(snapshot).wantBody(current)
		})
		t.Run(size+" unchanged", func(t *testing.T) {
			r := newRig(t, 1, sharing(snapshot, old))
			r.repos[0].Script(snapshot, status(http.StatusNotModified))
			r.get(snapshot).wantBody(old)
			r.get(snapshot).wantBody(old)
			r.wantRequests(0, snapshot, 1)
		})
		t.Run(size+" upstream gone", func(t *testing.T) {
			r := newRig(t, 1, sharing(snapshot, old))
			r.repos[0].Stop()
			r.get(snapshot).wantBody(old)
		})
		t.Run(size+" upstream hanging", func(t *testing.T) {
			r := newRig(t, 1, sharing(snapshot, old), func(r *rig) { r.options.Timing.Refresh = 100 * time.Millisecond })
			defer r.hold(0, snapshot)()
			r.get(snapshot).wantBody(old)
		})
	}
}

func TestExpiredSharedMetadataIsServedStale(t *testing.T) {
	r := newRig(t, 1, sharing(metadata, fakerepo.Metadata("com.acme", "lib", "1.0")))
	r.repos[0].Stop()
	r.get(metadata).wantText("<version>1.0</version>").wantOutcome(Stale)
}

func TestLargeSharedReleaseSparesEveryUpstream(t *testing.T) {
	body := noise(2 * fetch.SmallFile)
	r := newRig(t, 2, sharing(jar, body))
	r.put(1, jar)
	r.get(jar).wantBody(body)
	r.wantRequests(0, jar, 0)
	r.wantRequests(1, jar, 0)
}

func TestSharedReleaseStaysPinnedWhileItStreams(t *testing.T) {
	body := noise(2 * fetch.SmallFile)
	rest, sender := io.Pipe()
	r := newRig(t, 2, func(r *rig) {
		r.options.Shared = func(_ context.Context, key cache.Key) (cache.Record, io.ReadCloser, error) {
			if key != (cache.Key{Upstream: "b", Path: jar}) {
				return cache.Record{}, nil, fs.ErrNotExist
			}
			return cache.Record{
				Size: int64(len(body)), Sums: checksum.Of(body), Checked: time.Now(), Source: r.proxy.Routing().Upstream("b").Source(),
				Repositories: []string{"b", ""}, Outranks: []string{"a"},
			}, io.NopCloser(io.MultiReader(bytes.NewReader(body[:fetch.SmallFile]), rest)), nil
		}
	})
	defer sender.Close()
	r.put(0, jar)
	response, err := r.begin(t.Context(), http.MethodGet, jar)
	must(t, err)
	defer response.Body.Close()
	_, err = sender.Write(body[fetch.SmallFile:])
	must(t, errors.Join(err, sender.Close()))
	if got, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(got, body) {
		t.Errorf("%d bytes from %s, error %v", len(got), response.Header.Get("X-Repoproxy-Upstream"), err)
	}
}
