package hosted

import (
	"bytes"
	"cmp"
	"encoding/json"
	"encoding/xml"
	"regexp"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

// content is what a directory's documents say, at any of the three levels, or at two at once.
type content struct {
	dir      layout.Path
	snapshot *snapshot
	versions []string
	projects []string
	plugins  []merge.Plugin
	// hadXML is set if the directory has a maven-metadata.xml that can be read.
	hadXML bool
	// uploaded is a client's repo-metadata.json, normalised.
	uploaded []byte
}

func contentOf(dir layout.Path, xml, json []byte) *content {
	listed, err := summarize(xml)
	c := &content{dir: dir, versions: listed.Versions, projects: projectsIn(json), plugins: listed.Plugins, hadXML: err == nil}
	if !c.hadXML {
		c.versions = listIn(json, "artifact")
	}
	for _, plugin := range listed.Plugins {
		c.projects = append(c.projects, plugin.ArtifactID)
	}
	return c
}

type (
	metadataXML struct {
		XMLName      xml.Name       `xml:"metadata"`
		ModelVersion string         `xml:"modelVersion,attr,omitempty"`
		Group        string         `xml:"groupId,omitempty"`
		Artifact     string         `xml:"artifactId,omitempty"`
		Version      string         `xml:"version,omitempty"`
		Versioning   *versioningXML `xml:"versioning"`
		Plugins      *pluginsXML    `xml:"plugins"`
	}
	versioningXML struct {
		Snapshot    *snapshotXML `xml:"snapshot"`
		Versions    *versionsXML `xml:"versions"`
		LastUpdated string       `xml:"lastUpdated"`
		Files       *filesXML    `xml:"snapshotVersions"`
	}
	snapshotXML struct {
		Timestamp   string `xml:"timestamp"`
		BuildNumber string `xml:"buildNumber"`
	}
	versionsXML struct {
		All []string `xml:"version"`
	}
	filesXML struct {
		All []fileXML `xml:"snapshotVersion"`
	}
	fileXML struct {
		Classifier string `xml:"classifier,omitempty"`
		Extension  string `xml:"extension"`
		Value      string `xml:"value"`
		Updated    string `xml:"updated"`
	}
	pluginsXML struct {
		All []pluginXML `xml:"plugin"`
	}
	pluginXML struct {
		Name       string `xml:"name,omitempty"`
		Prefix     string `xml:"prefix"`
		ArtifactID string `xml:"artifactId"`
	}
)

var lastUpdated = regexp.MustCompile(`<lastUpdated>\d{14}<`)

// renderWhole returns the documents, either nil if it would say nothing. One whose
// content has not changed keeps its date, and so its bytes.
func (c content) renderWhole(oldXML, oldJSON []byte) (nextXML, nextJSON []byte, err error) {
	now := time.Now().UTC().Format(updatedLayout)
	if nextXML, err = c.renderXML(now); err != nil {
		return nil, nil, err
	}
	if old := lastUpdated.Find(oldXML); old != nil && bytes.Equal(bytes.Replace(nextXML, []byte("<lastUpdated>"+now+"<"), old, 1), oldXML) {
		nextXML = oldXML
	}
	nextJSON, err = c.renderJSON(nextXML, [][]byte{c.uploaded, oldJSON})
	if c.uploaded != nil && (err != nil || nextJSON != nil && !fits(merge.RepoMetadata, nextJSON)) {
		err = errLargeDocument // each can be read, so only their size can be at fault
	}
	return nextXML, nextJSON, err
}

func (c content) renderXML(updated string) ([]byte, error) {
	var m metadataXML
	if project, ok := c.project(); ok && len(c.versions) > 0 {
		m.Group, m.Artifact = project.Group, project.Artifact
		m.Versioning = &versioningXML{Versions: &versionsXML{c.versions}, LastUpdated: updated}
	}
	if segments := c.dir.Segments(); c.snapshot != nil {
		n := len(segments)
		if builds := c.snapshot.versioning(segments[n-1]); builds != nil {
			m.ModelVersion, m.Group, m.Artifact, m.Version = "1.1.0", strings.Join(segments[:n-2], "."), segments[n-2], segments[n-1]
			m.Versioning, builds.LastUpdated = builds, updated
		}
	}
	plugins := slices.Clone(c.plugins)
	slices.SortStableFunc(plugins, func(a, b merge.Plugin) int { return strings.Compare(a.Prefix, b.Prefix) })
	for _, plugin := range slices.CompactFunc(plugins, func(a, b merge.Plugin) bool { return a.Prefix == b.Prefix }) {
		if slices.Contains(c.projects, plugin.ArtifactID) {
			m.Plugins = cmp.Or(m.Plugins, &pluginsXML{})
			m.Plugins.All = append(m.Plugins.All, pluginXML(plugin))
		}
	}
	if m.Versioning == nil && m.Plugins == nil {
		return nil, nil
	}
	text, err := xml.Marshal(m)
	if err != nil {
		return nil, err
	}
	return merge.MavenMetadata.Merge(text) // which sorts, and adds latest and release
}

func (c content) project() (layout.Coordinates, bool) {
	path, _ := c.dir.Child(layout.MavenMetadata)
	return path.ListedProject()
}

// renderJSON lays what the files say over the other documents, whose unknown keys
// stay, as the RFC requires of a producer.
func (c content) renderJSON(mavenMetadata []byte, others [][]byte) ([]byte, error) {
	group := slices.Compact(slices.Sorted(slices.Values(c.projects)))
	for i := range group {
		group[i] = strings.Replace(group[i], layout.PlatformSeparator, ":", 1)
	}
	derived, err := merge.DeriveRepoMetadata(mavenMetadata, group)
	if err != nil {
		return nil, err
	}
	documents := [][]byte{derived}
	for _, other := range others {
		var keys map[string]json.RawMessage
		if json.Unmarshal(other, &keys) == nil && keys != nil {
			delete(keys, "group")
			delete(keys, "artifact")
			c.dropAbsentPlugins(keys)
			kept, _ := json.Marshal(keys) // it was just read
			documents = append(documents, kept)
		}
	}
	document, err := merge.RepoMetadata.Merge(documents...)
	var keys map[string]json.RawMessage
	if err == nil {
		err = json.Unmarshal(document, &keys)
	}
	if delete(keys, "modified"); err != nil || len(keys) == 0 {
		return nil, err
	}
	return document, nil
}

// dropAbsentPlugins takes the plugins that the directory lacks out of a repo-metadata.json.
func (c content) dropAbsentPlugins(keys map[string]json.RawMessage) {
	const key = "org.apache.maven:plugins"
	var plugins []json.RawMessage
	if json.Unmarshal(keys[key], &plugins) != nil {
		return
	}
	plugins = slices.DeleteFunc(plugins, func(entry json.RawMessage) bool {
		var plugin struct {
			ArtifactID string `json:"artifactId"`
		}
		return json.Unmarshal(entry, &plugin) == nil && !slices.Contains(c.projects, plugin.ArtifactID)
	})
	if delete(keys, key); len(plugins) > 0 {
		keys[key], _ = json.Marshal(plugins) // they were just read
	}
}

// listIn returns the strings under a key of a repo-metadata.json. An unreadable one has none.
func listIn(document []byte, key string) (list []string) {
	var keys map[string]json.RawMessage
	if bytes.Contains(document, []byte(`"`+key+`"`)) && json.Unmarshal(document, &keys) == nil {
		_ = json.Unmarshal(keys[key], &list)
	}
	return list
}

// projectsIn returns the directories that a repo-metadata.json names as projects.
func projectsIn(document []byte) []string {
	projects := listIn(document, "group")
	for i, name := range projects {
		projects[i] = strings.Replace(name, ":", layout.PlatformSeparator, 1)
	}
	return projects
}
