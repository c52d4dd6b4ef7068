package merge

import (
	"slices"
	"time"
)

const modifiedLayout = "2006-01-02T15:04:05.000Z"

// DeriveRepoMetadata writes the repo-metadata.json of a repository that has
// none, from its maven-metadata.xml (empty if it has none either) and the
// artifact ids known to lie under the path. Keys with no content are left out.
func DeriveRepoMetadata(mavenMetadata []byte, group []string) ([]byte, error) {
	var summary Summary
	var modified string
	if len(mavenMetadata) > 0 {
		root, err := readMavenMetadata(mavenMetadata)
		if err != nil {
			return nil, err
		}
		if updated, err := time.Parse(lastUpdatedLayout, lastUpdated(elements{root}.all("versioning"))); err == nil {
			modified = updated.Format(modifiedLayout)
		}
		summary = summarize(root)
	}

	group = slices.Clone(group)
	var plugins []string
	for _, plugin := range summary.Plugins {
		group = append(group, plugin.ArtifactID)
		plugins = append(plugins, objectOf(
			stringMember("artifactId", plugin.ArtifactID), stringMember("name", plugin.Name), stringMember("prefix", plugin.Prefix)))
	}
	return writeJSON(objectOf(
		listMember(keyArtifact, quoteAll(summary.Versions)),
		listMember(keyGroup, quoteAll(distinct(withoutEmpty(group)))),
		stringMember(keyModified, modified),
		listMember(keyPlugins, plugins),
	)), nil
}

// objectOf joins members, which must be in the order of their keys.
func objectOf(members ...string) string {
	return join("{", withoutEmpty(members), "}")
}

func stringMember(key, text string) string {
	if text == "" {
		return ""
	}
	return quote(key) + ":" + quote(text)
}

func listMember(key string, entries []string) string {
	if len(entries) == 0 {
		return ""
	}
	return join(quote(key)+":[", entries, "]")
}

func withoutEmpty(texts []string) []string {
	return slices.DeleteFunc(texts, func(text string) bool { return text == "" })
}
