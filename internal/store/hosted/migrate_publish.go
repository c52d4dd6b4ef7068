package hosted

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"repoproxy/internal/maven/layout"
)

// MigratedVersion is what the old server has of a version.
type MigratedVersion struct {
	// Dir ends in a slash.
	Dir string `json:"dir"`
	// Files are the names of its files, whether they have come or not.
	Files []string `json:"files"`
	// Named is set if its project's metadata lists it.
	Named bool `json:"named,omitempty"`
	// Current are the versions, such as 1.0-20240101.120000-3 or 1.0-SNAPSHOT, in the
	// names of the files to which a snapshot's metadata sends readers.
	Current []string `json:"current,omitempty"`
}

// migratedVersion is a MigratedVersion, parsed.
type migratedVersion struct {
	MigratedVersion
	dir      layout.Path
	expected []file
}

// PublishMigrated lists those of the versions and builds that are whole. The result depends on
// the files that are there, not on the order in which they came. It prunes nothing.
func (r *Repository) PublishMigrated(ctx context.Context, versions []MigratedVersion) error {
	projects := map[layout.Path][]*migratedVersion{}
	for _, given := range versions {
		v, err := parseMigrated(given)
		if err != nil {
			return err
		}
		projects[v.dir.Parent()] = append(projects[v.dir.Parent()], v)
	}
	var group errgroup.Group
	group.SetLimit(r.migrationWorkers())
	for project, versions := range projects {
		// A survey of the project must not take a version for whole before its POM, which comes last.
		c := &change{Repository: r, ctx: context.WithoutCancel(ctx), sendsMetadata: true}
		group.Go(func() error { return errors.Join(c.publishMigrated(project, versions), c.announce()) })
	}
	return explain(group.Wait())
}

func (c *change) publishMigrated(project layout.Path, versions []*migratedVersion) error {
	var whole []string
	for _, v := range versions {
		if ready, err := c.prepareMigrated(v); err != nil {
			return err
		} else if ready {
			whole = append(whole, baseName(v.dir))
		}
	}
	if len(whole) == 0 {
		return nil
	}
	return c.listVersions(project, whole...)
}

func parseMigrated(given MigratedVersion) (*migratedVersion, error) {
	dir, err := layout.Parse(given.Dir)
	v := &migratedVersion{MigratedVersion: given, dir: dir}
	for _, name := range given.Files {
		path, _ := dir.Child(name)
		if f, ok := parseFile(path); ok && path.Dir() == dir {
			v.expected = append(v.expected, f)
		}
	}
	if err != nil || len(v.expected) == 0 || isHidden(given.Dir) {
		return nil, refuse(http.StatusBadRequest, "%.200q is no version's directory with files", given.Dir)
	}
	return v, nil
}

// prepareMigrated writes a snapshot's own metadata, and reports whether the version can be listed.
func (c *change) prepareMigrated(v *migratedVersion) (bool, error) {
	here, err := c.files(v.dir)
	if err != nil || len(here) == 0 {
		return false, err
	}
	if !isSnapshotDir(v.dir) {
		return c.hasArrived(v.expected, here, v.Named, slices.ContainsFunc(v.expected, file.isPOM))
	}
	c.migrating = v
	_, err = c.update(v.dir, edit{})
	if c.migrating = nil; err != nil {
		return false, err
	}
	if listable, err := c.isListable(v.dir, false); listable || err != nil {
		return listable, err
	}
	plain := func(files []file) []file {
		return slices.DeleteFunc(slices.Clone(files), func(f file) bool { return f.build != "" })
	}
	return c.hasArrived(plain(v.expected), plain(here), v.Named, slices.ContainsFunc(v.expected, file.isPOM))
}

// hasArrived reports whether a release or a build can be used: it is complete, or it has all the
// files with which the old server offered it.
func (c *change) hasArrived(expected, here []file, named, expectsPOM bool) (bool, error) {
	lacks := func(f file) bool { return !slices.Contains(here, f) }
	switch {
	case len(expected) == 0 || slices.ContainsFunc(expected, func(f file) bool { return lacks(f) && (f.isPOM() || f.isMain() && !f.isReport()) }):
		return false, nil
	case named && !slices.ContainsFunc(expected, lacks):
		return true, nil
	}
	return c.isComplete(here, expectsPOM)
}

// placeMigrated publishes the old server's builds and plain files as they come to be whole.
func (c *change) placeMigrated(s *snapshot) error {
	v := c.migrating
	if v == nil {
		return nil
	}
	expected, expectsPOM := map[string][]file{}, slices.ContainsFunc(v.expected, file.isPOM)
	for _, f := range v.expected {
		if f.kind != "" {
			expected[f.publication()] = append(expected[f.publication()], f)
		}
	}
	var current []string
	for _, value := range v.Current {
		current = append(current, buildIn(s.dir, value))
	}
	var builds, plain []string
	for _, name := range slices.Sorted(maps.Keys(expected)) {
		placed, err := c.placeAtOwnTime(s, name, expected[name], slices.Contains(current, name), expectsPOM)
		if err != nil {
			return err
		} else if placed && isBuild(name) {
			builds = append(builds, name)
		} else if placed {
			plain = append(plain, name)
		}
	}
	s.followOldServer(current, builds, plain)
	return nil
}

// followOldServer moves the publications that are current on the old server behind those that they
// replaced there. For a current build that is not whole, the one before it stands.
func (s *snapshot) followOldServer(current, builds, plain []string) {
	slices.SortStableFunc(builds, compareBuildNumbers) // clients count builds up, whatever their clocks say
	current = slices.SortedFunc(slices.Values(current), compareBuildNumbers)
	var earliest string
	for _, named := range current {
		i := slices.Index(builds, named)
		if i < 0 {
			i, _ = slices.BinarySearchFunc(builds, named, compareBuildNumbers)
			i--
		}
		if i >= 0 && isBuild(named) {
			s.putAfter(builds[i], builds[:i])
			earliest = cmp.Or(earliest, builds[i])
		}
	}
	if order := s.order(); earliest == "" && slices.ContainsFunc(current, isBuild) && slices.ContainsFunc(order, isBuild) {
		earliest = order[slices.IndexFunc(order, isBuild)] // later deploys have pruned the old server's
	}
	for _, name := range plain {
		switch namesPlain := slices.Contains(current, "SNAPSHOT"); {
		case namesPlain && earliest == "":
			s.putAfter(name, builds)
		case !namesPlain && earliest != "" && s.Published[name] >= s.Published[earliest]:
			s.putBefore(name, earliest)
		}
	}
}

// placeAtOwnTime reports false for what is not whole yet, or was deployed here.
func (c *change) placeAtOwnTime(s *snapshot, name string, expected []file, named, expectsPOM bool) (placed bool, _ error) {
	if s.files[name] == nil {
		return false, nil
	}
	first, err := c.describe(c.ctx, s.files[name][0].path)
	if err != nil || first.note == nil || first.note.Migrated == nil {
		return false, ignoreAbsence(err)
	}
	if !isBuild(name) {
		s.Published[name] = first.At.Format(updatedLayout)
		return true, nil
	}
	if s.recorded && s.Published[name] != "" {
		return true, nil
	} else if placed, err = c.hasArrived(expected, s.files[name], named, expectsPOM); placed {
		s.publishAsNamed(name, time.Now().UTC())
	} else {
		delete(s.Published, name)
		s.Pending[name] = true
	}
	return placed, err
}

// putAfter moves a publication to just after any of some others that it is not behind already.
func (s *snapshot) putAfter(name string, others []string) {
	for _, other := range others {
		if at, err := time.Parse(updatedLayout, s.Published[other]); err == nil && s.Published[other] >= s.Published[name] {
			s.Published[name] = at.Add(time.Second).Format(updatedLayout)
		}
	}
}
