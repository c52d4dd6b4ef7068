package catalog

import (
	"maps"
	"slices"
	"strings"

	"repoproxy/internal/maven/version"
)

// View is the catalog as one user may see it.
type View struct {
	catalog *Catalog
	// rank is the priority, from 1, of each repository that is shown.
	rank    map[string]int
	limited bool
}

// View shows the configured upstreams that mayRead accepts.
func (c *Catalog) View(mayRead func(repository string) bool) View {
	v := View{catalog: c, rank: map[string]int{}}
	for i, u := range c.files.Routing().Upstreams {
		if mayRead(u.Name()) {
			v.rank[u.Name()] = i + 1
		} else {
			v.limited = true
		}
	}
	return v
}

func (v View) visible(repository string) bool { return v.rank[repository] > 0 }

// showsFacts is false for a version that inherits from a repository that is not shown.
func (v View) showsFacts(id ID) bool {
	if !v.limited {
		return true
	}
	lenders, _ := v.catalog.lenders.Get(id.key())
	return !slices.ContainsFunc(lenders, func(repository string) bool { return !v.visible(repository) })
}

// Namespace is what lies directly in a group. The empty group is the root.
type Namespace struct {
	// Groups are whole names, one segment longer.
	Groups   []string `json:"groups"`
	Projects []string `json:"projects"`
}

// Namespace lists a group's subgroups and projects.
func (v View) Namespace(group string) (n Namespace, err error) {
	if !fitsKey(group) {
		return Namespace{[]string{}, []string{}}, nil
	}
	below := group + "."
	if group == "" {
		below = ""
	}
	if n.Groups, err = v.distinct(below, ".\x00"); err != nil {
		return n, err
	}
	for i := range n.Groups {
		n.Groups[i] = below + n.Groups[i]
	}
	n.Projects, err = v.distinct(keyOf(group), "\x00")
	return n, err
}

// distinct lists the texts between prefix and the next of stops, in visible keys.
func (v View) distinct(prefix, stops string) ([]string, error) {
	names := map[string]bool{}
	for from, more := prefix, true; more; {
		more = false
		if err := v.catalog.texts.ScanFrom(prefix, from, func(key, _ string) bool {
			if id, _ := idOf(key); !v.visible(id.Repository) {
				return true
			}
			end := len(prefix) + strings.IndexAny(key[len(prefix):], stops)
			names[key[len(prefix):end]], from, more = true, key[:end]+string(key[end]+1), true
			return false
		}); err != nil {
			return nil, err
		}
	}
	return append([]string{}, slices.Sorted(maps.Keys(names))...), nil
}

// Versions lists a project's versions, the highest first, and then by priority.
func (v View) Versions(group, artifact string) ([]ID, error) {
	ids := []ID{}
	err := v.catalog.texts.Scan(keyOf(group, artifact), func(key, _ string) bool {
		if id, _ := idOf(key); v.visible(id.Repository) {
			ids = append(ids, id)
		}
		return true
	})
	slices.SortStableFunc(ids, v.newestFirst)
	return ids, err
}

func (v View) newestFirst(a, b ID) int {
	if order := version.Compare(b.Version, a.Version); order != 0 {
		return order
	}
	return v.rank[a.Repository] - v.rank[b.Repository]
}

// Version returns a version with its artifacts. With no repository it takes the
// first, by priority, that has it.
func (v View) Version(id ID) (found Version, ok bool) {
	if id.Repository == "" {
		for _, id.Repository = range slices.SortedFunc(maps.Keys(v.rank), func(a, b string) int { return v.rank[a] - v.rank[b] }) {
			if found, ok = v.Version(id); ok {
				break
			}
		}
		return found, ok
	}
	kept, ok := v.catalog.versions.Get(id.key())
	if !ok || !v.visible(id.Repository) {
		return Version{}, false
	}
	if found = kept.Version; !v.showsFacts(id) {
		found = Version{ID: id, Created: kept.Created, Updated: kept.Updated, POM: kept.POM, Truncated: true}
	}
	err := v.catalog.artifacts.Scan(id.key(), func(_ string, a Artifact) bool {
		found.Artifacts = append(found.Artifacts, a)
		return true
	})
	return found, err == nil
}

// Page is a part of a longer list.
type Page[T any] struct {
	Total  int `json:"total"`
	Offset int `json:"offset"`
	Items  []T `json:"items"`
}

// PageOf cuts at most limit items out of all.
func PageOf[T any](all []T, offset, limit int) Page[T] {
	start := min(max(offset, 0), len(all))
	return Page[T]{len(all), start, append([]T{}, all[start:start+min(max(limit, 0), len(all)-start)]...)}
}
