package merge

import (
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/version"
)

const lastUpdatedLayout = "20060102150405"

func readMavenMetadata(doc []byte) (*element, error) {
	return readXML(doc, "metadata")
}

// mergeMavenMetadata does not ask which level it is given: one path can be both
// an artifact and a group, so every part merges on its own.
func mergeMavenMetadata(docs []*element) *element {
	roots := elements(docs)
	b := build("metadata", roots)
	b.setByPriority("groupId", "artifactId")
	versioning := mergeVersioning(roots.all("versioning"))
	if len(roots.all("versioning", "snapshot")) > 0 {
		// sbt has written a build's version here, which another build may now outdate.
		b.setField("version", buildSuffix.ReplaceAllString(roots.field("version"), "${1}SNAPSHOT"))
	} else {
		b.setByPriority("version")
	}
	b.set("versioning", versioning)
	b.set("plugins", mergePlugins(roots.all("plugins")))

	merged := b.finish()
	if len(elements{merged}.all("versioning", "snapshotVersions")) > 0 {
		requireModelWithSnapshotVersions(merged)
	}
	return merged
}

func requireModelWithSnapshotVersions(root *element) {
	const introducedIn = "1.1.0"
	if !slices.ContainsFunc(root.attrs(), func(attr attribute) bool {
		return attr.name == "modelVersion" && version.Compare(attr.value, introducedIn) >= 0
	}) {
		root.setAttribute("modelVersion", introducedIn)
	}
}

func mergeVersioning(sources elements) *element {
	listed := mergeVersions(sources.all("versions", "version"))
	latest, release := latestAndRelease(sources, listed)
	versions := build("versions", sources.all("versions"))
	versions.set("version", listed...)
	snapshot, snapshotVersions := mergeSnapshots(sources)

	b := build("versioning", sources)
	b.setField("latest", latest)
	b.setField("release", release)
	b.set("snapshot", snapshot)
	b.set("versions", versions.finish())
	b.setField("lastUpdated", lastUpdated(sources))
	b.set("snapshotVersions", snapshotVersions)
	return b.finish()
}

// mergeVersions returns one element for each version, in order. It trims the
// text of entries, and overwrites the slice.
func mergeVersions(entries elements) elements {
	for _, e := range entries {
		e.text = e.value()
	}
	text := func(e *element) string { return e.text }
	version.SortBy(entries, text)
	merged := entries[:0]
	for same := range runs(entries, text) {
		if v := same[0].text; v != "" {
			merged = append(merged, elements(same).asField("version", v))
		}
	}
	return merged
}

// lastUpdated returns the latest valid time, or nothing. It also reads one
// written with the dot of a snapshot's timestamp.
func lastUpdated(versionings elements) string {
	var latest string
	for _, e := range versionings.all("lastUpdated") {
		value := strings.Replace(e.value(), ".", "", 1)
		if len(value) != len(lastUpdatedLayout) {
			continue
		}
		if _, err := time.Parse(lastUpdatedLayout, value); err == nil {
			latest = max(latest, value)
		}
	}
	return latest
}

// mergePlugins keeps one plugin per prefix. Lower priorities only add to an
// entry that names the same artifact.
func mergePlugins(lists elements) *element {
	groups := groupBy(lists.all("plugin"), func(e *element) Plugin {
		if prefix := e.field("prefix"); prefix != "" {
			return Plugin{Prefix: prefix}
		}
		return Plugin{ArtifactID: e.field("artifactId")}
	})
	var entries []*element
	for same := range groups {
		artifactID := same[0].field("artifactId")
		entry := build("plugin", slices.DeleteFunc(same, func(e *element) bool {
			return e.field("artifactId") != artifactID
		}))
		entry.setByPriority("name", "prefix", "artifactId")
		entries = append(entries, entry.finish())
	}
	b := build("plugins", lists)
	b.set("plugin", entries...)
	return b.finish()
}

func filterMavenMetadata(doc []byte, keep func(string) bool) ([]byte, error) {
	root, err := readMavenMetadata(doc)
	if err != nil {
		return nil, err
	}
	normal := elements{mergeMavenMetadata([]*element{root})}
	versionings := normal.all("versioning")
	rejected := map[string]bool{}
	dropRejected := func(parents elements) {
		for _, parent := range parents {
			parent.edit().children = slices.DeleteFunc(parent.children(), func(e *element) bool {
				if e.name == "version" && !keep(e.value()) {
					rejected[e.value()] = true
				}
				return e.name == "version" && rejected[e.value()]
			})
		}
	}
	hadList := len(versionings.all("versions", "version")) > 0
	if hadList {
		dropRejected(versionings.all("versions"))
		dropRejected(normal) // Old artifact-level files repeat one at the top.
	}
	left := versionings.all("versions", "version")
	replaceHidden(versionings, left, func(v string) bool { return hadList && len(left) == 0 || rejected[v] || !keep(v) })
	return writeXML(mergeMavenMetadata(normal)), nil
}
