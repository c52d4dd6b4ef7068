package hosted

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

// standIn returns the file that a published build has in place of one that it lacks:
// that of the build before it. Maven learns this from the metadata, but Gradle and Ivy
// ask for every file under the latest build's name.
func (c *change) standIn(path layout.Path) (_ layout.Path, ok bool, _ error) {
	wanted, _ := parseFile(path)
	if wanted.kind == "" || !isSnapshotDir(path.Dir()) {
		return path, false, nil
	}
	s, err := c.readSnapshot(path.Dir())
	if s == nil {
		return path, false, err
	}
	found, ok := s.standIn(wanted)
	return found.path, ok, nil
}

// readSnapshot changes nothing, and is nil if nothing is published. A directory that was
// imported or copied in has only its metadata to go by.
func (c *change) readSnapshot(dir layout.Path) (*snapshot, error) {
	stored, _, err := c.read(c.ctx, dir.String()+buildsFile)
	var document []byte
	if err == nil && stored == nil {
		document, _, err = c.read(c.ctx, dir.String()+layout.MavenMetadata)
	}
	if err != nil || stored == nil && document == nil {
		return nil, err
	}
	s, err := c.loadSnapshot(dir, stored)
	if err == nil && document != nil {
		err = c.adoptOthers(s, document)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *snapshot) standIn(wanted file) (file, bool) {
	// Readers may have been sent to the plain names if any of them is published.
	isPublished := slices.ContainsFunc(s.order(), func(name string) bool { return s.files[name][0].build == wanted.build })
	if !isPublished || slices.Contains(s.Deleted, wanted.path.Name()) {
		return file{}, false
	}
	if signed, ok := wanted.path.Signed(); ok && s.has(s.file(signed.Name())) {
		return file{}, false // another file's signature would not fit
	}
	if found, ok := s.listed(wanted.build)[wanted.kind]; ok {
		return found, true
	}
	// A plain file that stood in has moved behind the build if it was uploaded again.
	plain := s.file(wanted.nameIn("SNAPSHOT"))
	_, isSignature := wanted.path.Signed()
	return plain, !isSignature && s.has(plain) && s.Published[plain.publication()] != ""
}

// standInPaths lists the paths whose stand-in a change may have altered. After a deploy
// they are the plain names and the latest build's; after a deletion, every build's.
func (s *snapshot) standInPaths(deleted []layout.Path) (paths []layout.Path) {
	files, builds := slices.Collect(maps.Values(s.current(""))), s.order()
	if len(deleted) == 0 {
		builds = builds[max(len(builds)-1, 0):]
	}
	for _, path := range deleted {
		f, _ := parseFile(path)
		files, builds = append(files, f), append(builds, f.build)
	}
	builds = slices.DeleteFunc(builds, func(name string) bool { return !isBuild(name) })
	builds = append(slices.Compact(builds), "SNAPSHOT")
	slices.SortFunc(files, func(a, b file) int { return strings.Compare(a.kind, b.kind) })
	for _, f := range slices.CompactFunc(files, func(a, b file) bool { return a.kind == b.kind }) {
		for _, build := range builds {
			other := s.file(f.nameIn(build))
			if other.kind != "" && !s.has(other) {
				paths = append(paths, other.path)
			}
		}
	}
	return paths
}

// nameIn is the name that a snapshot's file would have in another build, or with "SNAPSHOT" as a plain file.
func (f file) nameIn(build string) string {
	return strings.TrimSuffix(f.path.Name(), cmp.Or(f.build, "SNAPSHOT")+f.kind) + build + f.kind
}
