package hosted

import (
	"context"
	"errors"

	"repoproxy/internal/maven/layout"
)

// Reindex makes all the metadata agree with the files, and announces every file,
// for a tree that was changed by hand. Deploys may go on meanwhile.
func (r *Repository) Reindex(ctx context.Context) error {
	defer r.projects.forget()
	// isVersion has each directory that holds a version or metadata, or lies above one.
	isVersion := map[layout.Path]bool{}
	err := r.tree.list(ctx, "", true, func(name string) bool {
		path, err := layout.Parse(name)
		if err != nil || isHidden(name) {
			return true
		}
		if _, inProject := path.Project(); inProject {
			isVersion[path.Dir()] = true
			r.projects.noteGroup(path)
			for _, above := range []layout.Path{path.Dir().Parent(), path.Dir().Parent().Parent()} {
				if _, seen := isVersion[above]; !seen {
					isVersion[above] = false
				}
			}
		} else if path.Kind() == layout.Loose {
			r.projects.noteGroup(path)
		} else if _, seen := isVersion[path.Dir()]; !seen && path.Name() == layout.MavenMetadata {
			isVersion[path.Dir()] = false
		}
		return true
	})
	if err != nil {
		return err
	}
	r.projects.surveyed.Store(true)
	for _, dir := range deepestFirst(isVersion) {
		c := &change{Repository: r, ctx: ctx, adopting: true}
		names, err := r.names(ctx, dir)
		for _, name := range names {
			if path, _ := dir.Child(name); path.Kind() != layout.Directory {
				c.paths = append(c.paths, path)
			}
		}
		if err == nil && (!isVersion[dir] || isSnapshotDir(dir)) {
			err = c.rebuild(dir)
		}
		if err := errors.Join(err, c.announce()); err != nil {
			return err
		}
	}
	return nil
}
