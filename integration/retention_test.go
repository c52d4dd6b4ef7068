package integration

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"repoproxy/internal/store/retention"
	"repoproxy/internal/testkit/fakerepo"
)

func (s teamServer) plan() (report retention.Report) {
	s.t.Helper()
	must(s.t, json.Unmarshal([]byte(s.admin("prune", "--json").wantExit(s.t, 0).stdout), &report))
	return report
}

func TestPruneShowsThenRemovesAndRestoreUndoesIt(t *testing.T) {
	t.Parallel()
	s := startTeam(t, "retention: [{patterns: [com.acme], keep_releases: 1}]")
	old, needed, pinned := s.release("com.acme:lib:1.0"), s.release("com.acme:lib:1.1"), s.release("com.acme:lib:1.2")
	s.release("com.acme:lib:1.10")
	s.release("org.other:app:1", "com.acme:lib:1.1")
	s.request(http.MethodGet, "/tag/shipped/maven2/"+pinned.path, nil).wantStatus(t, 200)
	s.admin("pin", "shipped").wantExit(t, 0)

	wantContains(t, s.admin("prune").wantExit(t, 0).stdout, "not among the 1 highest", "needed by org.other:app:1", "pinned tag shipped", "would remove 1 version (")
	s.wantServed(old)
	undo := regexp.MustCompile(`repoproxy (restore --id \w+)`).FindStringSubmatch(s.admin("prune", "--apply").wantExit(t, 0).stdout)
	s.viaGroup(old.path).wantStatus(t, 404)
	s.wantListed(metadataPath, "1.1", "1.2", "1.10")
	s.wantServed(needed, pinned)
	s.wantNotIn("", "trash")
	s.viaGroup(".trash/").wantStatus(t, 404)
	if got := s.admin("verify").wantExit(t, 0).stdout; strings.Contains(got, "skipped") {
		t.Error(got)
	}
	wantContains(t, s.admin("restore").wantExit(t, 0).stdout, "com.acme:lib:1.0", "pruned by")

	s.admin(strings.Fields(undo[1])...).wantExit(t, 0)
	s.wantServed(old)
	s.wantListed(metadataPath, "1.0", "1.1", "1.2", "1.10")
	s.catalogued("com.acme:lib:1.0")
	s.admin("restore", "com.acme:lib:1.0").wantExit(t, 1).wantOneLine(t, "the trash has nothing")
	s.admin("unpin", "shipped").wantExit(t, 0)
	if report := s.plan(); len(report.Removed) != 2 {
		t.Errorf("after unpinning: %+v", report)
	}

	s.admin("delete", "com.acme:lib:1.0").wantExit(t, 0)
	s.upload(old.path, needed.body)
	wantContains(t, s.admin("restore", "com.acme:lib:1.0").wantExit(t, 1).stdout, "lib-1.0.jar")
	s.admin("delete", "com.acme:lib:1.0", "--erase").wantExit(t, 0)
	wantContains(t, s.admin("restore").wantExit(t, 0).stdout, "nothing to restore")
}

func TestPruneThatIsKilledIsUndoneAtTheNextStart(t *testing.T) {
	f := newFleet(t)
	s := teamServer{f.start(withConfig(teamConfig(f.public, "retention: [{keep_releases: 1}]"))), f.public}
	old := s.release("com.acme:lib:1.0")
	s.release("com.acme:lib:2.0")
	var kill sync.Once
	f.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if server.ServeHTTP(w, r); r.Method == http.MethodDelete && strings.HasSuffix(r.URL.Path, old.path) {
			kill.Do(s.kill)
		}
	})
	s.admin("prune", "--apply").wantExit(t, 1)
	s.start()
	eventually(t, "it is back", func() bool { return strings.Contains(s.log(), "undoing a removal that broke off") })
	s.wantServed(old)
	s.wantListed(metadataPath, "1.0", "2.0")
}

func TestPruneHeedsAnotherReplicasDownloadsPinsAndCache(t *testing.T) {
	f := newFleet(t)
	const unused = 2 * time.Second
	config := withConfig(teamConfig(f.public, fmt.Sprintf("retention: [{unused_for: %s}]", unused)))
	one, other := teamServer{f.start(config), f.public}, teamServer{f.start(config), f.public}
	idle, used, pinned := one.release("com.acme:lib:1.0"), one.release("com.acme:lib:1.1"), one.release("com.acme:lib:1.2")
	one.release("com.acme:lib:1.3")
	one.release("com.acme:lib:2.0", "org.public:bridge:1")
	const bridge = "org/public/bridge/1/bridge-1.pom"
	f.public.Put(bridge, fakerepo.POM("org.public:bridge:1", "com.acme:lib:1.3"))
	other.text(bridge)
	eventually(t, "the bucket has the POM", func() bool { return f.bucket.Has("fleet/cache/public/" + bridge + ".entry") })
	other.request(http.MethodGet, "/tag/shipped/maven2/"+pinned.path, nil).wantStatus(t, 200)
	other.admin("pin", "shipped").wantExit(t, 0)

	// All but the first are hits in the memory tier.
	ended := make(chan struct{})
	var builds sync.WaitGroup
	other.wantServed(used)
	builds.Go(func() {
		for {
			select {
			case <-ended:
				return
			case <-time.After(unused / 100):
				if response, err := other.open(http.MethodGet, "/maven2/"+used.path, nil); err == nil {
					_ = response.Body.Close()
				}
			}
		}
	})
	eventually(t, "a version is unused", func() bool { return len(one.plan().Removed) > 0 })
	applied := one.admin("prune", "--apply")
	close(ended)
	builds.Wait()
	wantContains(t, applied.wantExit(t, 0).stdout, "removed 1 version (", "pinned tag shipped")
	other.viaGroup(idle.path).wantStatus(t, 404)

	other.admin("restore", "com.acme:lib:1.0").wantExit(t, 0)
	one.wantServed(idle, used, pinned)
	one.wantListed(metadataPath, "1.0", "1.1", "1.2", "1.3", "2.0")
}
