package pom

import (
	"cmp"
	"iter"
	"slices"
)

// Node is a dependency as Maven reaches it: with what was excluded on the way
// there, and under the management of the build's root.
type Node struct {
	Dependency
	inherited []Exclusion
	managed   Management
	// managers are the dependencies above it that have management, outermost first.
	managers []Management
	isRoot   bool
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
func Root(id ID, managed Management) Node {
	return Node{Dependency: Dependency{ID: id, Type: "jar"}, managed: managed, isRoot: true}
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
			for _, management := range slices.Backward(n.managers) {
				management.apply(&d)
			}
			if !n.isRoot {
				n.managed.apply(&d)
			}
			if !yield(Node{Dependency: d, inherited: excluded, managed: n.managed, managers: n.managers}) {
				return
			}
		}
	}
}

// ChildrenInMaven4 is Children for Maven 4, where a dependency's own management
// also applies below its children, unless one nearer to the root overrides it.
func (n Node) ChildrenInMaven4(model *Model, own Management) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		managers := n.managers
		if len(own) > 0 {
			managers = append(slices.Clip(managers), own)
		}
		for child := range n.Children(model) {
			if child.managers = managers; !yield(child) {
				return
			}
		}
	}
}

// apply overrides a transitive dependency's version, and adds to its exclusions.
func (m Management) apply(d *Dependency) {
	if entry, ok := m[d.Key()]; ok {
		d.Version = cmp.Or(entry.Version, d.Version)
		if len(entry.Exclusions) > 0 {
			d.Exclusions = slices.Concat(d.Exclusions, entry.Exclusions)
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
