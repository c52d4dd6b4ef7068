package integration

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync/atomic"
	"time"
)

// deployWorld is a run of TestDeployProperty.
type deployWorld struct {
	deployServer
	random *rand.Rand
	plan   []*plannedDeploy
	// tick counts requests. A kill lands within lastTook of its request's start.
	tick, kills int
	lastTook    time.Duration
	// reading is the deploy whose version the readers are at.
	reading atomic.Pointer[plannedDeploy]
	reads   atomic.Int64
}

func (w *deployWorld) deploysOf(v hostedVersion) []*plannedDeploy {
	return slices.DeleteFunc(slices.Clone(w.plan), func(d *plannedDeploy) bool { return d.hostedVersion != v })
}

func (w *deployWorld) keepReading(done <-chan struct{}, throughGroup bool) {
	for !w.t.Failed() {
		select {
		case <-done:
			return
		case <-time.After(time.Millisecond):
		}
		v := w.reading.Load().hostedVersion
		view := v
		if throughGroup {
			view = v.in("all")
		}
		if err := w.follow(v, view); err != nil {
			w.t.Error(err)
		}
		w.reads.Add(1)
	}
}

// follow is the first invariant: no reader is sent to a missing file. Where builds are
// pruned, a reader may miss one only if the snapshot's metadata has changed since it was
// read. A request that a kill breaks proves nothing.
func (w *deployWorld) follow(v, view hostedVersion) error {
	listing := w.fetch(view.project() + "maven-metadata.xml")
	document := w.fetch(view.dir() + "maven-metadata.xml")
	if listing.status == 0 || document.status == 0 {
		return nil
	}
	project, err := metadataIn(listing)
	if err != nil {
		return err
	}
	m, err := metadataIn(document)
	if err != nil || !slices.Contains(project.Versions, v.version) && document.status != http.StatusOK {
		return err
	}
	if latest := m.gradleBuild(); latest != plainBuild && w.sendsJar(v, latest) && m.mavenBuild(v, ".jar") != latest {
		return fmt.Errorf("%s names a build whose jar has not come:\n%s", document.request, document.body)
	}
	for _, target := range w.promised(v, view, m) {
		got := w.fetch(target)
		if got.status == 0 || got.status == http.StatusOK {
			continue
		}
		if got.status == http.StatusNotFound && v.repository != "keep0" && w.fetch(view.dir()+"maven-metadata.xml").body != document.body {
			return nil
		}
		return fmt.Errorf("a reader was sent to %s, and got %d %s\n%s", target, got.status, got.body, document.body)
	}
	return nil
}

// promised lists the files that a listed version must have: a release's jar, and all
// that a snapshot's metadata names, under Maven's names and under Gradle's.
func (w *deployWorld) promised(v, view hostedVersion, m clientMetadata) (targets []string) {
	if !v.isSnapshot() && w.sendsJar(v, "") {
		return []string{view.file("", ".jar")}
	}
	for _, e := range m.Files {
		kind := "." + e.Extension
		if e.Classifier != "" {
			kind = "-" + e.Classifier + kind
		}
		targets = append(targets, view.file(m.mavenBuild(v, kind), kind), view.file(m.gradleBuild(), kind))
	}
	return targets
}

func (w *deployWorld) sendsJar(v hostedVersion, build string) bool {
	return slices.ContainsFunc(w.deploysOf(v), func(d *plannedDeploy) bool { return d.build == build && slices.Contains(d.kinds, ".jar") })
}

// checkVersion is the second invariant: a finished deploy is listed, and each of its files
// resolves to its own bytes or to those of a deploy that made a request after it began.
func (w *deployWorld) checkVersion(v hostedVersion) {
	t := w.t
	must(t, w.follow(v, v))
	deploys := w.deploysOf(v)
	newest := map[string]*plannedDeploy{}
	for _, d := range deploys {
		for _, kind := range d.kinds {
			if d.isFinished() && (newest[kind] == nil || d.first > newest[kind].first) {
				newest[kind] = d
			}
		}
	}
	if len(newest) > 0 && !slices.Contains(w.metadata(t, v.project()).Versions, v.version) {
		t.Fatalf("%s is not listed", v.dir())
	}
	m := w.metadata(t, v.dir())
	for kind, d := range newest {
		builds := []string{""}
		if v.isSnapshot() {
			builds = []string{m.mavenBuild(v, kind)}
		}
		// Under a plain name lies the last plain upload, even if a build has replaced it.
		if m.gradleBuild() != plainBuild {
			builds = append(builds, m.gradleBuild())
		}
		for _, build := range builds {
			got := w.fetch(v.file(build, kind))
			if !slices.ContainsFunc(deploys, func(other *plannedDeploy) bool { return other.last >= d.first && got.body == string(other.body(kind)) }) {
				t.Fatalf("%s: status %d, and older than the file of %s(%s): %q\n%+v", got.request, got.status, d.mark, d.build, got.body, m)
			}
		}
	}
}

// checkKept is the third invariant: an acknowledged file is at its path, unless a later
// upload has replaced it, or keep_snapshots later builds have and one has its kind.
func (w *deployWorld) checkKept(d *plannedDeploy) {
	later := slices.DeleteFunc(w.deploysOf(d.hostedVersion), func(other *plannedDeploy) bool { return other == d || other.last < d.first })
	keep, builds := int(d.repository[len("keep")]-'0'), 0
	for _, other := range later {
		if other.build != plainBuild {
			builds++
		}
	}
	mayBePruned := d.build != plainBuild && keep > 0 && builds >= keep
	for _, kind := range d.kinds[:min(d.acknowledged, len(d.kinds))] {
		got := w.fetch(d.file(d.build, kind))
		replaced := slices.ContainsFunc(later, func(other *plannedDeploy) bool {
			return mayBePruned && slices.Contains(other.kinds, kind) || other.build == d.build && got.body == string(other.body(kind))
		})
		if got.body != string(d.body(kind)) && !replaced {
			w.t.Fatalf("%s: status %d, and not what %swas told is stored", got.request, got.status, d.mark)
		}
	}
}
