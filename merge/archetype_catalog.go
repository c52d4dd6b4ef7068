package merge

import (
	"cmp"
	"slices"
	"strings"

	"repoproxy/internal/maven/version"
)

func readCatalog(doc []byte) (*element, error) {
	return readXML(doc, "archetype-catalog")
}

// mergeCatalogs unites archetypes by coordinates, and sorts them by the same.
func mergeCatalogs(docs []*element) *element {
	type artifact struct{ groupID, artifactID string }

	lists := elements(docs).all("archetypes")
	artifacts, byArtifact := groupBy(lists.all("archetype"), func(e *element) artifact {
		return artifact{e.field("groupId"), e.field("artifactId")}
	})
	slices.SortFunc(artifacts, func(a, b artifact) int {
		return cmp.Or(strings.Compare(a.groupID, b.groupID), strings.Compare(a.artifactID, b.artifactID))
	})
	var entries []*element
	for _, a := range artifacts {
		versions, byVersion := groupBy(byArtifact[a], func(e *element) string { return e.field("version") })
		version.Sort(versions)
		for _, v := range versions {
			entries = append(entries, mergeArchetype(byVersion[v]))
		}
	}

	list := build("archetypes", lists)
	list.set("archetype", entries...)
	catalog := build("archetype-catalog", docs)
	catalog.set("archetypes", list.finish())
	return catalog.finish()
}

func mergeArchetype(sources elements) *element {
	b := build("archetype", sources)
	b.setByPriority("groupId", "artifactId", "version")
	// No repository means "this one". A lower priority must not send the client elsewhere.
	b.setField("repository", sources[0].field("repository"))
	return b.finish()
}
