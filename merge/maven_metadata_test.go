package merge_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"repoproxy/merge"
)

func versioning(content ...string) string {
	return tag("metadata", tag("versioning", content...))
}

func versions(list ...string) string {
	var entries []string
	for _, v := range list {
		entries = append(entries, tag("version", v))
	}
	return tag("versions", entries...)
}

func plugin(prefix, artifactID string, extra ...string) string {
	return tag("plugin", tag("prefix", prefix), tag("artifactId", artifactID), strings.Join(extra, ""))
}

// snapshot takes a build in the form timestamp-number.
func snapshot(build string) string {
	timestamp, number, _ := strings.Cut(build, "-")
	return tag("snapshot", tag("timestamp", timestamp), tag("buildNumber", number))
}

func file(extension, build string, extra ...string) string {
	return tag("snapshotVersion", tag("extension", extension), tag("value", "1-"+build), strings.Join(extra, ""))
}

func modernSnapshot(build string, files ...string) string {
	return `<metadata modelVersion="1.1.0">` + tag("versioning", snapshot(build), tag("snapshotVersions", files...)) + "</metadata>"
}

func TestMavenMetadata(t *testing.T) {
	highest := func(v string) string { return tag("latest", v) + tag("release", v) }
	runMergeCases(t, merge.MavenMetadata, []mergeCase{
		{
			"union in version order",
			[]string{versioning(versions("1.9", "1.0")), versioning(versions("2-SNAPSHOT", "1.10", "1", "1.9"))},
			versioning(tag("latest", "2-SNAPSHOT"), tag("release", "1.10"), versions("1", "1.0", "1.9", "1.10", "2-SNAPSHOT")),
		},
		{
			"the highest that is named, not listed",
			[]string{versioning(highest("2.4"), versions("2.4")), versioning(highest("2.19.0"), versions("20030203.000550", "2.19.0")), versioning(versions("3"))},
			versioning(highest("2.19.0"), versions("2.4", "2.19.0", "3", "20030203.000550")),
		},
		{
			"a release stands for a missing latest",
			[]string{versioning(highest("1"), versions("1")), versioning(tag("release", "2"), versions("2", "20030203"))},
			versioning(highest("2"), versions("1", "2", "20030203")),
		},
		{
			"a snapshot above the release is the latest, if none is named",
			[]string{versioning(tag("release", "1"), versions("1", "2-SNAPSHOT", "20030203"))},
			versioning(tag("latest", "2-SNAPSHOT"), tag("release", "1"), versions("1", "2-SNAPSHOT", "20030203")),
		},
		{"a latest stands for a missing release", []string{versioning(tag("latest", "2"), versions("2", "20030203"))}, versioning(highest("2"), versions("2", "20030203"))},
		{
			"a patch of an older line was deployed last",
			[]string{versioning(highest("1.1"), versions("2.0", "1.1"))},
			versioning(highest("1.1"), versions("1.1", "2.0")),
		},
		{
			"snapshots are no release",
			[]string{versioning(tag("release", "1-SNAPSHOT"), versions("1-SNAPSHOT"))},
			versioning(tag("latest", "1-SNAPSHOT"), versions("1-SNAPSHOT")),
		},
		{"release without a list", []string{versioning(tag("release", "1")), versioning(tag("release", "2"))}, versioning(highest("2"))},
		{
			"latest valid lastUpdated",
			[]string{
				versioning(tag("lastUpdated", "yesterday")), versioning(tag("lastUpdated", "20230101000000")),
				versioning(tag("lastUpdated", "20240101.000000")), versioning(),
			},
			versioning(tag("lastUpdated", "20240101000000")),
		},
		{
			"null and blank values",
			[]string{versioning(versions("null", " 1 ", ""), tag("lastUpdated", "null"))},
			versioning(highest("1"), versions("1")),
		},
		{
			"stray top-level version",
			[]string{tag("metadata", tag("version", "1")), versioning(versions("2"))},
			tag("metadata", tag("version", "1"), tag("versioning", highest("2"), versions("2"))),
		},
		{
			"group and artifact on one path",
			[]string{
				tag("metadata", tag("plugins", plugin("p", "a"))),
				tag("metadata", tag("groupId", "g"), tag("versioning", versions("1"))),
			},
			tag("metadata", tag("groupId", "g"), tag("versioning", highest("1"), versions("1")), tag("plugins", plugin("p", "a"))),
		},
		{
			"plugins by prefix",
			[]string{
				tag("metadata", tag("plugins", plugin("z", "a"), plugin("q", "b"))),
				tag("metadata", tag("plugins", plugin("q", "other", "<x/>"), plugin("z", "a", "<y/>"), plugin("r", "c"))),
			},
			tag("metadata", tag("plugins", plugin("z", "a", tag("y")), plugin("q", "b"), plugin("r", "c"))),
		},
		{
			"unknown elements and attributes",
			[]string{
				`<metadata a="1"><x>1</x><x>2</x><versioning><versions><version b="1">1</version></versions></versioning></metadata>`,
				`<metadata a="2" c="3"><x>3</x><y><z/></y><versioning><w/><versions><version d="2">1</version></versions></versioning></metadata>`,
			},
			`<metadata a="1" c="3">` + tag("versioning", highest("1"), `<versions><version b="1" d="2">1</version></versions><w></w>`) +
				`<x>1</x><x>2</x><y><z></z></y></metadata>`,
		},
	})
}

func TestSnapshots(t *testing.T) {
	const older, newer = "20240101.120000-7", "20240202.120000-1"
	oldDoc := modernSnapshot(older, file("jar", older), file("zip", older))
	newDoc := modernSnapshot(newer, file("jar", newer))
	sources := tag("snapshotVersion", tag("classifier", "sources"), tag("extension", "jar"), tag("value", "1-"+newer))
	lateSources := modernSnapshot(older, file("pom", older), sources)
	partlyPlain := versioning(tag("snapshotVersions", file("jar", "SNAPSHOT"), file("pom", older)))
	jitpack := func(hash, updated string) string {
		return versioning(snapshot(hash+"-1"), tag("lastUpdated", updated))
	}
	nullClassifier := tag("snapshotVersion", tag("classifier", "null"), tag("extension", "jar"), tag("value", "1-"+newer))
	runMergeCases(t, merge.MavenMetadata, []mergeCase{
		{"newest wins, other files stay", []string{oldDoc, newDoc}, modernSnapshot(newer, file("jar", newer), file("zip", older))},
		{"legacy is newest", []string{oldDoc, versioning(snapshot(newer))}, `<metadata modelVersion="1.1.0">` + tag("versioning", snapshot(newer)) + "</metadata>"},
		{"legacy is older", []string{versioning(snapshot(older)), newDoc}, newDoc},
		{"legacy names the same build", []string{versioning(snapshot(newer)), newDoc}, newDoc},
		{"the sources came in a later build", []string{lateSources}, lateSources},
		{"the same, beside an older upstream", []string{versioning(snapshot("20230101.120000-9")), lateSources}, lateSources},
		{"the same, without a snapshot", []string{versioning(tag("snapshotVersions", file("pom", older), sources))}, lateSources},
		{"plain files beside a build's get no snapshot", []string{partlyPlain}, `<metadata modelVersion="1.1.0">` + strings.TrimPrefix(partlyPlain, "<metadata>")},
		{"a list that lacks its own snapshot", []string{modernSnapshot(newer, file("jar", older))}, modernSnapshot(newer, file("jar", older))},
		{"files without a snapshot", []string{versioning(tag("snapshotVersions", file("jar", newer)))}, newDoc},
		{
			"build numbers are numbers",
			[]string{versioning(snapshot("20240101.120000-9")), versioning(snapshot("20240101.120000-10"))},
			versioning(snapshot("20240101.120000-10")),
		},
		{
			"priority on a tie",
			[]string{modernSnapshot(newer, file("jar", newer, tag("updated", "1"))), modernSnapshot(newer, file("jar", newer, tag("updated", "2")))},
			modernSnapshot(newer, file("jar", newer, tag("updated", "1"))),
		},
		{
			"a classifier named null",
			[]string{modernSnapshot(newer, nullClassifier, file("jar", newer))},
			modernSnapshot(newer, nullClassifier, file("jar", newer)),
		},
		{
			"timestamped top-level version",
			[]string{tag("metadata", tag("version", "1-"+older), tag("versioning", snapshot(older)))},
			tag("metadata", tag("version", "1-SNAPSHOT"), tag("versioning", snapshot(older))),
		},
		{
			"commit hashes go by lastUpdated",
			[]string{jitpack("ffff", "20240101000000"), jitpack("aaaa", "20240301000000"), versioning(snapshot(newer))},
			jitpack("aaaa", "20240301000000"),
		},
		{
			"an empty snapshot never wins",
			[]string{versioning("<snapshot/>", tag("lastUpdated", "20250101000000")), versioning(snapshot(older))},
			versioning(snapshot(older), tag("lastUpdated", "20250101000000")),
		},
	})
}

func TestSummarize(t *testing.T) {
	const build = "20240101.120000-3"
	for _, tc := range []struct {
		name, doc string
		want      merge.Summary
	}{
		{
			"artifact",
			tag("metadata", tag("groupId", "g"), tag("artifactId", "a"), tag("versioning", versions("1.10", "1.9"))),
			merge.Summary{GroupID: "g", ArtifactID: "a", Versions: []string{"1.9", "1.10"}},
		},
		{
			"group", tag("metadata", tag("plugins", plugin("p", "a", tag("name", "N")))),
			merge.Summary{Plugins: []merge.Plugin{{Name: "N", Prefix: "p", ArtifactID: "a"}}},
		},
		{
			"snapshot", modernSnapshot(build, file("jar", build, tag("classifier", "sources"))),
			merge.Summary{Build: build, Builds: []merge.SnapshotFile{{Classifier: "sources", Extension: "jar", Value: "1-" + build}}},
		},
		{"snapshot without a timestamp", versioning(tag("snapshot", tag("buildNumber", "1"))), merge.Summary{}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			if diff := cmp.Diff(tc.want, mustSummarize(t, tc.doc)); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func mustSummarize(t *testing.T, doc string) merge.Summary {
	t.Helper()
	summary, err := merge.Summarize([]byte(doc))
	if err != nil {
		t.Fatal(err)
	}
	return summary
}
