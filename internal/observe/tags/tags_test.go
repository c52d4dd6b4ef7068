package tags

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/upstream"
)

const (
	jar      = "g/a/1/a-1.jar"
	metadata = "g/a/maven-metadata.xml"
)

func open(t *testing.T, opts cache.Options) (*proxytest.Rig, *Tags) {
	rig := proxytest.NewWithCache(t, opts, upstream.Config{Name: "a"}, upstream.Config{Name: "b"})
	tags, err := Open(rig.Store, slog.New(slog.DiscardHandler))
	proxytest.Must(t, err)
	rig.Proxy.Observe(tags.Observe)
	rig.Store.Protect(tags.Pinned)
	rig.Repos[1].Put(jar, fakerepo.Jar())
	return rig, tags
}

func TestRecordsFilesSharesAndAbsencesOnMissesAndHits(t *testing.T) {
	rig, tags := open(t, cache.Options{})
	for _, repo := range rig.Repos {
		repo.Put(metadata, fakerepo.Metadata("g", "a", "1"))
	}
	rig.Get("/maven2/g/untagged/1/untagged-1.jar")
	for _, tag := range []string{"cold", "warm", "hot"} {
		for _, path := range []string{jar + ".sha1", metadata, "g/a/1/a-1.module"} {
			rig.Get("/tag/" + tag + "/maven2/" + path)
		}
		reopened, err := Open(rig.Store, tags.log)
		proxytest.Must(t, err)
		var got []string
		proxytest.Must(t, reopened.Walk(tag, func(key cache.Key, wasFile bool) bool {
			got = append(got, fmt.Sprint(key.Upstream, " ", strings.TrimPrefix(key.Path, "g/a/"), " ", wasFile))
			return true
		}))
		want := []string{"a 1/a-1.jar false", "b 1/a-1.jar true", "a 1/a-1.module false", "b 1/a-1.module false", "a maven-metadata.xml true", "b maven-metadata.xml true"}
		if s, _ := reopened.Summarize(tag, rig.Proxy.Routes().Views[""]); !slices.Equal(got, want) || s.Files != 3 || s.Absences != 3 || s.Entries != 6 {
			t.Errorf("%s holds %q, summed up as %+v", tag, got, s)
		}
	}
	if status := rig.Get("/tag/a%00b/maven2/" + jar).Code; status != 400 {
		t.Errorf("a bad tag gives status %d", status)
	}
}

func TestPinnedFilesOutliveEviction(t *testing.T) {
	rig, tags := open(t, cache.Options{MaxSize: 2 << 20})
	fetch := func(tag string, i int) {
		path := fmt.Sprintf("g/big/%d/big-%[1]d.jar", i)
		rig.Repos[0].Put(path, fakerepo.Jar(fmt.Sprint(i, "=", strings.Repeat("x", 400<<10))))
		rig.Get("/tag/" + tag + "/maven2/" + path)
	}
	fetch("pinned", 0)
	fetch("unpinned", 1)
	proxytest.Must(t, tags.SetPinned("pinned", true))
	for i := range 10 {
		fetch("filler", 2+i)
	}
	lost := func(name string) int64 {
		s, _ := tags.Summarize(name, rig.Proxy.Routes().Views[""])
		return s.Lost
	}
	proxytest.Eventually(t, "the unpinned file is evicted", func() bool { return lost("unpinned") == 1 })
	if lost("pinned") > 0 {
		t.Error("the pinned file was evicted")
	}
}

func TestBounds(t *testing.T) {
	rig, tags := open(t, cache.Options{})
	tags.maxTags, tags.maxEntries = 3, 1
	for i, name := range []string{"a", "b", "c", "d"} {
		if status := rig.Get("/tag/" + name + "/maven2/" + jar).Code; status != 200 {
			t.Errorf("status %d", status)
		}
		if i == 0 {
			proxytest.Must(t, tags.SetPinned(name, true))
		}
	}
	var names []string
	for _, tag := range tags.List() {
		if names = append(names, tag.Name); tag.Entries != 1 || !tag.Overflowed {
			t.Errorf("%+v", tag)
		}
	}
	if !slices.Equal(names, []string{"a", "c", "d"}) {
		t.Errorf("tags %q", names)
	}
}
