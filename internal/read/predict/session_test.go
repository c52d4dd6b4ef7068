package predict

import (
	"context"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/read/graph"
	"repoproxy/internal/testkit/fakerepo"
)

// The tests of prefetch and preload cover the rest, through a proxy and a project on disk.

func TestTellsMavensCollectorsApartByTheirOverlap(t *testing.T) {
	poms := map[string][]byte{
		"a-1.pom": fakerepo.POM("g:a:1", "g:b:2", "g:c:1"),
		"b-1.pom": fakerepo.POM("g:b:1"),
		"b-2.pom": fakerepo.POM("g:b:2", "g:lost:1"),
	}
	const trip = 50 * time.Millisecond
	for name, c := range map[string]struct {
		gap  time.Duration
		want string
	}{
		"one after another": {trip, "a-1 b-1 b-2 c-1 lost-1"},
		"at once":           {0, "a-1 b-1 b-2 c-1"},
	} {
		synctest.Test(t, func(t *testing.T) {
			loaded := make(chan string, 16)
			s := New(Options{
				Client: Client{Tool: graph.Maven3}, MaxFiles: 100, MaxBytes: 1 << 20, Counters: &Counters{},
				Room: func(layout.Path) int { return 8 },
				Load: func(_ context.Context, r Request) Result {
					loaded <- strings.TrimSuffix(r.Path.Name(), path.Ext(r.Path.Name()))
					return Result{Body: poms[r.Path.Name()]}
				},
			})
			for _, artifact := range []string{"b", "a"} {
				asked, err := pom.ID{Group: "g", Artifact: artifact, Version: "1"}.Path()
				if err != nil {
					t.Fatal(err)
				}
				time.Sleep(c.gap)
				s.Notice(Ask{Path: asked, Found: true, Took: trip})
			}
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			s.Run(ctx)
			close(loaded)
			var got []string
			for name := range loaded {
				got = append(got, name)
			}
			if slices.Sort(got); strings.Join(got, " ") != c.want {
				t.Errorf("%s: loaded %v, want %s", name, got, c.want)
			}
		})
	}
}
