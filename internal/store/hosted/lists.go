package hosted

import (
	"bytes"
	"slices"

	"repoproxy/internal/maven/layout"
)

// listVersions has a project's metadata name some versions, and its group's name the project.
func (c *change) listVersions(project layout.Path, versions ...string) error {
	_, err := c.update(project, edit{
		isDone: func(xml, json []byte) bool {
			return !slices.ContainsFunc(versions, func(version string) bool {
				return !bytes.Contains(xml, []byte("      <version>"+version+"</version>")) || !bytes.Contains(json, []byte(`"`+version+`"`))
			})
		},
		apply: func(now *content) (err error) {
			if !now.hadXML { // it may have been lost
				err = c.survey(now)
			}
			now.versions = append(now.versions, versions...)
			return err
		},
	})
	if err != nil {
		return err
	}
	name := baseName(project)
	_, err = c.update(project.Parent(), edit{
		isDone: func(_, json []byte) bool { return slices.Contains(projectsIn(json), name) },
		apply:  func(now *content) error { now.projects = append(now.projects, name); return nil },
	})
	return err
}

// unlistVersion takes versions out of their project's metadata, and a project that has no other out of its group's.
func (c *change) unlistVersion(dirs ...layout.Path) error {
	dir, leaving := dirs[0], map[string]bool{}
	for _, dir := range dirs {
		leaving[baseName(dir)] = true
	}
	project, err := c.update(dir.Parent(), edit{apply: func(now *content) error {
		now.versions = slices.DeleteFunc(now.versions, func(version string) bool { return leaving[version] })
		return nil
	}})
	if err != nil || len(project.versions) > 0 {
		return err
	}
	_, err = c.update(dir.Parent().Parent(), edit{apply: func(now *content) error {
		now.projects = slices.DeleteFunc(now.projects, func(name string) bool { return name == baseName(dir.Parent()) })
		return nil
	}})
	return err
}

// rebuild makes a directory's documents from all that lies in it. Those of its
// subdirectories must be up to date.
func (c *change) rebuild(dir layout.Path) error {
	c.adopting = true
	_, err := c.update(dir, edit{apply: c.survey})
	return err
}

// survey finds a directory's versions and projects by looking into every subdirectory.
func (c *change) survey(now *content) error {
	names, err := c.names(c.ctx, now.dir)
	wasListed := now.versions
	now.versions, now.projects = nil, nil
	for _, name := range names {
		below, _ := now.dir.Child(name) // names has checked it
		if below.Kind() != layout.Directory || err != nil {
			continue
		}
		var isVersion bool
		named := slices.Contains(wasListed, baseName(below))
		if isVersion, err = c.isListable(below, named); isVersion && !named && now.hadXML && !isSnapshotDir(below) {
			var brokeOff bool
			brokeOff, err = c.brokeOff(below)
			isVersion = !brokeOff
		}
		if isVersion {
			now.versions = append(now.versions, baseName(below))
		} else if err == nil {
			var document []byte
			document, _, err = c.read(c.ctx, below.String()+layout.MavenMetadata)
			if listed, _ := summarize(document); len(listed.Versions) > 0 {
				now.projects = append(now.projects, baseName(below))
			}
		}
	}
	return err
}

// isListable reports whether a directory is a version that readers may be sent to.
// named says that metadata has named it, so that no more of it is to be waited for.
func (c *change) isListable(dir layout.Path, named bool) (bool, error) {
	files, err := c.files(dir)
	if err != nil || len(files) == 0 {
		return false, err
	}
	if isSnapshotDir(dir) {
		document, _, err := c.read(c.ctx, dir.String()+layout.MavenMetadata)
		if err != nil || document != nil {
			return document != nil, err
		}
		// No build is published, so only plain files count.
		if files = slices.DeleteFunc(files, func(f file) bool { return f.build != "" }); len(files) == 0 {
			return false, nil
		}
	}
	if named {
		return true, nil
	}
	return c.isWhole(files, c.sendsMetadata)
}
