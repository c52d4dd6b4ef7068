package hosted

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
)

// Holding is what a repository has at a path that is to be migrated.
type Holding struct {
	// Sums are in hex: MD5, SHA-1, SHA-256 and SHA-512. There are none without a file.
	Sums []string `json:"sums,omitempty"`
	Size int64    `json:"size,omitempty"`
	// At is its date. It is zero if the file has no record, and so no deployer either.
	At time.Time `json:"at,omitzero"`
	// Migrated is set if a migration has brought it, and Modified is its last change on the old server then.
	Migrated bool      `json:"migrated,omitempty"`
	Modified time.Time `json:"modified,omitzero"`
	// Sound is set if it has just been read, and has its checksums.
	Sound bool `json:"sound,omitempty"`
	// Damaged is set if it has just been read, and lacks them.
	Damaged bool `json:"damaged,omitempty"`
	// Unpublished is set for a version's file if PublishMigrated may have work to do for it.
	Unpublished bool `json:"unpublished,omitempty"`
	// Without a file, Pruned is set if a rule is known to have removed it, and Deleted is the
	// SHA-1 of one that an admin has. The trash knows for TrashTime.
	Pruned  bool   `json:"pruned,omitempty"`
	Deleted string `json:"deleted,omitempty"`
}

// readBackLimit keeps the reading of a few hundred files within what a reverse proxy waits for.
const readBackLimit = 1 << 20

// Holdings looks at files, and changes nothing. It costs least if they are in order of directory.
// With readBack it verifies the small ones, past every cache.
func (r *Repository) Holdings(ctx context.Context, paths []layout.Path, readBack bool) ([]Holding, error) {
	c, holdings := &change{Repository: r, ctx: ctx}, make([]Holding, len(paths))
	lists := map[layout.Path]func() ([]string, error){}
	var group errgroup.Group
	group.SetLimit(r.migrationWorkers())
	for start, end := 0, 0; start < len(paths) && ctx.Err() == nil; start = end {
		for end < len(paths) && paths[end].Dir() == paths[start].Dir() {
			end++
		}
		project := paths[start].Parent()
		if lists[project] == nil {
			lists[project] = sync.OnceValues(func() ([]string, error) { return c.findable(project) })
		}
		paths, holdings, listed := paths[start:end], holdings[start:end], lists[project]
		group.Go(func() error { return c.holdingsIn(paths, holdings, listed, readBack) })
	}
	return holdings, cmp.Or(group.Wait(), ctx.Err())
}

// migrationWorkers hides a bucket's latency. A client sends several requests at once, which is enough for a disk.
func (r *Repository) migrationWorkers() int {
	if r.Bucket != nil {
		return 8
	}
	return 1
}

// holdingsIn fills in the holdings of paths in one directory.
func (c *change) holdingsIn(paths []layout.Path, holdings []Holding, listed func() ([]string, error), readBack bool) error {
	dir := paths[0].Dir()
	names, err := c.names(c.ctx, dir)
	if err != nil {
		return err
	}
	var s *snapshot
	var published bool
	if len(names) > 0 && slices.ContainsFunc(paths, func(path layout.Path) bool { _, ok := path.Project(); return ok }) {
		if s, published, err = c.standing(dir, listed); err != nil {
			return err
		}
	}
	trashed := sync.OnceValues(func() (map[string]Holding, error) { return c.trashedIn(dir) })
	for i, path := range paths {
		f, inVersion := parseFile(path)
		held, err := File{}, fs.ErrNotExist
		if _, found := slices.BinarySearch(names, path.Name()); found {
			held, err = c.describe(c.ctx, path)
		}
		if errors.Is(err, fs.ErrNotExist) {
			removed, err := trashed()
			if err != nil {
				return err
			}
			holdings[i] = removed[path.Name()]
			holdings[i].Pruned = holdings[i].Pruned || holdings[i].Deleted == "" && s != nil && s.hasPruned(f)
			continue
		} else if err != nil {
			return err
		}
		holdings[i] = holdingOf(held)
		if readBack && held.note != nil && held.Size <= readBackLimit {
			holdings[i].Damaged = c.isDamaged(held)
			holdings[i].Sound = !holdings[i].Damaged
		}
		holdings[i].Unpublished = inVersion && (!published || s != nil && f.kind != "" && s.Published[f.publication()] == "")
	}
	return nil
}

// trashedIn says, by name, how the files of a directory that are in the trash were last removed.
func (c *change) trashedIn(dir layout.Path) (map[string]Holding, error) {
	entries, err := c.trashEntries(c.ctx, trashFolder(dir))
	if err == nil {
		entries, err = c.loadEntries(c.ctx, entries)
	}
	removed := map[string]Holding{}
	for _, e := range slices.Backward(entries) {
		for _, f := range e.Files {
			if removed[f.Name] = (Holding{Pruned: e.Pruned}); !e.Pruned && f.Note != nil {
				removed[f.Name] = Holding{Deleted: f.Note.Sums[checksum.SHA1]}
			}
		}
	}
	return removed, err
}

func holdingOf(f File) Holding {
	h := Holding{Size: f.Size}
	for _, a := range checksum.Algorithms() {
		h.Sums = append(h.Sums, f.Sums.Hex(a))
	}
	if f.note != nil {
		if h.At, h.Migrated = f.At, f.note.Migrated != nil; h.Migrated {
			h.Modified = f.note.Migrated.Modified
		}
	}
	return h
}

// findable returns the versions that both of a project's documents list, if its group's names it.
func (c *change) findable(project layout.Path) ([]string, error) {
	xml, _, xmlErr := c.read(c.ctx, project.String()+layout.MavenMetadata)
	json, _, jsonErr := c.read(c.ctx, project.String()+layout.RepoMetadata)
	group, _, groupErr := c.read(c.ctx, project.Parent().String()+layout.RepoMetadata)
	listed, _ := summarize(xml) // an unreadable one names none
	if !slices.Contains(projectsIn(group), baseName(project)) || len(listIn(json, "artifact")) != len(listed.Versions) {
		listed.Versions = nil
	}
	return listed.Versions, errors.Join(xmlErr, jsonErr, groupErr)
}

// standing reports whether every document that should lead to a version does, and returns its record if it is a snapshot.
func (c *change) standing(dir layout.Path, listed func() ([]string, error)) (_ *snapshot, published bool, _ error) {
	versions, err := listed()
	if published = slices.Contains(versions, baseName(dir)); err != nil || !isSnapshotDir(dir) {
		return nil, published, err
	}
	stored, _, recordErr := c.read(c.ctx, dir.String()+buildsFile)
	document, _, documentErr := c.read(c.ctx, dir.String()+layout.MavenMetadata)
	s, err := c.loadSnapshot(dir, stored)
	s.plainWhole = true
	due := s.versioning(baseName(dir))
	return s, published && due != nil && sameEntries(due.Files.All, entriesOf(document)), errors.Join(recordErr, documentErr, err)
}

func sameEntries(a, b []fileXML) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(entry fileXML) bool { return !slices.Contains(b, entry) })
}

// hasPruned reports whether a missing file is of a build that was published, and that a later one has replaced.
func (s *snapshot) hasPruned(f file) bool {
	if f.build == "" || s.Published[f.build] == "" || s.files[f.build] != nil {
		return false
	}
	latest, replaced := s.current("")[f.kind]
	return replaced && s.compare(latest.publication(), f.build) > 0
}
