package hosted

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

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
	if err := c.acceptVersions(dir, said.Versions); err != nil {
		return err
	}
	return c.acceptPlugins(dir, said.Plugins)
}

// acceptPlugins takes the prefixes of the plugins that a group's directory has.
func (c *change) acceptPlugins(dir layout.Path, plugins []merge.Plugin) error {
	if len(plugins) == 0 {
		return nil
	}
	_, err := c.update(dir, edit{apply: func(now *content) error {
		own := c.ownPlugins(dir, plugins, now.plugins)
		now.plugins = slices.Concat(own, now.plugins)
		for _, plugin := range own {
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

// ownPlugins leaves out the entries that are about somebody else's plugin, or would take its prefix.
// That is no error, since Maven uploads the whole group's list.
func (c *change) ownPlugins(dir layout.Path, uploaded, listed []merge.Plugin) []merge.Plugin {
	isForeign := func(plugin merge.Plugin) bool {
		project, err := dir.Child(plugin.ArtifactID + "/")
		return c.mayDeploy != nil && (err != nil || !c.mayDeploy(project))
	}
	return slices.DeleteFunc(slices.Clone(uploaded), func(plugin merge.Plugin) bool {
		return isForeign(plugin) || slices.ContainsFunc(listed, func(other merge.Plugin) bool { return other.Prefix == plugin.Prefix && isForeign(other) })
	})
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

// acceptBuilds publishes the builds that a client's metadata of a snapshot names.
func (c *change) acceptBuilds(dir layout.Path, document []byte, said merge.Summary) error {
	for _, entry := range said.Builds {
		c.mentioned = append(c.mentioned, buildIn(dir, entry.Value))
	}
	if c.adopting {
		c.dated = entriesOf(document)
	}
	// The summary has the build with the latest name, which is another's if this client's clock is slow.
	build := said.Build
	var own struct {
		Snapshot snapshotXML `xml:"versioning>snapshot"`
	}
	if xml.Unmarshal(document, &own) == nil && own.Snapshot.Timestamp != "" {
		build = strings.TrimSpace(own.Snapshot.Timestamp) + "-" + strings.TrimSpace(own.Snapshot.BuildNumber)
	}
	if c.adopting {
		c.mentioned = append(c.mentioned, build)
	} else if isBuild(build) {
		c.announced = build
	}
	for _, entry := range said.Builds {
		if f := (file{kind: "." + entry.Extension}); entry.Classifier == "" && buildIn(dir, entry.Value) == c.announced && f.isMain() && !strings.Contains(entry.Extension, ".") {
			c.promised = append(c.promised, f.kind)
		}
	}
	return c.publish(dir)
}
