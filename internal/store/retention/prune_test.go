package retention

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/store/hosted"
	"repoproxy/internal/testkit/fakebucket"
	"repoproxy/proxy"
)

const keepOne = "{keep_releases: 1}"

func TestWhatARemainingVersionNeeds(t *testing.T) {
	t.Parallel()
	const lib, parent = "com.acme:lib:", "<parent><groupId>org.gone</groupId><artifactId>parent</artifactId><version>1</version></parent>"
	plugin := func(configuration string) string {
		return "<build><plugins><plugin><artifactId>p</artifactId><configuration>" + configuration + "</configuration></plugin></plugins></build>"
	}
	r := newSite(t, false).start(keepOne)
	r.deployAll("com.acme:lib", "1.0", "1.1", "2.0", "3.0")
	for name, tc := range map[string]struct{ suffix, text, removes, note string }{
		"an exclusion":              {".pom", "<dependencies><dependency>" + elementsOf("a:b:1") + "<exclusions><exclusion>" + elementsOf("com.acme:lib") + "</exclusion></exclusions></dependency></dependencies>", "1.0 1.1 2.0", "not cached"},
		"its own version":           {".pom", dependsOn("${project.groupId}:lib:${project.version}"), "1.0 2.0", ""},
		"a range":                   {".pom", dependsOn(lib + "[1.0,2.0)"), "2.0", ""},
		"Gradle's prefix":           {".pom", dependsOn(lib + "1.+"), "2.0", ""},
		"a keyword":                 {".pom", dependsOn(lib + "RELEASE"), "1.0 1.1 2.0", ""},
		"an unknown property":       {".pom", dependsOn(lib + "${nowhere}"), "", ""},
		"a circular property":       {".pom", "<properties><a>${b}</a><b>${a}</b></properties>" + dependsOn(lib+"${a}"), "", ""},
		"an unknown artifact":       {".pom", dependsOn("com.acme:l${x}:1.0"), "1.1 2.0", ""},
		"a missing parent":          {".pom", parent + dependsOn("com.acme:lib"), "", "org.gone:parent:1, which no upstream has"},
		"a parent's range":          {".pom", "<parent>" + elementsOf(lib+"[1.1,2.0]") + "</parent>", "1.0", ""},
		"a configured artifact":     {".pom", plugin("<artifactItems><artifactItem>" + elementsOf(lib+"2.0") + "</artifactItem></artifactItems>"), "1.0 1.1", ""},
		"packed coordinates":        {".pom", plugin("<artifact>" + lib + "1.0:exe:linux</artifact>"), "1.1 2.0", ""},
		"coordinates in a property": {".pom", "<properties><sig>" + lib + "1.0</sig></properties>" + plugin("<artifact>${sig}</artifact>"), "1.1 2.0", ""},
		"a list of coordinates":     {".pom", plugin("<artifacts>" + lib + "1.0,\n" + lib + "2.0</artifacts>"), "1.1", ""},
		"Karaf's URL":               {".pom", plugin("<repository>wrap:mvn:com.acme/lib/1.1/xml/features</repository>"), "1.0 2.0", ""},
		"attributes":                {".pom", plugin(`<dependency groupId="com.acme" artifactId="lib" version='2.0'/>`), "1.0 1.1", ""},
		"the latest but some":       {".module", `{"variants": [{"dependencies": [{"group": "com.acme", "module": "lib", "version": {"requires": "latest.release", "rejects": ["3.0"]}}]}]}`, "", ""},
		"a malformed POM":           {".pom", "<a>" + dependsOn(lib+"1.0"), "", "cannot be parsed"},
		"one that names none":       {".pom", "<a>", "1.0 1.1 2.0", "cannot be parsed"},
		"a constraint":              {".module", `{"variants": [{"dependencyConstraints": [{"group": "com.acme", "module": "lib", "version": {"strictly": "[1.0,1.1]"}}]}]}`, "2.0", ""},
		"a variant elsewhere":       {".module", `{"variants": [{"available-at": {"group": "com.acme", "module": "lib", "version": "2.0"}}]}`, "1.0 1.1", ""},
		"a file elsewhere":          {".module", `{"variants": [{"files": [{"url": "../../lib/1.0/lib-1.0.jar"}]}]}`, "1.1 2.0", ""},
		"Ivy":                       {"-ivy.xml", `<ivy-module><info organisation="com.acme"/><dependencies><dependency name="lib" rev="1.1"/></dependencies></ivy-module>`, "1.0 2.0", ""},
	} {
		t.Run(name, func(t *testing.T) {
			if tc.suffix == ".pom" {
				tc.text = pomOf("com.acme:app:1.1", tc.text)
			}
			file := fileOf("com.acme:app:1.1", tc.suffix)
			r.put("other", file, tc.text)
			report := r.prune(false)
			_, err := r.repository("other").Delete(t.Context(), r.path(file), hosted.Removal{}, true)
			must(t, err)
			var want []string
			for v := range strings.FieldsSeq(tc.removes) {
				want = append(want, lib+v)
			}
			wantRemoved(t, report, want...)
			wantSaid(t, report.Notes, tc.note)
		})
	}
}

func TestVersionThatTheBuildSuppliesIsTheDirectorys(t *testing.T) {
	t.Parallel()
	r := newSite(t, false).start(keepOne)
	r.deployAll("com.acme:parent", "1", "2", "3")
	r.deployAll("com.acme:lib", "1", "2", "3")
	r.put("other", fileOf("com.acme:app:2", ".pom"), "<project><parent>"+elementsOf("com.acme:parent:${revision}")+"</parent><artifactId>app</artifactId>"+dependsOn("com.acme:lib:${project.version}")+"</project>")
	wantRemoved(t, r.prune(false), "com.acme:lib:1", "com.acme:parent:1")
}

func TestNothingGoesWhileWhatAPOMNeedsCannotBeKnown(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(r *replica, pom string){
		"damaged": func(_ *replica, pom string) { must(t, os.WriteFile(pom, []byte("<project/>"), 0o644)) },
		"lost":    func(_ *replica, pom string) { must(t, os.Remove(pom)) },
		"its parent's upstream is down": func(r *replica, _ string) {
			r.deploy("com.acme:child:1", "<parent>"+elementsOf("org.far:parent:1")+"</parent>")
			r.site.public.Close()
		},
	} {
		r := newSite(t, false).start(keepOne)
		r.deployAll("com.acme:lib", "1", "2")
		r.deploy("com.acme:app:1", "")
		spoil(r, filepath.Join(r.dir, "hosted", "team", fileOf("com.acme:app:1", ".pom")))
		if report := r.prune(true); len(report.Removed) > 0 || len(report.Problems) != 1 || len(report.Spared) != 1 {
			t.Errorf("%s: %+v", name, report)
		}
	}
}

// copyIn gives team a version by hand, with an old date.
func (r *replica) copyIn(coordinates string, age time.Duration) {
	for suffix, text := range map[string]string{".jar": "jar", ".pom": pomOf(coordinates, "")} {
		name := filepath.Join(r.dir, "hosted", "team", fileOf(coordinates, suffix))
		must(r.site.t, os.MkdirAll(filepath.Dir(name), 0o755))
		must(r.site.t, os.WriteFile(name, []byte(text), 0o644))
		must(r.site.t, os.Chtimes(name, time.Time{}, time.Now().Add(-age)))
	}
	must(r.site.t, r.repository("team").Reindex(context.Background()))
}

func TestEachReleaseThatCouldBeCalledTheNewestStays(t *testing.T) {
	t.Parallel()
	r := newSite(t, false).start(keepOne)
	for v, age := range map[string]time.Duration{"1.0": 9, "1.9": 8, "1.10": 7, "1.10.0": 6, "2.0-rc1": 5, "2.0-preview": 4, "1.0.1": 3} {
		r.copyIn("com.acme:lib:"+v, age*day)
	}
	_, err := r.repository("team").Deploy(t.Context(), hosted.Upload{Path: r.path(fileOf("com.acme:lib:9.0", ".jar")), Body: strings.NewReader("half"), By: "ci", SendsMetadata: true})
	must(t, err)
	wantRemoved(t, r.prune(false), "com.acme:lib:1.0", "com.acme:lib:1.9", "com.acme:lib:2.0-rc1")
}

func TestAReleaseThatNoBuildCanHaveTakesNoPlace(t *testing.T) {
	t.Parallel()
	r := newSite(t, false).start(keepOne + ", {patterns: [com.amce], keep_releases: 1}")
	r.deployAll("com.acme:denied", "1", "2", "3", "4")
	r.deployAll("com.acme:lost", "1", "2", "3")
	_, err := r.repository("team").Delete(t.Context(), r.path(fileOf("com.acme:lost:3", ".pom")), hosted.NewRemoval("admin"), false)
	must(t, err)
	denied, err := pattern.Parse("com.acme:denied:[3,)")
	must(t, err)
	routing := r.Proxy.Routing()
	routing.Policy.Deny = []pattern.Pattern{denied}
	must(t, r.Proxy.Reconfigure(routing))
	report := r.prune(false)
	wantRemoved(t, report, "com.acme:denied:1", "com.acme:lost:1")
	wantSaid(t, report.Notes, "rule 2 of team is for no version")
}

func TestKeepReleasesCountsThoseThatItsPatternsCover(t *testing.T) {
	t.Parallel()
	r := newSite(t, false).start(`{patterns: ["com.acme:lib:1.*"], keep_releases: 1}`)
	r.deployAll("com.acme:lib", "1.0", "1.1", "2.0", "2.1", "3.0")
	wantRemoved(t, r.prune(false), "com.acme:lib:1.0")
}

func TestSnapshotIsAsOldAsItsLatestFile(t *testing.T) {
	t.Parallel()
	r := newSite(t, false).start("{snapshots_older_than: 90d}")
	r.copyIn("com.acme:lib:1-20200101.120000-1", 100*day)
	r.copyIn("com.acme:lib:2-20200101.120000-1", 100*day)
	r.copyIn("com.acme:lib:2-20200102.120000-2", 80*day)
	r.copyIn("com.acme:lib:0.1", 100*day)
	r.copyIn("com.acme:lib:0.2", 100*day)
	before := r.state("team")
	report := r.prune(true)
	wantRemoved(t, report, "com.acme:lib:1-SNAPSHOT")
	r.restore("", report.ID)
	if diff := cmp.Diff(before, r.state("team")); diff != "" {
		t.Errorf("(-before +restored):\n%s", diff)
	}
}

// during runs a prune, and once a step as soon as the first removal is in team's trash.
func (r *replica) during(step func()) Report {
	var once sync.Once
	report, err := r.Prune(context.Background(), true, "admin", func(int64) {
		if trashed, _ := r.repository("team").Trash(context.Background(), hosted.Selection{}); len(trashed) > 0 {
			once.Do(step)
		}
	})
	must(r.site.t, err)
	return report
}

func TestWhatHappensDuringAPruneIsHeeded(t *testing.T) {
	onBoth(t, func(t *testing.T, s *site) {
		const rule = "{keep_releases: 1, unused_for: 90d}"
		r := s.start(rule)
		elsewhere := r
		if s.bucket != nil {
			elsewhere = s.start(rule)
		}
		for _, artifact := range []string{"a", "added", "downloaded", "needed", "newest", "pinned", "rest"} {
			r.deployAll("com.acme:"+artifact, "1", "2")
		}
		s.pass(100 * day)
		report := r.during(func() {
			elsewhere.put("team", fileOf("com.acme:added:1", "-linux.jar"), "late")
			elsewhere.download("com.acme:downloaded:1")
			elsewhere.deploy("com.acme:new:1", "<parent>"+elementsOf("com.acme:a:1")+"</parent>"+dependsOn("com.acme:needed:1"))
			elsewhere.pin("late", "com.acme:pinned:1")
			_, err := elsewhere.repository("team").Delete(t.Context(), r.path(dirOf("com.acme:newest:2")), hosted.NewRemoval("admin"), false)
			must(t, err)
			if _, err := elsewhere.Prune(t.Context(), true, "admin", func(int64) {}); proxy.AsError(err).Status != http.StatusConflict {
				t.Errorf("a second prune gave %v", err)
			}
		})
		wantRemoved(t, report, "com.acme:rest:1")
		for _, spared := range report.Spared {
			r.download(spared.Coordinates)
		}
		if len(report.Spared) != 6 || len(report.Problems) > 0 {
			t.Errorf("%+v", report)
		}
	})
}

// wantConsistent checks that every listed version is whole, and has what it needs.
func (r *replica) wantConsistent(needs map[string]string, all ...string) {
	r.site.t.Helper()
	state := r.state("team")
	for _, v := range all {
		project, name := v[:strings.LastIndexByte(v, ':')], v[strings.LastIndexByte(v, ':')+1:]
		if !strings.Contains(state[strings.NewReplacer(".", "/", ":", "/").Replace(project)+"/maven-metadata.xml"], "<version>"+name+"<") {
			continue
		} else if state[fileOf(v, ".jar")] == "" || state[fileOf(v, ".pom")] == "" || needs[v] != "" && state[fileOf(needs[v], ".jar")] == "" {
			r.site.t.Errorf("%s is listed, and lacks a file or a dependency", v)
		}
	}
}

func TestPruneThatIsCutOffAtAnyWriteLosesNothingAndCanBeRepeated(t *testing.T) {
	t.Parallel()
	const shares = 4 // most of the time goes to waiting between attempts
	var running sync.WaitGroup
	for first := range int64(shares) {
		running.Go(func() { t.Run("", func(t *testing.T) { cutOffAt(t, first, shares) }) })
	}
	running.Wait()
}

func cutOffAt(t *testing.T, allowed, step int64) {
	s := newSite(t, true)
	r := s.start(keepOne + ", {snapshots_older_than: 1ms}")
	r.freeze()
	doomed := []string{"com.acme:lib:1", "com.acme:lib:3-SNAPSHOT", "com.acme:user:1"}
	r.deployAll("com.acme:lib", "1", "2", "3-SNAPSHOT")
	r.deploy("com.acme:user:1", dependsOn("com.acme:lib:1"))
	r.deploy("com.acme:user:2", "")
	before := r.state("team")
	for cutOff := true; cutOff; allowed += step {
		var writes atomic.Int64
		s.bucket.SetFault(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if r.Method != http.MethodGet && !strings.Contains(r.URL.Path, "/retention/") && writes.Add(1) > allowed {
				fakebucket.Refuse(w, http.StatusForbidden, "AccessDenied")
				return
			}
			server.ServeHTTP(w, r)
		})
		first := r.prune(true)
		s.bucket.SetFault(nil)
		if cutOff = writes.Load() > allowed; cutOff && len(first.Problems) == 0 {
			t.Errorf("after %d writes it says nothing of its failure", allowed)
		}
		r.wantConsistent(map[string]string{"com.acme:user:1": "com.acme:lib:1"}, doomed...)
		if second := r.prune(true); len(first.Removed)+len(second.Removed) < len(doomed) || len(second.Problems) > 0 {
			t.Fatalf("after %d writes: %+v, and then %+v", allowed, first, second)
		}
		for _, v := range doomed {
			r.restore(dirOf(v), "")
		}
		if diff := cmp.Diff(before, r.state("team")); diff != "" {
			t.Fatalf("after %d writes (-before +restored):\n%s", allowed, diff)
		}
	}
}
