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

func checkRepoMetadata(doc []byte) (string, error) {
	value, err := checkJSON(doc)
	if err == nil && !isObject(value) {
		return "", errors.New("the document is not a JSON object")
	}
	return value, err
}

// readRepoMetadata returns the flat form of a document in either form.
func readRepoMetadata(doc []byte) (string, error) {
	original, err := checkRepoMetadata(doc)
	if err != nil {
		return "", err
	}
	top := normalize(original)
	if isKeyed(top) {
		return flatten(top, original), nil
	}
	return top, nil
}

func mergeRepoMetadata(docs []string) string {
	return mergeObjects(docs, mergeRepoKey)
}

// mergeRepoKey lets the highest priority decide whether the key's own rule
// applies. If it does, lower values of another type are passed over.
func mergeRepoKey(key string, values []string) string {
	switch {
	case !followsSchema(key, values[0]):
		return mergeValues(values)
	case key == keyModified:
		return latestModified(values)
	case key == keyArtifact:
		return join("[", uniteVersions(allEntries(values)), "]")
	case key == keyPlugins:
		return join("[", unitePlugins(allEntries(values)), "]")
	default:
		return join("[", distinct(allEntries(values)), "]")
	}
}

// allEntries counts first, since a growing slice needs twice its size.
func allEntries(values []string) []string {
	count := 0
	for range entriesOf(values...) {
		count++
	}
	return slices.AppendSeq(make([]string, 0, count), entriesOf(values...))
}

// followsSchema reports whether key has a rule and value has the type for it.
func followsSchema(key, value string) bool {
	switch key {
	case keyModified:
		_, ok := parseModified(value)
		return ok
	case keyGroup, keyArtifact, keyPlugins:
		return isArray(value)
	default:
		return false
	}
}

func parseModified(value string) (time.Time, bool) {
	t, err := time.Parse(time.RFC3339, unquote(value))
	return t, err == nil
}

// latestModified returns the latest time as it was written. The first value must be valid.
func latestModified(values []string) string {
	latest := values[0]
	latestTime, _ := parseModified(latest)
	for _, value := range values[1:] {
		if t, ok := parseModified(value); ok && t.After(latestTime) {
			latest, latestTime = value, t
		}
	}
	return latest
}

// distinct keeps the first of equal entries, in place.
func distinct(entries []string) []string {
	seen := make(map[string]bool)
	return slices.DeleteFunc(entries, func(entry string) bool {
		repeated := seen[entry]
		seen[entry] = true
		return repeated
	})
}

// uniteVersions sorts the versions, and keeps entries of other types after them.
// It overwrites entries.
func uniteVersions(entries []string) []string {
	versions, others := entries[:0], []string(nil)
	for _, entry := range entries {
		if isString(entry) {
			versions = append(versions, unquote(entry))
		} else {
			others = append(others, entry)
		}
	}
	version.Sort(versions)
	return append(quoteAll(slices.Compact(versions)), distinct(others)...)
}

// unitePlugins keeps one plugin per prefix, and every distinct entry that has
// no prefix. Lower priorities only add to an entry that names the same artifact.
func unitePlugins(entries []string) []string {
	field := func(entry, name string) string {
		for key, value := range membersOf(entry) {
			if key == name {
				return unquote(value)
			}
		}
		return ""
	}
	var union []string
	for same := range groupBy(entries, func(entry string) string {
		if prefix := field(entry, "prefix"); prefix != "" {
			return ":" + prefix // No entry starts like this.
		}
		return entry
	}) {
		artifactID := field(same[0], "artifactId")
		union = append(union, mergeValues(slices.DeleteFunc(same, func(entry string) bool {
			return field(entry, "artifactId") != artifactID
		})))
	}
	return union
}

func filterRepoMetadata(doc []byte, keep func(string) bool) ([]byte, error) {
	flat, err := readRepoMetadata(doc)
	if err != nil {
		return nil, err
	}
	return writeJSON(mergeObjects([]string{flat}, func(key string, values []string) string {
		if key != keyArtifact || !isArray(values[0]) || values[0] == "[]" {
			return mergeRepoKey(key, values)
		}
		entries := slices.DeleteFunc(uniteVersions(allEntries(values)), func(entry string) bool {
			return isString(entry) && !keep(unquote(entry))
		})
		if len(entries) == 0 {
			return "" // The key's presence says that there are versions.
		}
		return join("[", entries, "]")
	})), nil
}
