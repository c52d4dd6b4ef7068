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
	type coordinates struct{ groupID, artifactID, version string }
	type archetype struct {
		coordinates
		source *element
	}

	lists := elements(docs).all("archetypes")
	sources := lists.all("archetype")
	sorted := make([]*archetype, len(sources))
	for i, e := range sources {
		sorted[i] = &archetype{coordinates{e.field("groupId"), e.field("artifactId"), e.field("version")}, e}
	}
	version.SortBy(sorted, func(a *archetype) string { return a.version })
	slices.SortStableFunc(sorted, func(a, b *archetype) int {
		return cmp.Or(strings.Compare(a.groupID, b.groupID), strings.Compare(a.artifactID, b.artifactID))
	})
	var entries []*element
	for same := range runs(sorted, func(a *archetype) coordinates { return a.coordinates }) {
		sources = sources[:0]
		for _, a := range same {
			sources = append(sources, a.source)
		}
		entries = append(entries, mergeArchetype(sources))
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
