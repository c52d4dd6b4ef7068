package pom

import (
	"iter"
	"slices"
)

// Node is a dependency as Maven reaches it: with what was excluded on the way
// there, and under the management of the build's root.
type Node struct {
	Dependency
	inherited []Exclusion
	managed   Management
	isRoot    bool
}

// Management is a root's dependencyManagement. The first entry for a key wins.
type Management map[Key]Dependency

// Add adds the entries whose keys are new.
func (m Management) Add(entries []Dependency) {
	for _, entry := range entries {
		if _, ok := m[entry.Key()]; !ok {
			m[entry.Key()] = entry
		}
	}
}

// Direct returns the node of a dependency that a project declares.
func Direct(dependency Dependency, managed Management) Node {
	return Node{Dependency: dependency, managed: managed}
}

// Root returns the node of a plugin, which is resolved as a build of its own:
// its optional dependencies count, and its management applies below them.
func Root(model *Model) Node {
	managed := Management{}
	managed.Add(model.Managed)
	return Node{Dependency: Dependency{ID: model.ID, Type: "jar"}, managed: managed, isRoot: true}
}

// Children yields, in order, the dependencies that Maven follows from a node
// whose effective POM is model.
func (n Node) Children(model *Model) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		excluded := n.inherited
		if len(n.Exclusions) > 0 {
			excluded = slices.Concat(n.inherited, n.Exclusions)
		}
		for _, d := range model.Dependencies {
			if d.Scope != "compile" && d.Scope != "runtime" || d.Optional && !n.isRoot || excludes(excluded, d.ID) {
				continue
			}
			if entry, ok := n.managed[d.Key()]; ok && !n.isRoot {
				if entry.Version != "" {
					d.Version = entry.Version
				}
				d.Exclusions = slices.Concat(d.Exclusions, entry.Exclusions)
			}
			if !yield(Node{Dependency: d, inherited: excluded, managed: n.managed}) {
				return
			}
		}
	}
}

// Relocated returns the node that takes this one's place, and false if that is excluded.
func (n Node) Relocated(to ID) (Node, bool) {
	moved := to.Group != n.Group || to.Artifact != n.Artifact
	n.ID = to
	if entry, ok := n.managed[n.Key()]; ok && moved && entry.Version != "" {
		n.Version = entry.Version
	}
	return n, !excludes(n.inherited, to)
}

// Covers reports whether all that lies below other, a node of the same ID in the
// same build, lies below n too. A walk that has been to n can then skip other.
func (n Node) Covers(other Node) bool {
	for _, list := range [...][]Exclusion{n.inherited, n.Exclusions} {
		for _, exclusion := range list {
			if !slices.Contains(other.inherited, exclusion) && !slices.Contains(other.Exclusions, exclusion) {
				return false
			}
		}
	}
	return true
}

func excludes(exclusions []Exclusion, id ID) bool {
	return slices.ContainsFunc(exclusions, func(e Exclusion) bool { return e.Matches(id) })
}
