package pattern

import (
	"strings"

	"repoproxy/internal/maven/layout"
)

// CoversUpload is Covers for a file that is being deployed. A deploy ends with the version list of
// its project and, for a plugin, the prefixes of its group, so coordinates cover those too. And where
// a directory could be a version of their project or a project in another group, they do not
// get the benefit of the doubt.
func (p Pattern) CoversUpload(path layout.Path) bool {
	path, _ = path.Subject()
	segments := path.Segments()
	n := len(segments)
	if _, isArtifact := path.Project(); p.glob != "" || isArtifact || n == 0 {
		return p.Covers(path)
	}
	group := strings.Join(segments, ".")
	inVersion := n >= 3 && p.CoversVersion(strings.Join(segments[:n-2], "."), segments[n-2], segments[n-1])
	switch name := path.Name(); {
	case n >= 3 && layout.IsSnapshot(segments[n-1]):
		return inVersion
	case p.artifact == "*" && p.version == "*" && p.coversGroup(group):
		return true
	case path.Kind() != layout.Metadata: // Ivy puts its own descriptor beside a version's files
		return inVersion && strings.HasPrefix(name, "ivy") && strings.Contains(name, ".xml")
	}
	return p.TouchesProject(path.Dir()) || path.Name() == layout.MavenMetadata && Wildcard(strings.TrimSuffix(p.group, ".*"), group)
}

// Includes reports whether a pattern is plainly within this one: the same, or a part of a whole group.
func (p Pattern) Includes(other Pattern) bool {
	return p.text == other.text || p.glob == "" && other.glob == "" && p.artifact == "*" && p.version == "*" && p.coversGroup(other.group)
}
