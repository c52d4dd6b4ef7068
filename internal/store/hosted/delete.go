package hosted

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

// Delete removes one file, or else a version's directory, and returns how many files that was.
// They go to the trash, unless they are to be erased, with what the trash has of them already.
// The metadata leaves them first, so that no reader is sent to what is gone.
func (r *Repository) Delete(ctx context.Context, path layout.Path, how Removal, erase bool) (count int, err error) {
	c := &change{Repository: r, ctx: context.WithoutCancel(ctx), freeing: true}
	absent := c.chooseDeleted(path)
	if refusal, ok := errors.AsType[*proxy.Error](absent); absent != nil && (!erase || !ok || refusal.Status != http.StatusNotFound) || path == (layout.Path{}) {
		return 0, absent
	}
	if erase {
		erased, err := r.EraseTrash(c.ctx, Selection{Path: path})
		for _, t := range erased {
			count += t.Files
		}
		if err != nil || absent != nil && count > 0 {
			return count, err
		} else if absent != nil {
			return 0, absent
		}
	}
	defer r.projects.forget()
	if count += len(c.leaving); erase || isMetadata(c.leaving[0].String()) { // which the server writes again
		err = c.delete(nil)
	} else {
		err = c.deleteToTrash(how, c.leaving[0] != path)
	}
	return count, errors.Join(err, r.tree.deleted(c.ctx), c.announce())
}

func (c *change) deleteToTrash(how Removal, whole bool) (err error) {
	m, dir := manifest{By: how.By, Whole: whole}, c.leaving[0].Dir()
	var listed listing
	if _, inVersion := parseFile(c.leaving[0]); inVersion {
		left, err := c.files(dir)
		if m.Emptied = len(left) == 0; err == nil {
			listed, err = c.listingOf(c.ctx, dir.Parent())
		}
		if err != nil {
			return err
		}
	}
	e, err := c.save(c.ctx, how.ID, m, c.leaving, listed)
	if err != nil {
		return err
	} else if len(e.Files) == 0 {
		return c.delete(nil) // only notes are left
	} else if err := c.delete(e); err != nil {
		return err
	}
	return c.finishEntry(c.ctx, e)
}

// delete removes c.leaving, or what the trash has saved of it.
func (c *change) delete(saved *trashEntry) (err error) {
	first := c.leaving[0]
	dir := first.Dir()
	_, inVersion := parseFile(first)
	if inVersion {
		if err := c.withdraw(dir); err != nil {
			return err
		}
	}
	var stayed []layout.Path
	if saved == nil {
		err = c.removeFiles(c.leaving)
	} else {
		stayed, err = c.takeSaved(saved)
	}
	if err != nil {
		return err
	}
	switch {
	case inVersion && len(stayed) > 0:
		c.leaving = nil
		return c.publish(dir)
	case inVersion:
		return c.withdraw(dir) // a deploy may have listed them again meanwhile
	case first.Kind() == layout.Metadata && first.Name() != layout.ArchetypeCatalog:
		c.leaving = nil
		return c.rebuild(dir) // or its absence would hide what is deployed
	}
	return nil
}

// chooseDeleted sets c.leaving.
func (c *change) chooseDeleted(path layout.Path) error {
	if path.Kind() == layout.Checksum {
		return refuse(http.StatusBadRequest, "a checksum is computed from its file, and goes with it")
	}
	if path.Kind() != layout.Directory && !isHidden(path.String()) {
		if body, _, err := c.tree.open(c.ctx, path.String()); err == nil {
			c.leaving = []layout.Path{path}
			return body.Close()
		} else if errors.Is(err, errLost) {
			c.leaving = []layout.Path{path}
			return nil
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	dir, err := layout.Parse(strings.TrimSuffix(path.String(), "/") + "/")
	if err == nil && !isHidden(dir.String()) {
		files, err := c.files(dir)
		for _, f := range files {
			c.leaving = append(c.leaving, f.path)
		}
		if err != nil || len(files) > 0 {
			return err
		}
	}
	return refuse(http.StatusNotFound, "%s has no version or file at %s", c.name, path)
}

// withdraw brings the metadata to where it will be once c.leaving is gone from a version's directory.
func (c *change) withdraw(dir layout.Path) error {
	left, err := c.files(dir)
	if err == nil && len(left) == 0 {
		err = c.unlistVersion(dir) // before the snapshot's own metadata goes
	}
	if err == nil && isSnapshotDir(dir) {
		_, err = c.update(dir, edit{})
	}
	if err != nil || len(left) == 0 {
		return err
	}
	lostMain := slices.ContainsFunc(c.leaving, func(path layout.Path) bool { f, _ := parseFile(path); return f.isMain() })
	if listable, err := c.isListable(dir, !lostMain); listable || err != nil {
		return err
	}
	return c.unlistVersion(dir)
}

func (c *change) removeFiles(files []layout.Path) error {
	for _, path := range files {
		c.paths = append(c.paths, path)
		for _, name := range withChecksums(path.String()) {
			if err := c.tree.remove(c.ctx, name); err != nil {
				return err
			}
		}
	}
	return nil
}
