package graph

import (
	"slices"

	"repoproxy/internal/maven/pom"
)

// Injected is what Maven before 3.9 gives to every plugin that does not bring its own.
func Injected() pom.ID {
	return pom.ID{Group: "org.codehaus.plexus", Artifact: "plexus-utils", Version: "1.1"}
}

// BringsInjected reports whether a plugin with these winners does without Injected.
func BringsInjected(winners []Stop) bool {
	injected := Injected()
	return slices.ContainsFunc(winners, func(s Stop) bool { return s.Group == injected.Group && s.Artifact == injected.Artifact })
}

// RootAtPlugin makes g the graph of a plugin or a build extension, which Maven resolves
// as a build of its own. The dependencies that a project adds replace the plugin's own.
func (g *Graph) RootAtPlugin(plugin Stop, added []pom.Dependency) {
	own := slices.DeleteFunc(slices.Clone(plugin.Model.Dependencies), func(d pom.Dependency) bool {
		return g.Shallow || slices.ContainsFunc(added, func(a pom.Dependency) bool { return a.Key() == d.Key() })
	})
	g.Name, g.Managed, g.Roots = plugin.String(), plugin.Management, nil
	for node := range pom.Root(plugin.ID, g.Managed).Children(&pom.Model{Dependencies: slices.Concat(added, own)}) {
		g.Roots = append(g.Roots, Edge{Node: node, From: g.Name})
	}
}
