package merge

import (
	"slices"
	"strings"
)

// Summary is what a maven-metadata.xml says. Fields that belong to other
// levels than the document's are empty.
type Summary struct {
	GroupID, ArtifactID, Version string

	// Versions are an artifact's versions, ascending.
	Versions []string
	// Latest and Release are empty unless the document names them.
	Latest, Release string
	// Plugins are a group's plugins.
	Plugins []Plugin
	// Build is a snapshot's newest build, such as "20240101.120000-3", which
	// stands for "SNAPSHOT" in file names. It is empty if they are not timestamped.
	Build string
	// Builds has the newest build of each of a snapshot's files. Documents in
	// the legacy form have none, and Build then applies to every file.
	Builds []SnapshotFile
}

// Plugin maps a goal prefix, such as "compiler", to an artifact of the group.
type Plugin struct {
	Name, Prefix, ArtifactID string
}

// SnapshotFile is one file of a snapshot. Value is the version in its name,
// such as "1.0-20240101.120000-3".
type SnapshotFile struct {
	Classifier, Extension, Value string
}

// Summarize reads a maven-metadata.xml, normalised as Merge would.
func Summarize(mavenMetadata []byte) (Summary, error) {
	root, err := readMavenMetadata(mavenMetadata)
	if err != nil {
		return Summary{}, err
	}
	return summarize(root), nil
}

// summarize copies each string, which would otherwise pin the whole document.
func summarize(root *element) Summary {
	normal := elements{mergeMavenMetadata([]*element{root})}
	summary := Summary{
		GroupID:    strings.Clone(normal.field("groupId")),
		ArtifactID: strings.Clone(normal.field("artifactId")),
		Version:    strings.Clone(normal.field("version")),
	}
	versioning := elements{root}.all("versioning")
	summary.Latest = strings.Clone(highest(versioning.all("latest"), anyVersion))
	summary.Release = strings.Clone(highest(versioning.all("release"), isRelease))
	versions := normal.all("versioning", "versions", "version")
	summary.Versions = slices.Grow(summary.Versions, len(versions))
	for _, e := range versions {
		summary.Versions = append(summary.Versions, strings.Clone(e.text))
	}
	for _, e := range normal.all("plugins", "plugin") {
		summary.Plugins = append(summary.Plugins, Plugin{
			Name:       strings.Clone(e.field("name")),
			Prefix:     strings.Clone(e.field("prefix")),
			ArtifactID: strings.Clone(e.field("artifactId")),
		})
	}
	snapshot := normal.all("versioning", "snapshot")
	if timestamp, number := snapshot.field("timestamp"), snapshot.field("buildNumber"); timestamp != "" && number != "" {
		summary.Build = timestamp + "-" + number
	}
	for _, e := range normal.all("versioning", "snapshotVersions", "snapshotVersion") {
		summary.Builds = append(summary.Builds, SnapshotFile{
			Classifier: strings.Clone(e.field("classifier")),
			Extension:  strings.Clone(e.field("extension")),
			Value:      strings.Clone(e.field("value")),
		})
	}
	return summary
}
