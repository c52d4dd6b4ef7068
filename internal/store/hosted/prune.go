package hosted

import (
	"context"
	"errors"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

// Doomed is a version that Prune is to remove, with its files as they were judged.
type Doomed struct {
	Dir   layout.Path
	Files []Stamp
	// Removed is set by Prune. A version whose files have changed stays.
	Removed bool

	entry *trashEntry
}

// Prune moves versions of one project to the trash. All are saved before the metadata leaves
// them, and that before any file goes. After an error, or a crash, Recover brings back
// those that were not finished.
func (r *Repository) Prune(ctx context.Context, how Removal, versions []*Doomed) error {
	defer r.projects.forget()
	listed, err := r.listingOf(ctx, versions[0].Dir.Parent())
	if err != nil {
		return err
	}
	if err := each(ctx, versions, func(v *Doomed) error { return r.saveDoomed(ctx, how, v, listed) }); err != nil {
		return err
	}
	if versions = slices.DeleteFunc(slices.Clone(versions), func(v *Doomed) bool { return v.entry == nil }); len(versions) == 0 {
		return nil
	}
	ctx = context.WithoutCancel(ctx)
	c := &change{Repository: r, ctx: ctx, freeing: true}
	var dirs []layout.Path
	for _, v := range versions {
		dirs = append(dirs, v.Dir)
	}
	if err := c.unlistVersion(dirs...); err != nil {
		return err
	}
	err = each(ctx, versions, func(v *Doomed) error { return r.takeDoomed(ctx, v) })
	return errors.Join(err, r.tree.deleted(ctx), c.settle(versions))
}

// saveDoomed sets v.entry, unless the version is no longer as it was judged.
func (r *Repository) saveDoomed(ctx context.Context, how Removal, v *Doomed, listed listing) error {
	var paths []layout.Path
	for _, f := range v.Files {
		paths = append(paths, f.Path)
	}
	e, err := r.save(ctx, how.ID, manifest{By: how.By, Pruned: true, Whole: true, Emptied: true}, paths, listed)
	if err != nil {
		return err
	}
	now, err := (&change{Repository: r, ctx: ctx}).files(v.Dir)
	if err == nil && len(now) == len(v.Files) && slices.EqualFunc(e.Files, v.Files, func(saved savedFile, judged Stamp) bool { return saved.etag == judged.etag }) {
		v.entry = e
		return nil
	}
	return errors.Join(err, r.dropEntry(ctx, e))
}

func (r *Repository) takeDoomed(ctx context.Context, v *Doomed) (err error) {
	c := &change{Repository: r, ctx: ctx, freeing: true}
	defer func() { err = errors.Join(err, c.announce()) }()
	for _, f := range v.Files {
		c.leaving = append(c.leaving, f.Path)
	}
	if isSnapshotDir(v.Dir) {
		if _, err := c.update(v.Dir, edit{}); err != nil {
			return err
		}
	}
	if _, err := c.takeSaved(v.entry); err != nil {
		return err
	}
	v.Removed = true
	return r.finishEntry(ctx, v.entry)
}

// settle makes the metadata fit the removed versions that a deploy has met.
func (c *change) settle(versions []*Doomed) error {
	listed, err := c.Listed(c.ctx, versions[0].Dir.Parent())
	if err != nil {
		return err
	}
	return each(c.ctx, versions, func(v *Doomed) error {
		if !v.Removed {
			return nil
		}
		own := &change{Repository: c.Repository, ctx: c.ctx, freeing: true}
		names, err := c.names(c.ctx, v.Dir)
		if err != nil || !slices.Contains(listed, baseName(v.Dir)) && !slices.ContainsFunc(names, func(name string) bool { return !strings.HasSuffix(name, "/") }) {
			return err
		} else if err := own.withdraw(v.Dir); err != nil {
			return err
		}
		return own.publish(v.Dir)
	})
}

// Recover brings back the versions that a prune has left half removed, and describes them.
// No prune may be running, on any replica.
func (r *Repository) Recover(ctx context.Context) ([]Restored, error) {
	entries, err := r.trashEntries(ctx, "")
	if err == nil {
		entries, err = r.unfinishedPrunes(ctx, entries)
	}
	if err != nil {
		return nil, err
	}
	var all []*restoration
	for _, e := range entries {
		all = append(all, &restoration{entries: []*trashEntry{e}, files: e.Files, recovers: true})
	}
	restored, err := r.restoreAll(ctx, all, func() {})
	for _, b := range all {
		if b.problem != nil { // it stays in the trash like any other
			err = errors.Join(err, r.finishEntry(ctx, b.entries[0]))
		}
	}
	return restored, err
}
