package hosted

import (
	"slices"
	"time"

	"repoproxy/internal/maven/layout"
)

// abandonedAfter is how long an unpublished build is taken to be still on its way.
const abandonedAfter = 24 * time.Hour

// prune removes a snapshot's published builds beyond the latest keep, but for the latest
// file of each classifier and extension. The metadata must have left them already.
func (c *change) prune(s *snapshot, keep int) error {
	return c.removeFiles(s.surplus(keep, func(f file) bool {
		described, err := c.describe(c.ctx, f.path)
		return err != nil || time.Since(described.At) < abandonedAfter
	}))
}

// surplus lists the files that prune removes.
func (s *snapshot) surplus(keep int, isRecent func(file) bool) (unwanted []layout.Path) {
	builds := slices.DeleteFunc(s.order(), func(name string) bool { return !isBuild(name) })
	if keep <= 0 || len(builds) < keep {
		return nil
	}
	current, oldestKept := s.current(""), builds[len(builds)-keep]
	outdated := builds[:len(builds)-keep]
	for build, files := range s.files {
		overtaken := isBuild(build) && s.Published[build] == "" && compareBuilds(build, oldestKept) < 0
		if overtaken && !slices.ContainsFunc(files, isRecent) {
			outdated = append(outdated, build)
		}
	}
	for _, build := range outdated {
		for _, f := range s.files[build] {
			if latest, ok := current[f.kind]; ok && latest.build != f.build {
				unwanted = append(unwanted, f.path)
			}
		}
	}
	return unwanted
}

// wasPruned reports whether a missing file is of a build that a later one has replaced,
// as happens to a deploy that another overtakes before its checksums are in.
func (c *change) wasPruned(path layout.Path) (bool, error) {
	f, _ := parseFile(path)
	if f.build == "" {
		return false, nil
	}
	s, err := c.readSnapshot(path.Dir())
	if s == nil {
		return false, err
	}
	latest, replaced := s.current("")[f.kind]
	return replaced && s.Published[f.build] != "" && s.compare(latest.publication(), f.build) > 0, nil
}
