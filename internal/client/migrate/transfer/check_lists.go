package transfer

import (
	"errors"
	"io"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"sync"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

// versionLists compares a repository's metadata. A list may differ where no build is the worse for
// it: the old server's may name what it no longer has, and the new one's may have more.
type versionLists struct {
	*job
	mu sync.Mutex
	// versions has, by project, those that the new server should list if the old one does.
	versions map[layout.Path][]string
}

func (l *versionLists) noteVersion(d *directory) {
	if !slices.ContainsFunc(d.files, func(e *entry) bool { return !e.Held.Pruned }) {
		return
	}
	l.mu.Lock()
	l.versions[d.path.Parent()] = append(l.versions[d.path.Parent()], d.name())
	l.mu.Unlock()
	if layout.IsSnapshot(d.name()) {
		l.checkSnapshot(d)
	}
}

// bothLists reads a directory's metadata from both servers, unless the old one has none.
func (j *job) bothLists(dir layout.Path) (old, now merge.Summary, path string, ok bool) {
	old, document, _ := j.oldMetadata(dir)
	if document == nil {
		return old, now, "", false
	}
	list, _ := dir.Child(layout.MavenMetadata) // it has just been read
	if document, ok = j.readNew(list); ok {
		now, _ = merge.Summarize(document) // none lists nothing
		j.report.count(j.counts, func(c *Counts) { c.Lists++ })
	}
	return old, now, list.String(), ok
}

func (l *versionLists) checkProject(project layout.Path) {
	old, now, path, ok := l.bothLists(project)
	if !ok {
		return
	}
	var lacking, stale, hidden []string
	for _, version := range without(old.Versions, now.Versions) {
		_, listed := l.files.dirs[project.String()+version+"/"]
		switch {
		case slices.Contains(l.versions[project], version):
			lacking = append(lacking, version)
		case listed || l.skips(project.String()+version+"/"+pomName(project, version)): // it was pruned, or is not wanted
		case l.isGone(project, version):
			stale = append(stale, version)
		default:
			hidden = append(hidden, version)
		}
	}
	if len(lacking) > 0 {
		l.problem(Unlisted, path, "the new server does not list %s; if 'repoproxy migrate files' does not mend that, --skip it", some(lacking))
	}
	if len(hidden) > 0 {
		l.problem(Unread, path, "the old server lists %s, whose files it did not show; the login may lack the right to them", some(hidden))
	}
	if len(stale) > 0 {
		l.note(Differs, path, "only the old server lists %s, of which it has no files", some(stale))
	}
	if more := without(now.Versions, old.Versions); len(more) > 0 {
		l.note(Differs, path, "only the new server lists %s, which a version range may then pick", some(more))
	} else if len(lacking)+len(hidden)+len(stale) == 0 && old.Release != "" && now.Release != "" && old.Release != now.Release {
		l.note(Differs, path, "RELEASE is %s on the old server, and the highest version, %s, on the new one", old.Release, now.Release)
	}
}

func pomName(project layout.Path, version string) string {
	return nameOf(project) + "-" + version + ".pom"
}

// isGone reports whether the old server says that it lacks a version of which it has listed no file.
func (j *job) isGone(project layout.Path, version string) bool {
	names := []string{pomName(project, version)}
	if dir, err := project.Child(version + "/"); err == nil && layout.IsSnapshot(version) {
		said, _, _ := j.oldMetadata(dir)
		names = append(names, pomName(project, strings.TrimSuffix(version, "SNAPSHOT")+said.Build))
	}
	return !slices.ContainsFunc(names, func(name string) bool { return j.mayHave(project.String() + version + "/" + name) })
}

// mayHave is false only if the old server says that there is no such file.
func (j *job) mayHave(name string) bool {
	path, err := layout.Parse(name)
	return err == nil && !errors.Is(j.fromSource(j.Source.Download(j.ctx, j.From, path, func(io.Reader) error { return nil })), fs.ErrNotExist)
}

func (j *job) checkSnapshot(d *directory) {
	old, now, path, ok := j.bothLists(d.path)
	if !ok {
		return
	}
	if len(old.Builds) == 0 && old.Build != "" { // as Maven 2 wrote it
		old.Builds = []merge.SnapshotFile{{Extension: "pom", Value: strings.TrimSuffix(d.name(), "SNAPSHOT") + old.Build}}
	}
	var lacking, later, stale []string
	for _, was := range old.Builds {
		name := fileName(d, was)
		if _, _, isChecksum := checksum.CutExtension(name); isChecksum || j.skips(d.path.String()+name) {
			continue
		}
		i := slices.IndexFunc(now.Builds, func(f merge.SnapshotFile) bool { return f.Classifier == was.Classifier && f.Extension == was.Extension })
		switch e := d.find(name); {
		case i >= 0 && now.Builds[i].Value == was.Value, e != nil && (e.Held.Pruned || e.turn() == 2): // a signature goes with its file
		case e == nil && !j.mayHave(d.path.String()+name):
			stale = append(stale, name)
		case e != nil && e.isHeld() && i >= 0 && (d.find(fileName(d, now.Builds[i])) == nil || now.Builds[i].Value > was.Value && was.Value != d.name()):
			later = append(later, fileName(d, now.Builds[i]))
		default:
			lacking = append(lacking, name)
		}
	}
	if len(lacking) > 0 {
		j.problem(Unlisted, path, "the new server does not send builds to %s", some(lacking))
	} else if len(later) > 0 {
		j.note(Differs, path, "the new server sends builds to a later deploy: %s", some(later))
	} else if len(stale) > 0 {
		j.note(Differs, path, "the old server sends builds to %s, which it lacks", some(stale))
	}
}

func fileName(d *directory, f merge.SnapshotFile) string {
	return nameOf(d.path.Parent()) + "-" + f.Value + strings.TrimSuffix("-"+f.Classifier, "-") + "." + f.Extension
}

func (j *job) checkPrefixes(group layout.Path) {
	old, now, path, ok := j.bothLists(group)
	for _, plugin := range old.Plugins {
		project, _ := group.Child(plugin.ArtifactID + "/")
		if ok && j.files.projects[project] && !slices.ContainsFunc(now.Plugins, func(p merge.Plugin) bool { return p.Prefix == plugin.Prefix && p.ArtifactID == plugin.ArtifactID }) {
			j.problem(Unlisted, path, "the new server does not give the prefix %s to %s", plugin.Prefix, plugin.ArtifactID)
		}
	}
}

func without(all, others []string) []string {
	isOther := make(map[string]bool, len(others))
	for _, other := range others {
		isOther[other] = true
	}
	return slices.DeleteFunc(slices.Clone(all), func(one string) bool { return isOther[one] })
}

// some keeps a list to a line or two.
func some(names []string) string {
	const shown = 10
	if len(names) > shown {
		return strings.Join(names[:shown], ", ") + " and " + strconv.Itoa(len(names)-shown) + " more"
	}
	return strings.Join(names, ", ")
}
