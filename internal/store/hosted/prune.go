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
	builds := slices.DeleteFunc(s.order(), func(name string) bool { return !buildName.MatchString(name) })
	if keep <= 0 || len(builds) < keep {
		return nil
	}
	var unwanted []layout.Path
	current, oldestKept := s.current(""), builds[len(builds)-keep]
	for _, build := range builds[:len(builds)-keep] {
		for _, f := range s.files[build] {
			if current[f.kind] != f {
				unwanted = append(unwanted, f.path)
			}
		}
	}
	for build, files := range s.files {
		if s.Published[build] != "" || files[0].build == "" || compareBuilds(build, oldestKept) > 0 {
			continue
		}
		abandoned := true
		for _, f := range files {
			described, err := c.describe(c.ctx, f.path)
			abandoned = abandoned && err == nil && time.Since(described.At) > abandonedAfter
		}
		for _, f := range files {
			if _, replaced := current[f.kind]; abandoned && replaced {
				unwanted = append(unwanted, f.path)
			}
		}
	}
	if len(unwanted) == 0 {
		return nil
	} else if err := c.announce(); err != nil { // readers must get the new metadata first
		return err
	}
	return c.removeFiles(unwanted)
}

// standIn returns the file that a published build has in place of one that it lacks:
// that of the build before it. Maven learns this from the metadata, but Gradle and Ivy
// ask for every file under the latest build's name.
func (c *change) standIn(path layout.Path) (_ layout.Path, ok bool, _ error) {
	wanted, _ := parseFile(path)
	if wanted.kind == "" || !isSnapshotDir(path.Dir()) {
		return path, false, nil
	}
	stored, _, err := c.read(c.ctx, path.Dir().String()+buildsFile)
	if err != nil || stored == nil {
		return path, false, err
	}
	s, err := c.loadSnapshot(path.Dir(), stored)
	order := s.order()
	if err != nil || len(order) == 0 || slices.Contains(s.Deleted, path.Name()) {
		return path, false, err
	}
	upTo := wanted.build
	if latest := order[len(order)-1]; upTo == "" && !buildName.MatchString(latest) {
		upTo = latest
	}
	if !slices.Contains(order, upTo) {
		return path, false, nil
	}
	found, ok := s.listed(upTo)[wanted.kind]
	return found.path, ok, nil
}
