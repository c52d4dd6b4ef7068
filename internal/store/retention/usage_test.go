package retention

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"repoproxy/proxy"
)

const (
	unused90 = "{unused_for: 90d}"
	lib1     = "com.acme:lib:1"
	lib2     = "com.acme:lib:2"
)

func startWithLib(s *site, rules string) *replica {
	r := s.start(rules)
	r.deployAll("com.acme:lib", "1", "2", "3")
	return r
}

func (r *replica) loseIndex() { must(r.site.t, os.RemoveAll(filepath.Join(r.dir, "index"))) }

func TestDownloadOutlivesAKillAndTheIndex(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		r := startWithLib(s, unused90)
		s.pass(100 * day)
		r.freeze()
		r.download(lib1)
		_, _, err := r.Proxy.Read(t.Context(), proxy.Request{Path: r.path(fileOf(lib2, ".jar"))}) // the server's own
		must(t, err)
		r.kill()
		r.loseIndex()
		r.start(unused90)
		wantRemoved(t, r.prune(false), lib2)
		s.pass(89 * day)
		wantRemoved(t, r.prune(false), lib2)
		s.pass(2 * day)
		wantRemoved(t, r.prune(false), lib1, lib2)
	})
}

func TestTimeInWhichDownloadsWereNotCountedIsNotDisuse(t *testing.T) {
	for name, gap := range map[string]func(*replica){
		"the rule is new": func(r *replica) {
			r.Reconfigure(r.config(""))
			r.site.pass(100 * day)
			r.Reconfigure(r.config(unused90))
		},
		"no server ran":       func(r *replica) { r.stop(); r.site.pass(100 * day); r.start(unused90) },
		"it ran with no rule": func(r *replica) { r.site.pass(100 * day); r.stop(); r.start(""); r.kill(); r.start(unused90) },
		"the record is damaged": func(r *replica) {
			r.site.pass(100 * day)
			r.stop()
			must(t, os.WriteFile(filepath.Join(r.dir, "retention", recordFile), []byte("{"), 0o644))
			r.start(unused90)
		},
		"the journal failed": func(r *replica) { r.site.pass(100 * day); r.freeze(); r.journal.giveUp(); r.kill(); r.start(unused90) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := startWithLib(newSite(t, false), unused90)
			gap(r)
			r.site.pass(89 * day)
			report := r.prune(false)
			wantRemoved(t, report)
			wantSaid(t, report.Notes, "counted for 89d")
			r.site.pass(2 * day)
			wantRemoved(t, r.prune(false), lib1, lib2)
		})
	}
}

func TestVersionIsUnusedOnlySinceItArrived(t *testing.T) {
	t.Parallel()
	s := newSite(t, false)
	s.skipped.Store(int64(-100 * day))
	r := s.start(unused90)
	s.pass(100 * day)
	r.copyIn(lib1, 1000*day)
	r.copyIn(lib2, 1000*day)
	wantRemoved(t, r.prune(false))
	s.pass(91 * day)
	wantRemoved(t, r.prune(false), lib1)
}

func TestWithoutARuleOrAPinNothingIsRecorded(t *testing.T) {
	t.Parallel()
	r := startWithLib(newSite(t, false), keepOne)
	event := proxy.Event{Request: proxy.Request{Path: r.path(fileOf(lib1, ".jar"))}, Status: http.StatusOK, Upstreams: []string{"team"}}
	r.Observe(event)
	r.stop()
	if _, err := os.Stat(r.Dir); !os.IsNotExist(err) {
		t.Errorf("%s: %v", r.Dir, err)
	}
}

func TestReplicaThatCannotBeHeardKeepsUnusedForFromHolding(t *testing.T) {
	t.Parallel()
	s := newSite(t, true)
	r, other := startWithLib(s, unused90), s.start(unused90)
	s.pass(100 * day)
	other.download(lib1)
	must(t, other.Flush(t.Context()))
	other.kill()
	s.pass(3 * heartbeat)
	report := r.prune(true)
	wantRemoved(t, report)
	wantSaid(t, report.Problems, "--forget "+other.record.ID)

	s.pass(goneAfter)
	must(t, r.tidy(t.Context()))
	wantRemoved(t, r.prune(false), lib2)
	if s.bucket.Has("retention/" + recordName(other.record.ID)) {
		t.Error("its record is still there")
	}
}

func TestNewReplicaKeepsTheCountUnlessItLacksTheRule(t *testing.T) {
	t.Parallel()
	s := newSite(t, true)
	first := startWithLib(s, unused90)
	s.pass(100 * day)
	first.download(lib1)
	second := s.start(unused90)
	first.stop()
	wantRemoved(t, second.prune(false), lib2)
	s.start("")
	report := second.prune(false)
	wantRemoved(t, report)
	wantSaid(t, report.Problems, "without a rule")
}

func TestPinOutlivesTheIndexUntilItIsForgotten(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		r := startWithLib(s, "")
		r.pin("kept", lib1)
		r.pin("dropped", lib2)
		must(t, r.Tags.SetPinned("dropped", false))
		r.Unpinned(t.Context(), "dropped")
		r.kill()
		id := r.record.ID
		if s.bucket != nil {
			r = s.start(keepOne)
		} else {
			r.loseIndex()
			r.start(keepOne)
		}
		wantRemoved(t, r.prune(false), lib2)
		s.pass(30 * day)
		must(t, r.tidy(t.Context()))
		report := r.prune(false)
		wantRemoved(t, report, lib2)
		wantSaid(t, report.Notes, "--forget "+id)
		_, err := r.Forget(t.Context(), id)
		must(t, err)
		wantRemoved(t, r.prune(false), lib1, lib2)
	})
}

func BenchmarkObserve(b *testing.B) {
	for name, rules := range map[string]string{"no rule": "", "counting": unused90} {
		b.Run(name, func(b *testing.B) {
			r := newSite(b, false).start(rules)
			event := proxy.Event{Request: proxy.Request{Path: r.path(fileOf(lib1, ".jar"))}, Status: http.StatusOK, Upstreams: []string{"team"}}
			b.ReportAllocs()
			for b.Loop() {
				r.Observe(event)
			}
		})
	}
}
