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
	if !slices.ContainsFunc(root.attrs, func(attr attribute) bool {
		return attr.name == "modelVersion" && version.Compare(attr.value, introducedIn) >= 0
	}) {
		root.setAttribute("modelVersion", introducedIn)
	}
}

func mergeVersioning(sources elements) *element {
	versions := mergeVersions(sources.all("versions"))
	candidates := sources.all("versions", "version").values()
	if len(candidates) == 0 {
		candidates = slices.Concat(sources.all("latest").values(), sources.all("release").values())
	}
	latest, release := highestVersions(candidates)
	snapshot, snapshotVersions := mergeSnapshots(sources)

	b := build("versioning", sources)
	b.setField("latest", latest)
	b.setField("release", release)
	b.set("snapshot", snapshot)
	b.set("versions", versions)
	b.setField("lastUpdated", lastUpdated(sources))
	b.set("snapshotVersions", snapshotVersions)
	return b.finish()
}

func mergeVersions(lists elements) *element {
	versions, listed := groupBy(lists.all("version"), (*element).value)
	version.Sort(versions)
	var entries []*element
	for _, v := range versions {
		if v != "" {
			entries = append(entries, &element{name: "version", attrs: elements(listed[v]).attributes(), text: v})
		}
	}
	b := build("versions", lists)
	b.set("version", entries...)
	return b.finish()
}

// highestVersions returns the last of all versions, and of those that are no
// snapshot, in the order of version.Sort.
func highestVersions(versions []string) (latest, release string) {
	sorted := slices.Clone(versions)
	version.Sort(sorted)
	for _, v := range slices.Backward(sorted) {
		if latest == "" {
			latest = v
		}
		if !version.IsSnapshot(v) {
			return latest, v
		}
	}
	return latest, ""
}

// lastUpdated returns the latest valid time, or nothing. It also reads one
// written with the dot of a snapshot's timestamp.
func lastUpdated(versionings elements) string {
	var latest string
	for _, value := range versionings.all("lastUpdated").values() {
		value = strings.Replace(value, ".", "", 1)
		if _, err := time.Parse(lastUpdatedLayout, value); err == nil && len(value) == len(lastUpdatedLayout) {
			latest = max(latest, value)
		}
	}
	return latest
}

// mergePlugins keeps one plugin per prefix. Lower priorities only add to an
// entry that names the same artifact.
func mergePlugins(lists elements) *element {
	keys, groups := groupBy(lists.all("plugin"), func(e *element) Plugin {
		if prefix := e.field("prefix"); prefix != "" {
			return Plugin{Prefix: prefix}
		}
		return Plugin{ArtifactID: e.field("artifactId")}
	})
	var entries []*element
	for _, key := range keys {
		artifactID := groups[key][0].field("artifactId")
		entry := build("plugin", slices.DeleteFunc(groups[key], func(e *element) bool {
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
	// Normalising first leaves no latest or release that is missing from the list.
	normal := elements{mergeMavenMetadata([]*element{root})}
	dropRejected := func(parents elements, names ...string) {
		for _, parent := range parents {
			parent.children = slices.DeleteFunc(parent.children, func(e *element) bool {
				return slices.Contains(names, e.name) && !keep(e.value())
			})
		}
	}
	if lists := normal.all("versioning", "versions"); len(lists.all("version")) > 0 {
		dropRejected(lists, "version")
		dropRejected(normal, "version") // Old artifact-level files repeat one at the top.
	}
	dropRejected(normal.all("versioning"), "latest", "release")
	return writeXML(mergeMavenMetadata(normal))
}
