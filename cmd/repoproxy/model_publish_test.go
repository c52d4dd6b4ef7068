package main

import (
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

// newContent makes a file's next publication. The label goes at the end of the
// body, in a form that XML takes for a comment and that a jar ignores.
func (w *world) newContent(upstream string, p repoPath, body []byte, age time.Duration) *content {
	label := fmt.Sprintf("%s's %s of step %d", upstream, path.Base(string(p)), w.step)
	c := &content{upstream: upstream, label: label, published: w.now(), modified: w.now().Add(-age)}
	c.body = fmt.Appendf(body, "<!-- %s -->\n", label)
	w.contents[string(c.body)] = c
	return c
}

// newVersion makes the files of a version.
func (w *world) newVersion(upstream string, c gav, age time.Duration) map[repoPath]*content {
	var padding string
	if c.artifact == "y" {
		padding = strings.Repeat(".", 20<<10) // too large to be kept in the index
	}
	jar := w.newContent(upstream, c.jar(), fakerepo.Jar("padding="+padding), age)
	signature := w.newContent(upstream, c.jar()+signatureSuffix, []byte("-----BEGIN PGP SIGNATURE-----\n"), age)
	signature.signs = jar
	return map[repoPath]*content{
		c.jar(): jar, c.jar() + signatureSuffix: signature,
		c.pom(): w.newContent(upstream, c.pom(), fakerepo.POM(c.String()), age),
	}
}

// publish gives a remote upstream a version, or replaces the one that it has.
func (w *world) publish(upstream string, c gav, age time.Duration) {
	u := w.remotes[upstream]
	for p, file := range w.newVersion(upstream, c, age) {
		u.put(p, file)
	}
	if c.isSnapshot() {
		stamp := time.Date(2024, 1, 1, 0, 0, w.step, 0, time.UTC).Format("20060102.150405")
		metadata := w.newContent(upstream, xmlList, fakerepo.SnapshotMetadata(c.group, c.artifact, c.version, stamp, w.step), 0)
		metadata.offers = []string{strconv.Itoa(w.step)}
		u.put(c.dir()+xmlList, metadata)
	}
	w.relist(u, c)
}

func (w *world) publishLoose(upstream string, p repoPath) {
	w.remotes[upstream].put(p, w.newContent(upstream, p, []byte("Notes\n"), 0))
}

// withdraw takes a version from a remote upstream.
func (w *world) withdraw(upstream string, c gav) {
	u := w.remotes[upstream]
	for _, p := range []repoPath{c.pom(), c.jar(), c.jar() + signatureSuffix, c.dir() + xmlList} {
		u.remove(p)
	}
	w.relist(u, c)
}

// relist makes an upstream's list of a project, and its directory page, name the versions that it has.
func (w *world) relist(u *fakeUpstream, project gav) {
	versions := slices.DeleteFunc(modelVersions(), func(version string) bool { return u.has(project.at(version).pom()) == nil })
	page := &content{upstream: u.name, label: u.name + "'s page", offers: versions}
	for _, version := range versions {
		page.body = fmt.Appendf(page.body, `<a href="%s/">%[1]s/</a>`, version)
	}
	u.put(project.at("").dir(), page)
	switch old := u.has(project.list()); {
	case len(versions) == 0:
		u.remove(project.list())
	case old == nil || !slices.Equal(old.offers, versions):
		list := w.newContent(u.name, xmlList, fakerepo.Metadata(project.group, project.artifact, versions...), 0)
		list.offers = versions
		u.put(project.list(), list)
	}
}
