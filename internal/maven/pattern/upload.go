package pattern

import (
	"strings"

	"repoproxy/internal/maven/layout"
)

// CoversUpload is Covers for a file that is being deployed. A deploy ends with the version list of
// its project and, for a plugin, the prefixes of its group, so coordinates cover those too. They
// cover no other project's metadata, as Touches would.
func (p Pattern) CoversUpload(path layout.Path) bool {
	path, _ = path.Subject()
	segments := path.Segments()
	n := len(segments)
	if p.glob != "" || path.Kind() != layout.Metadata || n == 0 {
		return p.Covers(path)
	} else if n >= 3 && layout.IsSnapshot(segments[n-1]) {
		return p.CoversVersion(strings.Join(segments[:n-2], "."), segments[n-2], segments[n-1])
	}
	ownGroup := path.Name() == layout.MavenMetadata && Wildcard(strings.TrimSuffix(p.group, ".*"), strings.Join(segments, "."))
	return ownGroup || p.Covers(path) || p.TouchesProject(path.Dir())
}
