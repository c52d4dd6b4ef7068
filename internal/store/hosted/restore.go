package hosted

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"repoproxy/proxy"
)

// Restored describes what has come back, or has not.
type Restored struct {
	Trashed
	// Problem says why it is still in the trash.
	Problem string `json:"problem,omitempty"`
}

// restoration brings back files of one directory.
type restoration struct {
	// entries, the latest first, have the files.
	entries []*trashEntry
	files   []savedFile
	asFile  bool
	// recovers is set if the removal is known to have ended, although it did not finish.
	recovers bool
	problem  error
}

// Restore brings back all that s has. Of a directory's removals it takes the latest. It replaces
// no other bytes, and brings back none of a version if that would take it. tick follows each version.
func (r *Repository) Restore(ctx context.Context, s Selection, tick func()) ([]Restored, error) {
	entries, err := r.selected(ctx, s)
	if err != nil {
		return nil, err
	}
	var all []*restoration
	byDir, closed := map[string]*restoration{}, map[string]bool{}
	for _, e := range entries {
		back := byDir[e.Dir]
		if back == nil {
			back = &restoration{asFile: s.isFile(e)}
			byDir[e.Dir], all = back, append(all, back)
		} else if closed[e.Dir] = closed[e.Dir] || back.asFile || !back.continues(e); closed[e.Dir] {
			continue
		}
		back.entries = append(back.entries, e)
		for _, f := range s.files(e) {
			if !slices.ContainsFunc(back.files, func(later savedFile) bool { return later.Name == f.Name }) {
				back.files = append(back.files, f)
			}
		}
	}
	return r.restoreAll(ctx, all, tick)
}

// continues reports whether an earlier entry is part of the same removal: a first attempt that
// broke off, or one of several files that were deleted one by one.
func (b *restoration) continues(earlier *trashEntry) bool {
	if b.entries[0].Whole {
		return earlier.Whole && !earlier.done
	}
	return !earlier.Whole && !earlier.Emptied
}

// restoreAll keeps the order between projects, so that what a prune removed last, the dependencies, comes first.
func (r *Repository) restoreAll(ctx context.Context, all []*restoration, tick func()) (results []Restored, _ error) {
	const mostAtOnce = 100
	defer r.projects.forget()
	for len(all) > 0 {
		project, n := all[0].entries[0].dir().Parent(), 1
		for n < min(len(all), mostAtOnce) && all[n].entries[0].dir().Parent() == project {
			n++
		}
		if err := cmp.Or(ctx.Err(), r.restoreProject(context.WithoutCancel(ctx), all[:n])); err != nil {
			return results, err
		}
		for _, b := range all[:n] {
			result := Restored{Trashed: r.describeEntry(b.entries[0], b.files, b.asFile)}
			if b.problem != nil {
				result.Problem = b.problem.Error()
			}
			results = append(results, result)
			tick()
		}
		all = all[n:]
	}
	return results, nil
}

// restoreProject lets go of the trash last, so that it can be repeated after a crash.
func (r *Repository) restoreProject(ctx context.Context, all []*restoration) error {
	if err := each(ctx, all, func(b *restoration) error {
		err := r.restoreFiles(ctx, b)
		if _, refused := errors.AsType[*proxy.Error](err); refused || errors.Is(err, errTrashDamaged) {
			b.problem, err = err, nil
		}
		return err
	}); err != nil {
		return err
	}
	all = slices.DeleteFunc(slices.Clone(all), func(b *restoration) bool { return b.problem != nil })
	if err := r.relist(ctx, all); err != nil {
		return err
	}
	return each(ctx, all, func(b *restoration) (err error) {
		// A removal that has not finished may be running, and about to take the files again.
		if latest := b.entries[0]; (latest.done || b.recovers) && len(b.files) >= len(latest.Files) {
			for _, e := range b.entries {
				err = errors.Join(err, r.dropEntry(ctx, e))
			}
		}
		return err
	})
}

// republish gives a snapshot's restored builds and plain files the places that they had.
func (b *restoration) republish(s *snapshot) {
	if b == nil || s.dir != b.entries[0].dir() {
		return
	}
	back := map[string]bool{}
	for _, f := range b.files {
		back[s.file(f.Name).publication()] = true
	}
	for _, e := range b.entries {
		if e.Builds == nil {
			continue
		}
		for name := range back {
			if awaits, pending := e.Builds.Pending[name]; s.Published[name] == "" && e.Builds.Published[name] != "" {
				s.Published[name] = e.Builds.Published[name]
			} else if s.Published[name] == "" && pending {
				s.Pending[name] = awaits
			}
		}
		for _, name := range e.Builds.Deleted {
			if e.Whole && !slices.Contains(s.Deleted, name) {
				s.Deleted = append(s.Deleted, name)
			}
		}
	}
}

// relist has the metadata name the restored versions of one project that it named before, or that are whole again.
func (r *Repository) relist(ctx context.Context, all []*restoration) error {
	var versions []string
	var latest *trashEntry
	for _, b := range all {
		e := b.entries[0]
		if _, inVersion := parseFile(e.pathOf(b.files[0])); !inVersion {
			continue
		}
		listed := slices.ContainsFunc(b.entries, func(e *trashEntry) bool { return e.Listed })
		if !e.Whole || b.asFile {
			var err error
			if listed, err = (&change{Repository: r, ctx: ctx, sendsMetadata: !listed || e.Whole}).isListable(e.dir(), false); err != nil {
				return err
			}
		}
		if listed {
			versions, latest = append(versions, baseName(e.dir())), cmp.Or(latest, e)
		}
	}
	if latest == nil {
		return nil
	}
	c, project := &change{Repository: r, ctx: ctx}, latest.dir().Parent()
	err := c.listVersions(project, versions...)
	if err == nil && len(latest.Plugins) > 0 {
		_, err = c.update(project.Parent(), edit{apply: func(now *content) error { now.plugins = append(now.plugins, latest.Plugins...); return nil }})
	}
	return err
}
