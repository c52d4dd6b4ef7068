package hosted

import (
	"bytes"
	"cmp"
	"encoding/json"
	"encoding/xml"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

// content is what a directory holds, at any of the three levels, or at two at once.
type content struct {
	dir      layout.Path
	builds   []build
	versions []string
	projects []string
	plugins  []merge.Plugin
}

// build is one file of a timestamped snapshot.
type build struct {
	layout.Coordinates
	path   layout.Path
	stamp  string
	number int
}

func (b build) compare(other build) int {
	return cmp.Or(strings.Compare(b.stamp, other.stamp), cmp.Compare(b.number, other.number))
}

var buildVersion = regexp.MustCompile(`(\d{8}\.\d{6})-(\d{1,9})$`)

// buildsOf returns the timestamped files among a directory's names, oldest first.
func buildsOf(dir layout.Path, names []string) (builds []build) {
	for _, name := range names {
		path, _ := dir.Child(name)
		c, named := path.Coordinates()
		if match := buildVersion.FindStringSubmatch(c.Version); named && match != nil && layout.IsSnapshot(strings.TrimSuffix(dir.String(), "/")) {
			number, _ := strconv.Atoi(match[2])
			builds = append(builds, build{c, path, match[1], number})
		}
	}
	slices.SortStableFunc(builds, build.compare)
	return builds
}

// wholeBuilds has one file of each build that has its POM, or of every build if none has.
func wholeBuilds(builds []build) []build {
	whole := slices.DeleteFunc(slices.Clone(builds), func(b build) bool { return b.Extension != "pom" || b.Classifier != "" })
	if len(whole) == 0 {
		whole = slices.Clone(builds)
	}
	return slices.CompactFunc(whole, func(a, b build) bool { return a.compare(b) == 0 })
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
		BuildNumber int    `xml:"buildNumber"`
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

var lastUpdated = regexp.MustCompile(`<lastUpdated>(\d{14})<`)

// render returns the documents, either nil if it would say nothing. One whose
// content has not changed keeps its date, and so its bytes.
func (c content) render(oldXML, oldJSON []byte, upload *uploaded) (nextXML, nextJSON []byte, err error) {
	others := [][]byte{oldJSON}
	if upload != nil && upload.format == merge.RepoMetadata {
		others = [][]byte{upload.document, oldJSON}
	} else if upload != nil {
		listed, _ := merge.Summarize(upload.document) // it has been checked
		c.plugins = append(listed.Plugins, c.plugins...)
	}
	if match := lastUpdated.FindSubmatch(oldXML); match != nil {
		nextXML, err = c.renderXML(string(match[1]))
	}
	if err == nil && (nextXML == nil || !bytes.Equal(nextXML, oldXML)) {
		nextXML, err = c.renderXML(time.Now().UTC().Format("20060102150405"))
	}
	if err != nil {
		return nil, nil, err
	}
	nextJSON, err = c.renderJSON(nextXML, others)
	return nextXML, nextJSON, err
}

func (c content) renderXML(updated string) ([]byte, error) {
	var m metadataXML
	if project, ok := c.project(); ok && len(c.versions) > 0 {
		m.Group, m.Artifact = project.Group, project.Artifact
		m.Versioning = &versioningXML{Versions: &versionsXML{c.versions}, LastUpdated: updated}
	}
	if whole := wholeBuilds(c.builds); len(whole) > 0 {
		newest := whole[len(whole)-1]
		m.ModelVersion, m.Group, m.Artifact, m.Version = "1.1.0", newest.Group, newest.Artifact, layout.BaseVersion(newest.Version)
		m.Versioning = &versioningXML{Snapshot: &snapshotXML{newest.stamp, newest.number}, LastUpdated: updated, Files: &filesXML{}}
		for _, b := range slices.Backward(c.builds) {
			same := func(f fileXML) bool { return f.Classifier == b.Classifier && f.Extension == b.Extension }
			if files := m.Versioning.Files; b.compare(newest) <= 0 && !slices.ContainsFunc(files.All, same) {
				files.All = append(files.All, fileXML{b.Classifier, b.Extension, b.Version, strings.Replace(b.stamp, ".", "", 1)})
			}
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
	group := slices.Clone(c.projects)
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

// projectsIn returns the directories that a repo-metadata.json names as projects.
func projectsIn(document []byte) []string {
	var known struct {
		Group []string `json:"group"`
	}
	_ = json.Unmarshal(document, &known) // an unreadable one names none
	for i, name := range known.Group {
		known.Group[i] = strings.Replace(name, ":", layout.PlatformSeparator, 1)
	}
	return known.Group
}
