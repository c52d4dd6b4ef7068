package merge

import (
	"errors"
	"slices"
	"time"

	"repoproxy/internal/maven/version"
)

// The keys of repo-metadata.json that have a rule of their own.
const (
	keyModified = "modified"
	keyGroup    = "group"
	keyArtifact = "artifact"
	keyPlugins  = "org.apache.maven:plugins"
)

const modifiedLayout = "2006-01-02T15:04:05.000Z"

// DeriveRepoMetadata writes the repo-metadata.json of a repository that has
// none, from its maven-metadata.xml (empty if it has none either) and the
// artifact ids known to lie under the path. Keys with no content are left out.
func DeriveRepoMetadata(mavenMetadata []byte, group []string) ([]byte, error) {
	derived := object{}
	var summary Summary
	if len(mavenMetadata) > 0 {
		root, err := readMavenMetadata(mavenMetadata)
		if err != nil {
			return nil, err
		}
		summary = summarize(root)
		if updated, err := time.Parse(lastUpdatedLayout, lastUpdated(elements{root}.all("versioning"))); err == nil {
			derived[keyModified] = updated.Format(modifiedLayout)
		}
	}

	add := func(key string, entry any) {
		if entry != "" {
			list, _ := derived[key].([]any)
			derived[key] = append(list, entry)
		}
	}
	for _, v := range summary.Versions {
		add(keyArtifact, v)
	}
	for _, artifactID := range group {
		add(keyGroup, artifactID)
	}
	for _, plugin := range summary.Plugins {
		add(keyGroup, plugin.ArtifactID)
		add(keyPlugins, pluginObject(plugin))
	}
	return writeJSON(mergeRepoMetadata([]object{derived}))
}

func pluginObject(plugin Plugin) object {
	o := object{}
	for key, value := range map[string]string{"name": plugin.Name, "prefix": plugin.Prefix, "artifactId": plugin.ArtifactID} {
		if value != "" {
			o[key] = value
		}
	}
	return o
}

// readRepoMetadata returns the flat form of a document in either form.
func readRepoMetadata(doc []byte) (object, error) {
	value, err := readJSON(doc)
	if err != nil {
		return nil, err
	}
	top, ok := value.(object)
	if !ok {
		return nil, errors.New("the document is not a JSON object")
	}
	if isKeyed(top) {
		return flatten(top, doc)
	}
	return top, nil
}

func mergeRepoMetadata(docs []object) object {
	merged := object{}
	for key, values := range membersByKey(docs) {
		merged[key] = mergeRepoKey(key, values)
	}
	return merged
}

// mergeRepoKey lets the highest priority decide whether the key's own rule
// applies. If it does, lower values of another type are passed over.
func mergeRepoKey(key string, values []any) any {
	if !followsSchema(key, values[0]) {
		return mergeValues(values)
	}
	entries := slices.Concat(only[[]any](values)...)
	switch key {
	case keyModified:
		return latestModified(values)
	case keyArtifact:
		return uniteVersions(entries)
	case keyPlugins:
		return unitePlugins(entries)
	default:
		return distinct(entries)
	}
}

// followsSchema reports whether key has a rule and value has the type for it.
func followsSchema(key string, value any) bool {
	switch key {
	case keyModified:
		_, ok := parseModified(value)
		return ok
	case keyGroup, keyArtifact, keyPlugins:
		return is[[]any](value)
	default:
		return false
	}
}

func parseModified(value any) (time.Time, bool) {
	text, _ := value.(string)
	t, err := time.Parse(time.RFC3339, text)
	return t, err == nil
}

// latestModified returns the latest time as it was written. The first value must be valid.
func latestModified(values []any) any {
	latest := values[0]
	latestTime, _ := parseModified(latest)
	for _, value := range values[1:] {
		if t, ok := parseModified(value); ok && t.After(latestTime) {
			latest, latestTime = value, t
		}
	}
	return latest
}

// distinct keeps the first of equal entries. It never returns nil, which
// would be written as null.
func distinct(entries []any) []any {
	keys, groups := groupBy(entries, identity)
	union := make([]any, len(keys))
	for i, key := range keys {
		union[i] = groups[key][0]
	}
	return union
}

// uniteVersions sorts the versions, and keeps entries of other types after them.
func uniteVersions(entries []any) []any {
	entries = distinct(entries)
	versions := only[string](entries)
	version.Sort(versions)
	union := make([]any, 0, len(entries))
	for _, v := range versions {
		union = append(union, v)
	}
	return append(union, slices.DeleteFunc(entries, is[string])...)
}

// unitePlugins keeps one plugin per prefix, and every distinct entry that has
// no prefix. Lower priorities only add to an entry that names the same artifact.
func unitePlugins(entries []any) []any {
	type pluginKey struct{ prefix, wholeEntry string }
	member := func(entry any, name string) string {
		o, _ := entry.(object)
		text, _ := o[name].(string)
		return text
	}
	keys, groups := groupBy(entries, func(entry any) pluginKey {
		if prefix := member(entry, "prefix"); prefix != "" {
			return pluginKey{prefix: prefix}
		}
		return pluginKey{wholeEntry: identity(entry)}
	})
	union := make([]any, len(keys))
	for i, key := range keys {
		artifactID := member(groups[key][0], "artifactId")
		union[i] = mergeValues(slices.DeleteFunc(groups[key], func(entry any) bool {
			return member(entry, "artifactId") != artifactID
		}))
	}
	return union
}

func filterRepoMetadata(doc []byte, keep func(string) bool) ([]byte, error) {
	flat, err := readRepoMetadata(doc)
	if err != nil {
		return nil, err
	}
	normal := mergeRepoMetadata([]object{flat})
	if entries, _ := normal[keyArtifact].([]any); len(entries) > 0 {
		entries = slices.DeleteFunc(entries, func(entry any) bool {
			v, ok := entry.(string)
			return ok && !keep(v)
		})
		normal[keyArtifact] = entries
		if len(entries) == 0 {
			delete(normal, keyArtifact) // The key's presence says that there are versions.
		}
	}
	return writeJSON(normal)
}
