package catalog

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/testkit/proxytest"
	"repoproxy/proxy"
)

// request publishes a file on central, and asks for it as a client.
func (f *fixture) request(path, body string) {
	f.t.Helper()
	f.rig.Repos[0].Put(path, []byte(body))
	wantEqual(f.t, "status of "+path, http.StatusOK, f.rig.Get("/maven2/"+path).Code)
}

// fill puts something in each table.
func (f *fixture) fill() {
	f.putFile(pomKey("corp", "g:parent:1"), project("g:parent:1", imports("g:absent:1"), tag("description", "inherited")))
	f.request("g/a/1/a-1.pom", project("g:a:1", parent("g:parent:1"), needs("g:b:1")))
	f.request("g/a/1/a-1.pom.asc", "-----BEGIN PGP SIGNATURE-----")
	f.put("g:b:1")
}

func TestPurgeLeavesNoEntry(t *testing.T) {
	for _, caughtUp := range []bool{true, false} {
		f := newFixture(t)
		if !caughtUp {
			f.halt()
		}
		if f.fill(); caughtUp {
			wantEqual(t, "description", "inherited", f.version("g:a:1").Description)
		}
		everything, err := pattern.Parse("g:*:*")
		proxytest.Must(t, err)
		_, err = f.rig.Proxy.Purge(t.Context(), everything, "")
		proxytest.Must(t, err)
		if !caughtUp {
			f.Close()
			f.open()
		}
		wantEqual(t, "entries", map[string]any{}, f.dump())
	}
}

func TestEvictionLeavesNoEntry(t *testing.T) {
	f := newFixtureWith(t, cache.Options{MaxSize: 16 << 20, AwaitProtector: true})
	f.fill()
	f.all()
	f.store.Protect(func() (func(cache.Key) bool, error) { return func(cache.Key) bool { return false }, nil })
	filler := 0
	proxytest.Eventually(t, "all is evicted", func() bool {
		filler++
		_, _ = f.store.Put(cache.Key{Upstream: "central", Path: fmt.Sprint("filler", filler)}, cache.Record{}, []byte(fmt.Sprint(filler, strings.Repeat("x", 1<<20)))) // may outrun eviction
		return len(f.dump()) == 0
	})
	if f.store.Stats().Evictions < 4 {
		t.Errorf("the entries went before their files: %+v", f.store.Stats())
	}
}

func TestRestartKillAndRebuildGiveTheSameCatalog(t *testing.T) {
	f := newFixture(t)
	f.fill()
	want := f.dump()
	f.Close()
	f.open()
	wantEqual(t, "behind after a clean restart", false, f.Behind())
	wantEqual(t, "after a restart", want, f.dump())
	f.halt()
	f.open()
	wantEqual(t, "after a kill", want, f.dump())
	proxytest.Must(t, f.references.Clear(""))
	proxytest.Must(t, f.versions.Clear(""))
	proxytest.Must(t, f.digests.Clear(""))
	f.Rebuild()
	wantEqual(t, "after a rebuild", want, f.dump())
}

func TestChangesMissedByAKillAreFound(t *testing.T) {
	f := newFixture(t)
	f.put("g:gone:1")
	f.put("g:child:1", parent("g:parent:1"))
	f.all()
	f.halt()
	f.put("g:parent:1", tag("description", "inherited"))
	_, err := f.store.Remove(pomKey("central", "g:gone:1"))
	proxytest.Must(t, err)
	f.open()
	wantEqual(t, "versions", []string{"g:child:1", "g:parent:1"}, found(t, f.all(), "g:"))
	wantEqual(t, "description", "inherited", f.version("g:child:1").Description)
}

func TestRequestedIsToldFromPrefetched(t *testing.T) {
	f := newFixture(t)
	requested := func() (flags []bool) {
		for _, a := range f.version("g:a:1").Artifacts {
			wantEqual(t, "origin", Fetched, a.Origin)
			flags = append(flags, a.Requested)
		}
		return flags
	}
	f.request("g/a/1/a-1.pom", project("g:a:1"))
	f.rig.Repos[0].Put("g/a/1/a-1.jar", []byte("PK\x03\x04"))
	jar, err := layout.Parse("g/a/1/a-1.jar")
	proxytest.Must(t, err)
	_, err = f.rig.Proxy.Fetch(t.Context(), proxy.Request{Path: jar})
	proxytest.Must(t, err)
	wantEqual(t, "jar and POM", []bool{false, true}, requested())

	f.halt() // so that the request is still queued at Close
	wantEqual(t, "status", http.StatusOK, f.rig.Get("/maven2/"+jar.String()).Code)
	f.Close()
	f.open()
	wantEqual(t, "after a restart", []bool{true, true}, requested())
}

func TestFullDiskStillFollowsRemovals(t *testing.T) {
	dir := t.TempDir()
	t.Run("with room", func(t *testing.T) {
		f := newFixtureWith(t, cache.Options{Dir: dir})
		f.put("g:old:1")
		f.version("g:old:1")
		f.halt()
		f.put("g:new:1")
	})
	t.Run("full", func(t *testing.T) {
		f := newFixtureWith(t, cache.Options{Dir: dir, MinFree: math.MaxInt64 / 4})
		f.request("g/a/1/a-1.pom", project("g:a:1"))
		_, err := f.store.Remove(pomKey("central", "g:old:1"))
		proxytest.Must(t, err)
		view := f.View(func(string) bool { return true })
		proxytest.Eventually(t, "the removal shows", func() bool { return found(t, view, "g:") == nil })
		wantEqual(t, "behind", true, f.Behind())
		wantEqual(t, "a query would wait", false, f.nearlyDone())
	})
	wantEqual(t, "with room again", []string{"g:new:1"}, found(t, newFixtureWith(t, cache.Options{Dir: dir}).all(), "g:"))
}

func TestQueryWaitsOnlyForAShortQueue(t *testing.T) {
	f := newFixture(t)
	f.all()
	f.halt()
	wantEqual(t, "with nothing queued", false, f.nearlyDone())
	for i := range shortQueue {
		f.enqueue(pomKey("central", fmt.Sprint("g:a:", i)), false)
	}
	wantEqual(t, "with a short queue", true, f.nearlyDone())
	f.Settle(context.Background()) // gives up, though the queue never moves
	f.enqueue(pomKey("central", "g:b:1"), false)
	wantEqual(t, "with a long queue", false, f.nearlyDone())
	delete(f.pending, idIn("central", "g:b:1"))
	f.Rebuild()
	wantEqual(t, "in a rebuild", false, f.nearlyDone())
}

func TestAWakeWithNothingToDoIsNotBehind(t *testing.T) {
	f := newFixture(t)
	f.put("g:a:1")
	f.all()
	f.halt()

	proxytest.Must(t, (&worker{Catalog: f.Catalog, ctx: t.Context()}).followHosted())

	wantEqual(t, "behind", false, f.Behind())
}

func TestAQueueLeftAtCloseCausesNoPassOverTheCache(t *testing.T) {
	f := newFixture(t)
	f.put("g:unqueued:1")
	f.all()
	f.halt()
	// Only a pass over everything would bring this back.
	proxytest.Must(t, errors.Join(f.versions.Clear(""), f.texts.Clear("")))
	f.put("g:queued:1")

	f.Close()
	f.open()

	wantEqual(t, "versions", []string{"g:queued:1"}, found(t, f.all(), "g:"))
}

func TestTheMarkOfACleanStopStaysUntilThereIsWork(t *testing.T) {
	f := newFixture(t)
	f.put("g:a:1")
	f.all()
	f.Close()
	f.open()
	marked := func() bool { _, ok := f.state.Get(upToDate); return ok }
	f.all()
	wantEqual(t, "marked while idle", true, marked())
	f.putFile(cache.Key{Upstream: "central", Path: "KEYS"}, "in no version")
	f.Close()
	f.open()
	f.all()
	wantEqual(t, "marked after a file that is not catalogued", true, marked())
	f.put("g:b:1")
	f.all()
	wantEqual(t, "marked after a change", false, marked())
}
