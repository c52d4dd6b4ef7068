package hosted

import (
	"bytes"
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
)

// retryConflicts runs a step until it has nothing to write. Each write is thereby
// checked afterwards, so replicas converge even on a bucket whose conditional
// writes are not atomic.
func retryConflicts(step func() (wrote bool, _ error)) error {
	const maxRounds = 40
	for round := range maxRounds {
		switch wrote, err := step(); {
		case errors.Is(err, bucket.ErrConflict):
			time.Sleep(rand.N(time.Duration(round+1) * 10 * time.Millisecond))
		case err != nil || !wrote:
			return err
		}
	}
	return errors.New("too many deploys are changing the same metadata; the file is stored, so deploy again to list it")
}

// edit is a change to what a directory's two documents say. It starts from what they
// say already, so that its cost does not depend on what else the directory holds.
type edit struct {
	// isDone, if set, tells from the documents as they stand that there is nothing to do.
	isDone func(xml, json []byte) bool
	apply  func(*content) error
}

// update carries out an edit, and returns what the documents then say, or nil if it was done already.
func (c *change) update(dir layout.Path, e edit) (result *content, _ error) {
	xmlPath, err := dir.Child(layout.MavenMetadata)
	if err != nil {
		return nil, errBadName
	}
	jsonPath, _ := dir.Child(layout.RepoMetadata) // it is no longer
	defer c.lock(dir)()
	err = retryConflicts(func() (bool, error) {
		// The documents are read before any listing, so a write that passes its
		// condition is based on a listing at least as new as theirs.
		oldXML, xmlTag, xmlErr := c.read(c.ctx, xmlPath.String())
		oldJSON, jsonTag, jsonErr := c.read(c.ctx, jsonPath.String())
		if err := errors.Join(xmlErr, jsonErr); err != nil || e.isDone != nil && e.isDone(oldXML, oldJSON) {
			return false, err
		}
		result = contentOf(dir, oldXML, oldJSON)
		if isSnapshotDir(dir) {
			if result.snapshot, err = c.updateSnapshot(dir, oldXML); err != nil {
				return false, err
			}
		}
		if e.apply != nil {
			if err := e.apply(result); err != nil {
				return false, err
			}
		}
		nextXML, nextJSON, err := result.render(oldXML, oldJSON)
		if err != nil {
			return false, err
		}
		wroteXML, err := c.write(xmlPath, oldXML, xmlTag, nextXML)
		if err != nil {
			return false, err
		}
		wroteJSON, err := c.write(jsonPath, oldJSON, jsonTag, nextJSON)
		if err == nil && result.uploaded != nil {
			return false, nil // insisting on its keys could undo a later upload
		}
		return wroteXML || wroteJSON, err
	})
	// This is under the lock, since the next request may find its work done, and answer or prune at once.
	return result, errors.Join(err, c.announce())
}

// write replaces a document if it differs, and removes it if next is nil.
func (c *change) write(path layout.Path, old []byte, etag string, next []byte) (wrote bool, _ error) {
	if !bytes.Equal(old, next) && !slices.Contains(c.paths, path) {
		c.paths = append(c.paths, path)
	}
	return c.store(path.String(), old, etag, next, true)
}

// store is write for any name. Only a file that clients read needs checksums beside it.
func (c *change) store(name string, old []byte, etag string, next []byte, withSums bool) (wrote bool, _ error) {
	if bytes.Equal(old, next) {
		return false, nil
	} else if next == nil {
		return true, c.tree.remove(c.ctx, name)
	}
	file, err := c.staging.stage(bytes.NewReader(next))
	if err != nil {
		return false, err
	}
	defer file.discard()
	var n *note
	if withSums {
		n = newNote("", file.sums)
	}
	return true, c.tree.put(c.ctx, name, file, n, bucket.Condition{Absent: etag == "", ETag: etag})
}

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

// unlistVersion takes a version out of its project's metadata, and a project that has no other out of its group's.
func (c *change) unlistVersion(dir layout.Path) error {
	project, err := c.update(dir.Parent(), edit{apply: func(now *content) error {
		now.versions = slices.DeleteFunc(now.versions, func(version string) bool { return version == baseName(dir) })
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

// acceptMetadata takes from a client's maven-metadata.xml what files cannot say: that
// a build or a version is whole, and plugins' prefixes. Versions and builds are
// listed only if they have files, and no client's view can lose one.
func (c *change) acceptMetadata(dir layout.Path, document []byte) error {
	said, err := summarize(document)
	if err != nil {
		return errUnreadable(err)
	} else if isSnapshotDir(dir) {
		return c.acceptBuilds(dir, document, said)
	}
	if err := c.acceptVersions(dir, said.Versions); err != nil || len(said.Plugins) == 0 {
		return err
	}
	_, err = c.update(dir, edit{apply: func(now *content) error {
		now.plugins = append(slices.Clone(said.Plugins), now.plugins...)
		for _, plugin := range said.Plugins {
			if project, err := dir.Child(plugin.ArtifactID + "/"); err == nil && project.Parent() == dir && !slices.Contains(now.projects, plugin.ArtifactID) {
				if names, err := c.names(c.ctx, project); err != nil {
					return err
				} else if len(names) > 0 {
					now.projects = append(now.projects, plugin.ArtifactID)
				}
			}
		}
		return nil
	}})
	return err
}

func (c *change) acceptVersions(project layout.Path, versions []string) error {
	if len(versions) == 0 {
		return nil
	}
	document, _, err := c.read(c.ctx, project.String()+layout.MavenMetadata)
	listed, _ := summarize(document) // an unreadable one names nothing
	isListed := make(map[string]bool, len(listed.Versions))
	for _, version := range listed.Versions {
		isListed[version] = true
	}
	versions = slices.DeleteFunc(versions, func(version string) bool { return isListed[version] })
	slices.Sort(versions)
	versions = slices.Compact(versions)
	// A client may bring another server's long list, of which one listing rules out most.
	const oneByOne = 4
	if len(versions) > oneByOne && err == nil {
		var names []string
		names, err = c.names(c.ctx, project)
		versions = slices.DeleteFunc(versions, func(version string) bool {
			_, found := slices.BinarySearch(names, version+"/")
			return !found
		})
	}
	versions = slices.DeleteFunc(versions, func(version string) bool {
		dir, badName := project.Child(version + "/")
		if badName != nil || dir.Parent() != project || isHidden(version) {
			return true
		}
		listable, failure := c.isListable(dir, true)
		err = cmp.Or(err, failure)
		return !listable
	})
	if err != nil || len(versions) == 0 {
		return err
	}
	return c.listVersions(project, versions...)
}
