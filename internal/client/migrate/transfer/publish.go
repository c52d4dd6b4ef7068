package transfer

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"sync"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/hosted"
	"repoproxy/merge"
)

// publish has the new server list the versions that this run has added to, and those that
// an earlier one left unlisted. Only for those is the old server's metadata read.
func (j *job) publish(dirs []*directory) error {
	dirs = slices.DeleteFunc(slices.Clone(dirs), func(d *directory) bool {
		return !slices.ContainsFunc(d.files, func(e *entry) bool { return e.inVersion() && (e.stored || e.Held.Unpublished) })
	})
	said := j.metadataOf(dirs)
	var versions []hosted.MigratedVersion
	for _, d := range dirs {
		project, projectRead := said[d.path.Parent()]
		own, ownRead := said[d.path]
		if !projectRead || layout.IsSnapshot(d.name()) && !ownRead {
			continue // the next run will
		}
		v := hosted.MigratedVersion{Dir: d.path.String(), Named: slices.Contains(project.Versions, d.name()), Current: currentOf(d, own)}
		for _, e := range d.files {
			v.Files = append(v.Files, e.path.Name())
		}
		versions = append(versions, v)
	}
	if len(versions) == 0 || j.ctx.Err() != nil {
		return nil
	}
	if err := j.toTarget(j.ctx, func() error { return j.Target.PublishMigrated(j.ctx, j.To, versions) }); err != nil {
		for _, v := range versions {
			j.problem(Unlisted, v.Dir, "the version may not be listed yet: %v", err)
		}
	}
	return nil
}

// metadataOf reads the old server's metadata of some versions' projects, and of the snapshots among them. What failed is left out.
func (j *job) metadataOf(versions []*directory) map[layout.Path]merge.Summary {
	wanted := map[layout.Path]bool{}
	for _, d := range versions {
		if wanted[d.path.Parent()] = true; layout.IsSnapshot(d.name()) {
			wanted[d.path] = true
		}
	}
	var mu sync.Mutex
	said := map[layout.Path]merge.Summary{}
	each(j, slices.Collect(maps.Keys(wanted)), func(dir layout.Path) {
		if summary, _, ok := j.oldMetadata(dir); ok {
			mu.Lock()
			defer mu.Unlock()
			said[dir] = summary
		}
	})
	return said
}

// currentOf lists the versions in the names of the files to which a snapshot's metadata sends readers.
func currentOf(d *directory, said merge.Summary) (values []string) {
	if !layout.IsSnapshot(d.name()) {
		return nil
	}
	for _, f := range said.Builds {
		values = append(values, f.Value)
	}
	if said.Build != "" {
		values = append(values, strings.TrimSuffix(d.name(), "SNAPSHOT")+said.Build)
	} else if len(values) == 0 && said.Version != "" {
		values = append(values, d.name())
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// copyPrefixes brings what no file says: by which prefixes a group's plugins are called.
func (j *job) copyPrefixes(group layout.Path) {
	said, document, _ := j.oldMetadata(group)
	if len(said.Plugins) == 0 {
		return
	}
	path, _ := group.Child(layout.MavenMetadata) // it has just been read
	if err := j.toTarget(j.ctx, func() error {
		_, err := j.Target.SendMigrated(j.ctx, j.To, hosted.Migrated{Path: path, Size: -1, Body: bytes.NewReader(document)})
		return err
	}); err != nil {
		j.problem(Failed, path.String(), "the plugins' prefixes were not stored: %v", err)
	}
}
