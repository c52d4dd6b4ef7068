package fakerepo

import (
	"encoding/xml"
	"fmt"
	"strings"
)

// fixedLastUpdated keeps generated documents the same from run to run.
const fixedLastUpdated = "20240101000000"

// The lists are pointers because encoding/xml writes the parent of an empty
// slice, which real repositories do not.
type (
	metadata struct {
		XMLName      xml.Name    `xml:"metadata"`
		ModelVersion string      `xml:"modelVersion,attr,omitempty"`
		Group        string      `xml:"groupId,omitempty"`
		Artifact     string      `xml:"artifactId,omitempty"`
		Version      string      `xml:"version,omitempty"`
		Versioning   *versioning `xml:"versioning"`
		Plugins      *[]plugin   `xml:"plugins>plugin"`
	}
	versioning struct {
		Latest           string             `xml:"latest,omitempty"`
		Release          string             `xml:"release,omitempty"`
		Versions         *[]string          `xml:"versions>version"`
		Snapshot         *snapshot          `xml:"snapshot"`
		LastUpdated      string             `xml:"lastUpdated"`
		SnapshotVersions *[]snapshotVersion `xml:"snapshotVersions>snapshotVersion"`
	}
	snapshot struct {
		Timestamp   string `xml:"timestamp"`
		BuildNumber int    `xml:"buildNumber"`
	}
	snapshotVersion struct {
		Extension string `xml:"extension"`
		Value     string `xml:"value"`
		Updated   string `xml:"updated"`
	}
	plugin struct {
		Name     string `xml:"name"`
		Prefix   string `xml:"prefix"`
		Artifact string `xml:"artifactId"`
	}
)

// Metadata returns an artifact's maven-metadata.xml. The versions are listed as
// given and taken to be in order of deployment: the last is the latest.
func Metadata(group, artifact string, versions ...string) []byte {
	return marshal(artifactMetadata(group, artifact, versions))
}

func artifactMetadata(group, artifact string, versions []string) metadata {
	listed := &versioning{Versions: &versions, LastUpdated: fixedLastUpdated}
	for _, version := range versions {
		listed.Latest = version
		if !strings.HasSuffix(version, "-SNAPSHOT") {
			listed.Release = version
		}
	}
	return metadata{Group: group, Artifact: artifact, Versioning: listed}
}

// SnapshotMetadata returns the maven-metadata.xml of a version such as
// "1.0-SNAPSHOT" whose newest build, a jar and a POM, has the given timestamp
// ("20240131.235959") and number.
func SnapshotMetadata(group, artifact, version, timestamp string, build int) []byte {
	updated := strings.ReplaceAll(timestamp, ".", "")
	value := fmt.Sprintf("%s-%s-%d", strings.TrimSuffix(version, "-SNAPSHOT"), timestamp, build)
	return marshal(metadata{
		ModelVersion: "1.1.0",
		Group:        group,
		Artifact:     artifact,
		Version:      version,
		Versioning: &versioning{
			Snapshot:    &snapshot{Timestamp: timestamp, BuildNumber: build},
			LastUpdated: updated,
			SnapshotVersions: &[]snapshotVersion{
				{Extension: "jar", Value: value, Updated: updated},
				{Extension: "pom", Value: value, Updated: updated},
			},
		},
	})
}

// PluginMetadata returns the maven-metadata.xml of a group of plugins, which
// are named maven-PREFIX-plugin or PREFIX-maven-plugin.
func PluginMetadata(artifacts ...string) []byte {
	return marshal(metadata{Plugins: pluginList(artifacts)})
}

func pluginList(artifacts []string) *[]plugin {
	if len(artifacts) == 0 {
		return nil
	}
	var plugins []plugin
	for _, artifact := range artifacts {
		plugins = append(plugins, plugin{Name: artifact, Prefix: pluginPrefix(artifact), Artifact: artifact})
	}
	return &plugins
}

// pluginPrefix returns "" for an artifact that is not named like a plugin.
func pluginPrefix(artifact string) string {
	if prefix, ok := strings.CutSuffix(artifact, "-maven-plugin"); ok {
		return prefix
	}
	if rest, ok := strings.CutPrefix(artifact, "maven-"); ok {
		if prefix, ok := strings.CutSuffix(rest, "-plugin"); ok {
			return prefix
		}
	}
	return ""
}
