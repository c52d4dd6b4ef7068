package merge

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// buildSuffix matches the end of a timestamped version: the dash before it, the
// timestamp and the build number.
var buildSuffix = regexp.MustCompile(`(^|-)(\d{8}\.\d{6})-(\d{1,18})$`)

// buildID names one deployment of a snapshot. The zero value stands for a
// snapshot deployed without a timestamp, and is older than any other.
type buildID struct {
	timestamp string // yyyyMMdd.HHmmss
	number    int64
	// digits are the number as files are named with it, which may have leading zeros.
	digits string
}

// buildOfVersion reads the build from a version such as 1.0-20240101.120000-3.
func buildOfVersion(v string) buildID {
	match := buildSuffix.FindStringSubmatch(v)
	if match == nil {
		return buildID{}
	}
	number, _ := strconv.ParseInt(match[3], 10, 64) // Eighteen digits always fit.
	return buildID{timestamp: match[2], number: number, digits: match[3]}
}

func buildOfSnapshot(snapshot *element) buildID {
	return buildOfVersion(snapshot.field("timestamp") + "-" + snapshot.field("buildNumber"))
}

func buildOfFile(snapshotVersion *element) buildID {
	return buildOfVersion(snapshotVersion.field("value"))
}

func (b buildID) timestamped() bool {
	return b.timestamp != ""
}

func (b buildID) compare(other buildID) int {
	return cmp.Or(strings.Compare(b.timestamp, other.timestamp), cmp.Compare(b.number, other.number))
}

// deployment is the build that one document names as its newest.
type deployment struct {
	versioning *element
	build      buildID
	// order is build, or for a snapshot without a timestamp (a plain -SNAPSHOT,
	// JitPack's commit hashes) the document's lastUpdated in the same form.
	order buildID
}

// namedBuild goes by the snapshot element, whatever the files say: Gradle and Ivy ask
// for every file under that build, and a later one may hold no more than the sources.
// Without the element it is the POM's build, for the same reason; or none, if some files
// have plain names, which is where those clients then look.
func namedBuild(snapshots, files elements) buildID {
	builds := []buildID{{}}
	for _, snapshot := range snapshots {
		if len(snapshot.children()) > 0 {
			builds = append(builds, buildOfSnapshot(snapshot))
		}
	}
	isPlain := func(file *element) bool { return !buildOfFile(file).timestamped() }
	if len(builds) == 1 && !slices.ContainsFunc(files, isPlain) {
		hasPOM := slices.ContainsFunc(files, isPOM)
		for _, file := range files {
			if isPOM(file) || !hasPOM {
				builds = append(builds, buildOfFile(file))
			}
		}
	}
	return slices.MaxFunc(builds, buildID.compare)
}

func isPOM(snapshotVersion *element) bool {
	return snapshotVersion.field("extension") == "pom" && snapshotVersion.field("classifier") == ""
}

func deploymentOf(versioning *element) deployment {
	source := elements{versioning}
	snapshots, files := source.all("snapshot"), source.all("snapshotVersions", "snapshotVersion")
	newest := namedBuild(snapshots, files)
	d := deployment{versioning: versioning, build: newest, order: newest}

	deployed := len(files) > 0 || slices.ContainsFunc(snapshots, func(e *element) bool { return len(e.children()) > 0 })
	if updated := lastUpdated(source); deployed && !newest.timestamped() && updated != "" {
		d.order = buildID{timestamp: updated[:8] + "." + updated[8:]}
	}
	return d
}

// mergeSnapshots returns the snapshot and snapshotVersions elements. Gradle and
// Ivy read only the first, Maven prefers the second, so both must lead to the
// newest build that a document names.
func mergeSnapshots(versionings elements) (snapshot, snapshotVersions *element) {
	var deployments []deployment
	for _, versioning := range versionings {
		if source := (elements{versioning}); len(source.all("snapshot"))+len(source.all("snapshotVersions")) > 0 {
			deployments = append(deployments, deploymentOf(versioning))
		}
	}
	if len(deployments) == 0 {
		return nil, nil
	}
	newest := slices.MaxFunc(deployments, func(a, b deployment) int { return a.order.compare(b.order) })
	winner := elements{newest.versioning}

	b := build("snapshot", versionings.all("snapshot"))
	if !newest.build.timestamped() {
		// Other documents' files cannot be ranked against these, so none is mixed in.
		for _, name := range []string{"timestamp", "buildNumber", "localCopy"} {
			b.setField(name, winner.all("snapshot").field(name))
		}
		return b.finish(), mergeSnapshotFiles(winner.all("snapshotVersions"))
	}
	b.setField("timestamp", newest.build.timestamp)
	b.setField("buildNumber", newest.build.digits)
	b.setField("localCopy", winner.all("snapshot").field("localCopy"))

	lists := versionings.all("snapshotVersions")
	isOfNewest := func(file *element) bool { return buildOfFile(file).compare(newest.build) == 0 }
	if len(winner.all("snapshotVersions", "snapshotVersion")) == 0 && !slices.ContainsFunc(lists.all("snapshotVersion"), isOfNewest) {
		// The newest build came without a list of its files. An older list would
		// hide it from Maven; with no list, Maven falls back on the snapshot element.
		return b.finish(), nil
	}
	return b.finish(), mergeSnapshotFiles(lists)
}

// mergeSnapshotFiles keeps the newest build of each classifier and extension.
// A file that the newest deployment lacks stays at its older build, as it would
// in a single repository.
func mergeSnapshotFiles(lists elements) *element {
	groups := groupBy(lists.all("snapshotVersion"), func(e *element) SnapshotFile {
		return SnapshotFile{Classifier: e.field("classifier"), Extension: e.field("extension")}
	})
	var entries []*element
	for same := range groups {
		value, newest := same[0].field("value"), buildOfFile(same[0])
		for _, e := range same[1:] {
			if b := buildOfFile(e); b.compare(newest) > 0 {
				value, newest = e.field("value"), b
			}
		}
		entry := build("snapshotVersion", slices.DeleteFunc(same, func(e *element) bool {
			return e.field("value") != value
		}))
		entry.setByPriority("classifier", "extension", "value", "updated")
		entries = append(entries, entry.finish())
	}
	b := build("snapshotVersions", lists)
	b.set("snapshotVersion", entries...)
	return b.finish()
}
