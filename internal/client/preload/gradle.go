package preload

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/gradle"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
)

// pins are the versions that a Gradle project's files name, by group:artifact. They do
// not say which repository a name may be sent to, so they only correct other guesses.
type pins struct{ locked, catalog map[string][]string }

func gradleEnvironment() *pom.Environment { return &pom.Environment{Gradle: true} }

func readPins(g *Gradle) pins {
	p := pins{map[string][]string{}, map[string][]string{}}
	if g == nil || g.Dir == "" {
		return p
	}
	add := func(to map[string][]string, artifacts []input.Artifact) {
		for _, a := range artifacts {
			if key := a.Group + ":" + a.Artifact; (pom.ID{Group: a.Group, Artifact: a.Artifact, Version: a.Version}).Exact() && !slices.Contains(to[key], a.Version) {
				to[key] = append(to[key], a.Version)
			}
		}
	}
	for _, pattern := range []string{"*.lockfile", "*/gradle.lockfile", "*/*/gradle.lockfile", "gradle/dependency-locks/*.lockfile", "gradle/*.versions.toml"} {
		names, _ := fs.Glob(os.DirFS(g.Dir), pattern) // the patterns are valid
		for _, name := range names {
			// Gradle will say what is wrong with a file.
			if contents, err := input.ReadArgument(filepath.Join(g.Dir, filepath.FromSlash(name))); err == nil {
				add(p.locked, contents.Resolved)
				add(p.catalog, contents.Catalog)
			}
		}
	}
	return p
}

// update returns the file that takes the place of one that the last run used, if the
// project still names its library.
func (p pins) update(path layout.Path) (layout.Path, bool) {
	c, ok := path.Coordinates()
	versions := p.locked[c.Group+":"+c.Artifact]
	if len(versions) == 0 {
		versions = p.catalog[c.Group+":"+c.Artifact]
	}
	if !ok || len(versions) == 0 {
		return path, false
	} else if slices.Contains(versions, c.Version) {
		return path, true
	}
	c.Version = slices.MaxFunc(versions, gradle.Compare)
	updated, err := c.Path()
	return updated, err == nil && !layout.IsSnapshot(c.Version)
}
