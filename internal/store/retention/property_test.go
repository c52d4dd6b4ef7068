package retention

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var seeds = flag.Int("prune.seeds", 4, "how many repositories TestPruneRemovesJustWhatItMayAndRestoreUndoesIt draws")

// The oracle shares no code with the product. It knows each version's place from this
// list, and each dependency from having written it.
func ascendingReleases() []string {
	return []string{"1.2", "1.9", "1.10", "2.0-rc1", "2.0", "10.0-beta-1"}
}

// drawn is a version as the oracle knows it.
type drawn struct {
	repository, project, version string
	// place is in ascendingReleases, or -1 for a snapshot.
	place        int
	needs        []*drawn
	used, pinned bool
}

func (d *drawn) String() string { return d.project + ":" + d.version }

type drawnRule struct {
	group             string
	keep              int
	unused, snapshots bool
	// tooSoon makes its durations longer than all the time that passes.
	tooSoon bool
}

func (r drawnRule) String() string {
	var keys []string
	duration := map[bool]string{false: "90d", true: "400d"}[r.tooSoon]
	for key, set := range map[string]bool{
		"patterns: [" + r.group + "]": r.group != "", fmt.Sprint("keep_releases: ", r.keep): r.keep > 0,
		"unused_for: " + duration: r.unused, "snapshots_older_than: " + duration: r.snapshots,
	} {
		if set {
			keys = append(keys, key)
		}
	}
	return "{" + strings.Join(slices.Sorted(slices.Values(keys)), ", ") + "}"
}

type drawing struct {
	*rand.Rand
	replicas []*replica
	rules    []drawnRule
	all      []*drawn
}

func (w *drawing) anyReplica() *replica { return w.replicas[w.IntN(len(w.replicas))] }

func (w *drawing) higher(d *drawn) (releases []*drawn) {
	return slices.DeleteFunc(slices.Clone(w.all), func(other *drawn) bool { return other.project != d.project || other.place <= d.place })
}

func (w *drawing) holds(r drawnRule, d *drawn) bool {
	return d.repository == "team" && strings.HasPrefix(d.project, r.group) && (r.keep == 0 || d.place >= 0 && len(w.higher(d)) >= r.keep) &&
		(!r.unused || !d.used && !r.tooSoon) && (!r.snapshots || d.place < 0 && !r.tooSoon)
}

// removable is what the rules remove, less what must be spared.
func (w *drawing) removable() (names []string) {
	stays := map[*drawn]bool{}
	var keep func(*drawn)
	keep = func(d *drawn) {
		if !stays[d] {
			stays[d] = true
			for _, needed := range d.needs {
				keep(needed)
			}
		}
	}
	isFinal := func(d *drawn) bool { return !strings.Contains(d.version, "-") }
	for _, d := range w.all {
		newest := d.place >= 0 && (len(w.higher(d)) == 0 || isFinal(d) && !slices.ContainsFunc(w.higher(d), isFinal))
		if newest || d.pinned || !slices.ContainsFunc(w.rules, func(r drawnRule) bool { return w.holds(r, d) }) {
			keep(d)
		}
	}
	for _, d := range w.all {
		if !stays[d] {
			names = append(names, d.String())
		}
	}
	return slices.Sorted(slices.Values(names))
}

// deploy writes a version, of which each build has one way of needing another.
func (w *drawing) deploy(d *drawn) {
	builds, r := []string{d.String()}, w.anyReplica()
	if stem, isSnapshot := strings.CutSuffix(d.String(), "SNAPSHOT"); isSnapshot {
		builds = []string{stem + "20240102.120000-1", stem + "20240101.120000-2", d.String()}[:1+w.IntN(3)]
	}
	for _, build := range builds {
		var inside string
		if on := w.all[w.IntN(len(w.all))]; w.IntN(3) > 0 && on != d {
			inside = w.need(d, build, on)
		}
		r.put(d.repository, fileOf(build, ".jar"), fmt.Sprint("jar ", w.Uint64()))
		r.put(d.repository, fileOf(build, ".jar.asc"), fmt.Sprint("signature ", w.Uint64()))
		r.put(d.repository, fileOf(build, ".pom"), pomOf(build, inside))
	}
}

// need returns what a build's POM says so that it needs a version, and puts any other file in place.
func (w *drawing) need(d *drawn, build string, on *drawn) string {
	d.needs = append(d.needs, on)
	r, id, helper := w.anyReplica(), on.String(), fmt.Sprintf("org.helper:h%d:1", w.Uint32())
	wrap := func(text string, names ...string) string {
		for _, name := range slices.Backward(names) {
			text = "<" + name + ">" + text + "</" + name + ">"
		}
		return text
	}
	managed := wrap(dependsOn(id), "dependencyManagement")
	imported := func(bom string) string {
		return wrap(elementsOf(bom)+"<type>pom</type><scope>import</scope>", "dependencyManagement", "dependencies", "dependency")
	}
	// One property for each project keeps a parent's from meaning another's version.
	name := strings.ReplaceAll(on.project, ":", ".") + fmt.Sprint(w.Uint32())
	property, byProperty := wrap(on.version, "properties", name), dependsOn(on.project+":${"+name+"}")
	switch w.IntN(16) {
	case 0:
		return wrap(elementsOf(id), "parent")
	case 1:
		return imported(id)
	case 2:
		return managed
	case 3:
		return property + byProperty
	case 4:
		return wrap("0", "properties", name) + wrap(property, "profiles", "profile") + byProperty
	case 5:
		return wrap(dependsOn(id), "profiles", "profile")
	case 6:
		return wrap(elementsOf(id), "build", "plugins", "plugin")
	case 7:
		return wrap(elementsOf(id), "build", "extensions", "extension")
	case 8:
		return wrap(elementsOf(id), "distributionManagement", "relocation")
	case 9:
		group, artifact, _ := strings.Cut(on.project, ":")
		r.put(d.repository, fileOf(build, ".module"), fmt.Sprintf(`{"formatVersion": "1.1", "variants": [{"dependencies": [{"group": %q, "module": %q, "version": {"requires": %q}}]}]}`, group, artifact, on.version))
		return ""
	case 10: // a parent that is not cached declares it, and the child says which version
		r.site.public.Put(fileOf(helper, ".pom"), []byte(pomOf(helper, wrap("0", "properties", name)+byProperty)))
		return wrap(elementsOf(helper), "parent") + property
	case 11:
		r.put("other", fileOf(helper, ".pom"), pomOf(helper, "<packaging>pom</packaging>"+property))
		return wrap(elementsOf(helper), "parent") + byProperty
	case 12:
		r.site.public.Put(fileOf(helper, ".pom"), []byte(pomOf(helper, managed)))
		return imported(helper) + dependsOn(on.project)
	case 13:
		r.site.public.Put(fileOf(helper, ".pom"), []byte(pomOf(helper, dependsOn(id))))
		w.replicas[0].get("/maven2/" + fileOf(helper, ".pom"))
		return dependsOn(helper)
	case 14:
		if on.place < 0 {
			return dependsOn(strings.Replace(id, "SNAPSHOT", "20240102.120000-1", 1))
		}
		d.needs = append(d.needs, w.higher(on)...)
		return dependsOn(on.project + ":[" + on.version + ",11)")
	}
	return dependsOn(id)
}

func draw(t *testing.T, seed int) *drawing {
	w, s := &drawing{Rand: rand.New(rand.NewPCG(uint64(seed), 0))}, newSite(t, seed%2 == 0)
	var rules []string
	for i := range 2 + w.IntN(2) {
		r := drawnRule{group: []string{"", "", "com.a", "com.b"}[w.IntN(4)], unused: w.IntN(2) == 0, tooSoon: w.IntN(8) == 0}
		if i == 0 {
			r.keep = 1 + w.IntN(2)
		} else {
			r.snapshots = !r.unused || w.IntN(2) == 0
		}
		w.rules, rules = append(w.rules, r), append(rules, r.String())
	}
	for range 2 - seed%2 {
		w.replicas = append(w.replicas, s.start(strings.Join(rules, ", ")))
	}
	for i, project := range []string{"com.a:x", "com.a:y", "com.a.sub:x", "com.b:z", "com.b:app"} {
		for place, version := range append([]string{"12-SNAPSHOT"}, ascendingReleases()...) {
			if w.IntN(4) > 0 && (i < 4 || place < 3) {
				w.all = append(w.all, &drawn{repository: []string{"team", "other"}[i/4], project: project, version: version, place: place - 1})
			}
		}
	}
	for _, i := range w.Perm(len(w.all)) {
		w.deploy(w.all[i])
	}
	return w
}

// A long run is: go test ./internal/store/retention -run JustWhatItMay -prune.seeds 500
func TestPruneRemovesJustWhatItMayAndRestoreUndoesIt(t *testing.T) {
	t.Parallel()
	var removed, spared int
	for seed := 1; seed <= *seeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := draw(t, seed)
			pruner := w.replicas[0]
			for _, d := range w.all {
				if d.pinned = w.IntN(12) == 0; d.pinned {
					w.anyReplica().pin("release", strings.Replace(d.String(), "SNAPSHOT", "20240102.120000-1", 1))
				}
			}
			pruner.site.pass(200 * day)
			for _, d := range w.all {
				if d.used = w.IntN(6) == 0; d.used {
					w.anyReplica().download(strings.Replace(d.String(), "SNAPSHOT", "20240102.120000-1", 1))
				}
			}
			before, want := pruner.state("team"), w.removable()

			planned := pruner.prune(false)
			if diff := cmp.Diff(before, pruner.state("team")); diff != "" {
				t.Fatalf("showing the plan has changed the repository:\n%s", diff)
			}
			applied := pruner.prune(true)
			for _, report := range []Report{planned, applied} {
				if diff := cmp.Diff(want, slices.Sorted(slices.Values(coordinatesOf(report.Removed)))); diff != "" || len(report.Problems) > 0 {
					t.Fatalf("rules %v, removed (-oracle +product):\n%s\n%+v", w.rules, diff, report)
				}
			}
			removed, spared = removed+len(want), spared+len(applied.Spared)
			wantJustGone(t, w, before, pruner.state("team"), want)
			wantRemoved(t, pruner.prune(true))

			for _, i := range w.Perm(len(want))[:len(want)/2] {
				w.anyReplica().restore(dirOf(want[i]), "")
			}
			if applied.ID != "" {
				w.anyReplica().restore("", applied.ID)
			}
			if diff := cmp.Diff(before, w.anyReplica().state("team")); diff != "" {
				t.Errorf("(-before +restored):\n%s", diff)
			}
		})
	}
	if t.Logf("%d versions removed, %d spared", removed, spared); removed == 0 || spared == 0 {
		t.Error("the draws have shown nothing")
	}
}

func wantJustGone(t *testing.T, w *drawing, before, after map[string]string, gone []string) {
	t.Helper()
	for _, d := range w.all {
		dir, stays := dirOf(d.String()), d.repository == "team" && !slices.Contains(gone, d.String())
		list := after[strings.TrimSuffix(dir, d.version+"/")+"maven-metadata.xml"]
		if strings.Contains(list, "<version>"+d.version+"<") != stays {
			t.Errorf("%s stays: %v, and the list is %s", d, stays, list)
		}
		for path := range maps.Keys(before) {
			if text, has := after[path]; strings.HasPrefix(path, dir) && (has != stays || has && text != before[path]) {
				t.Errorf("%s stays: %v, and %s is %q", d, stays, path, text)
			}
		}
	}
}
