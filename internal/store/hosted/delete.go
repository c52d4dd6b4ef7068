package hosted

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"slices"
	"strings"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
)

// Delete removes one file, or else a version's directory, and returns how many files
// that was. The metadata leaves them first, so that no reader is sent to what is gone.
func (r *Repository) Delete(ctx context.Context, path layout.Path) (int, error) {
	c := &change{Repository: r, ctx: context.WithoutCancel(ctx)}
	if err := c.chooseDeleted(path); err != nil {
		return 0, err
	}
	defer r.projects.forget()
	count := len(c.leaving)
	return count, errors.Join(c.delete(), r.tree.deleted(c.ctx), c.announce())
}

func (c *change) delete() error {
	first := c.leaving[0]
	dir := first.Dir()
	_, inVersion := parseFile(first)
	if inVersion {
		if err := c.withdraw(dir); err != nil {
			return err
		}
	}
	if err := c.removeFiles(c.leaving); err != nil {
		return err
	}
	switch {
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
		// A tree that was copied in has checksum files of its own.
		for _, a := range checksum.Algorithms() {
			if err := c.tree.remove(c.ctx, path.String()+"."+a.String()); err != nil {
				return err
			}
		}
		if err := c.tree.remove(c.ctx, path.String()); err != nil {
			return err
		}
	}
	return nil
}
