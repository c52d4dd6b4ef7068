package hosted

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
)

// buildsFile, in a snapshot's directory, holds its publications. No listing can give
// their order, since a build's name has the time of its client's clock.
const buildsFile = ".builds.json"

const updatedLayout = "20060102150405"

// publications say which of a snapshot's files readers are sent to.
type publications struct {
	// Published has the time, in updatedLayout, of each build, and of each plain file by its name.
	Published map[string]string `json:"published"`
	// Pending has the builds whose deploys have begun, and says of each whether only its
	// client's metadata can publish it. Without it they would pass for files that were copied in.
	Pending map[string]bool `json:"pending,omitempty"`
	// Announced is a build that metadata has named ahead of its files.
	Announced string `json:"announced,omitempty"`
	// Deleted names the files that an admin has removed from those, for which no older one stands in.
	Deleted []string `json:"deleted,omitempty"`
}

// parsePublications returns empty ones if a buildsFile cannot be read.
func parsePublications(stored []byte) (p publications, readable bool) {
	if readable = json.Unmarshal(stored, &p) == nil && p.Published != nil; !readable {
		p = publications{Published: map[string]string{}}
	}
	if p.Pending == nil {
		p.Pending = map[string]bool{}
	}
	return p, readable
}

// publication is the name under which a file is published.
func (f file) publication() string { return cmp.Or(f.build, f.path.Name()) }

// snapshot is a snapshot version's directory.
type snapshot struct {
	publications
	// recorded is false if the directory has no buildsFile that can be read.
	recorded bool
	// plainWhole is set if the plain files can be used by themselves.
	plainWhole bool
	dir        layout.Path
	// files has those of each build, and each plain one, by publication.
	files map[string][]file
}

func (c *change) loadSnapshot(dir layout.Path, stored []byte) (*snapshot, error) {
	files, err := c.files(dir)
	s := &snapshot{dir: dir, files: map[string][]file{}}
	for _, f := range files {
		if f.kind != "" {
			s.files[f.publication()] = append(s.files[f.publication()], f)
		}
	}
	s.publications, s.recorded = parsePublications(stored)
	return s, err
}

func (s *snapshot) file(name string) file {
	path, _ := s.dir.Child(name) // a bad name is no file of a version
	f, _ := parseFile(path)
	return f
}

func (s *snapshot) has(f file) bool { return slices.Contains(s.files[f.publication()], f) }

func (s *snapshot) plainFiles() (plain []file) {
	for _, name := range slices.Sorted(maps.Keys(s.files)) {
		if !isBuild(name) {
			plain = append(plain, s.files[name]...)
		}
	}
	return plain
}

func (s *snapshot) hasPOM() bool {
	for _, files := range s.files {
		if slices.ContainsFunc(files, file.isPOM) {
			return true
		}
	}
	return false
}

// isBuild tells a build's publication from a plain file's.
func isBuild(publication string) bool {
	return publication != "" && buildName.FindString(publication) == publication
}

func compareBuilds(a, b string) int {
	stampA, _, _ := strings.Cut(a, "-")
	stampB, _, _ := strings.Cut(b, "-")
	return cmp.Or(strings.Compare(stampA, stampB), compareBuildNumbers(a, b))
}

func compareBuildNumbers(a, b string) int {
	_, numberA, _ := strings.Cut(a, "-")
	_, numberB, _ := strings.Cut(b, "-")
	return cmp.Or(cmp.Compare(len(numberA), len(numberB)), strings.Compare(numberA, numberB))
}

func (s *snapshot) compare(a, b string) int {
	return cmp.Or(strings.Compare(s.Published[a], s.Published[b]), compareBuilds(a, b))
}

// order lists the publications that have files, the latest last.
func (s *snapshot) order() []string {
	return slices.DeleteFunc(slices.SortedFunc(maps.Keys(s.Published), s.compare), func(name string) bool { return s.files[name] == nil })
}

// publishAsNamed publishes a build at the time that its name gives, so it displaces no later one.
func (s *snapshot) publishAsNamed(build string, now time.Time) {
	stamp, _, _ := strings.Cut(build, "-")
	if named, err := time.Parse("20060102.150405", stamp); err == nil && named.Before(now) {
		now = named
	}
	s.Published[build] = now.Format(updatedLayout)
}

// publish makes a build or a plain file the latest, whatever its name says.
func (s *snapshot) publish(name string, now time.Time) {
	before := s.Published[name] // a plain file's time never goes back, or its copies would keep a later one
	s.publishAsNamed(name, now)
	s.Published[name] = max(s.Published[name], before)
	for other, updated := range s.Published {
		if !isBuild(other) && !isBuild(name) {
			continue // they are of different kinds, and ordering them would only run ahead of the clock
		}
		// Readers go by the time alone to tell a plain file from a build.
		tied := updated == s.Published[name] && isBuild(other) != isBuild(name)
		if last, err := time.Parse(updatedLayout, updated); err == nil && (tied || s.compare(other, name) > 0) {
			s.Published[name] = last.Add(time.Second).Format(updatedLayout)
		}
	}
}

// putBefore moves a publication to just before another.
func (s *snapshot) putBefore(name, other string) {
	if at, err := time.Parse(updatedLayout, s.Published[other]); err == nil {
		s.Published[name] = at.Add(-time.Second).Format(updatedLayout)
	}
}

// current has the latest published file of each kind, up to a publication, or of all if that is empty.
func (s *snapshot) current(upTo string) map[string]file {
	latest := map[string]file{}
	for _, name := range s.order() {
		for _, f := range s.files[name] {
			latest[f.kind] = f
		}
		if name == upTo {
			break
		}
	}
	return latest
}

// listed is current without the signatures of other bytes than those that it has.
func (s *snapshot) listed(upTo string) map[string]file {
	latest := s.current(upTo)
	maps.DeleteFunc(latest, func(_ string, f file) bool {
		kind, isSignature := f.signedKind()
		return isSignature && latest[kind].build != f.build
	})
	return latest
}

// withdrawBroken lets the build before the latest stand again, if an admin has deleted what that cannot do without.
func (s *snapshot) withdrawBroken() {
	for order := s.order(); len(order) > 0; order = order[:len(order)-1] {
		latest := order[len(order)-1]
		build, hasEarlier := s.files[latest][0].build, len(order) > 1
		hasMain := slices.ContainsFunc(s.files[latest], file.isMain)
		if !slices.ContainsFunc(s.Deleted, func(name string) bool {
			f := s.file(name)
			return f.build == build && (f.isMain() && !hasMain || f.isPOM() && hasEarlier)
		}) {
			return
		}
		delete(s.Published, latest)
	}
}

// forgetGone bounds the record. The latest builds that have lost all their files keep
// their places, so that a straggler of a pruned build does not pass for a new one.
func (s *snapshot) forgetGone() {
	const remembered = 100
	gone := 0
	for _, name := range slices.Backward(slices.SortedFunc(maps.Keys(s.Published), s.compare)) {
		if s.files[name] != nil {
			continue
		}
		if gone++; gone > remembered || !isBuild(name) {
			delete(s.Published, name)
		}
	}
	maps.DeleteFunc(s.Pending, func(build string, _ bool) bool { return s.Published[build] != "" || s.files[build] == nil })
	s.Deleted = slices.DeleteFunc(s.Deleted, func(name string) bool {
		build := s.file(name).build
		return build != "" && s.Published[build] == "" && s.files[build] == nil
	})
}

// versioning is nil while there is nothing to use. Plain files need no metadata to be found,
// but without it a group would send readers to any build that another member has.
func (s *snapshot) versioning(version string) *versioningXML {
	order := s.order()
	if len(order) == 0 || !slices.ContainsFunc(order, isBuild) && !s.plainWhole {
		return nil
	}
	v := &versioningXML{Files: &filesXML{}}
	listed := s.listed("")
	// Without a build's name, Gradle and Ivy would ask for a plain main file that a build has replaced.
	if slices.ContainsFunc(s.plainFiles(), func(f file) bool { return f.isMain() && listed[f.kind].build != "" }) {
		order = slices.DeleteFunc(order, func(name string) bool { return !isBuild(name) })
	}
	if latest := order[len(order)-1]; isBuild(latest) {
		stamp, number, _ := strings.Cut(latest, "-")
		v.Snapshot = &snapshotXML{stamp, number}
	}
	for _, kind := range slices.Sorted(maps.Keys(listed)) {
		f, value := listed[kind], version
		if f.build != "" {
			value = strings.TrimSuffix(version, "SNAPSHOT") + f.build
		}
		for _, dot := range extensionStarts(f) {
			v.Files.All = append(v.Files.All, fileXML{strings.TrimPrefix(kind[:dot], "-"), kind[dot+1:], value, s.Published[f.publication()]})
		}
	}
	return v
}

// extensionStarts lists the dots of a kind at which its extension may start. A name
// does not tell the classifier natives.linux from the extension linux.jar, and Maven
// finds a file only under the right pair, so all are listed.
func extensionStarts(f file) (dots []int) {
	kind, _ := f.signedKind()
	if !strings.Contains(kind, ".") || kind[0] == '.' {
		return []int{strings.IndexByte(f.kind, '.')}
	}
	last := strings.LastIndexByte(kind, '.')
	for i := range len(kind) - 1 {
		if kind[i] == '.' && (i == last || kind[i+1] < '0' || kind[i+1] > '9') && !strings.HasSuffix(kind[:i], ".tar") {
			dots = append(dots, i)
		}
	}
	return dots
}
