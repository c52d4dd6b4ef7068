package hosted

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

// buildsFile, in a snapshot's directory, holds its publications. No listing can give
// their order, since a build's name has the time of its client's clock.
const buildsFile = ".builds.json"

const updatedLayout = "20060102150405"

// publications say which of a snapshot's files readers are sent to.
type publications struct {
	// Published has the time, in updatedLayout, of each build, and of each plain file by its name.
	Published map[string]string `json:"published"`
	// Deleted names the files that an admin has removed from those, for which no older one stands in.
	Deleted []string `json:"deleted,omitempty"`
}

// publication is the name under which a file is published.
func (f file) publication() string { return cmp.Or(f.build, f.path.Name()) }

// snapshot is a snapshot version's directory.
type snapshot struct {
	publications
	// files has those of each build, and each plain one, by publication.
	files map[string][]file
}

func (c *change) loadSnapshot(dir layout.Path, stored []byte) (*snapshot, error) {
	files, err := c.files(dir)
	s := &snapshot{files: map[string][]file{}}
	for _, f := range files {
		if f.kind != "" {
			s.files[f.publication()] = append(s.files[f.publication()], f)
		}
	}
	if json.Unmarshal(stored, &s.publications) != nil || s.Published == nil {
		s.publications = publications{Published: map[string]string{}}
	}
	return s, err
}

func compareBuilds(a, b string) int {
	stampA, numberA, _ := strings.Cut(a, "-")
	stampB, numberB, _ := strings.Cut(b, "-")
	return cmp.Or(strings.Compare(stampA, stampB), cmp.Compare(len(numberA), len(numberB)), strings.Compare(numberA, numberB))
}

func (s *snapshot) compare(a, b string) int {
	return cmp.Or(strings.Compare(s.Published[a], s.Published[b]), compareBuilds(a, b))
}

// order lists the publications that have files, the latest last.
func (s *snapshot) order() []string {
	return slices.DeleteFunc(slices.SortedFunc(maps.Keys(s.Published), s.compare), func(name string) bool { return s.files[name] == nil })
}

// adopt publishes a build at the time that its name gives, so it displaces no later one.
func (s *snapshot) adopt(build string, now time.Time) {
	if s.Published[build] == "" {
		s.Published[build] = min(strings.Replace(build[:15], ".", "", 1), now.Format(updatedLayout))
	}
}

// publish makes a build or a plain file the latest, whatever its name says.
func (s *snapshot) publish(name string, now time.Time) {
	if delete(s.Published, name); buildName.MatchString(name) {
		s.adopt(name, now)
	} else {
		s.Published[name] = now.Format(updatedLayout)
	}
	for other, updated := range s.Published {
		// Readers go by the time alone to tell a plain file from a build.
		tied := updated == s.Published[name] && buildName.MatchString(other) != buildName.MatchString(name)
		if last, err := time.Parse(updatedLayout, updated); err == nil && other != name && (tied || s.compare(other, name) > 0) {
			s.Published[name] = last.Add(time.Second).Format(updatedLayout)
		}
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

// updateSnapshot publishes what the change has brought, and returns the result.
func (c *change) updateSnapshot(dir layout.Path, oldXML []byte) (*snapshot, error) {
	name := dir.String() + buildsFile
	stored, etag, err := c.read(c.ctx, name)
	if err != nil {
		return nil, err
	}
	s, err := c.loadSnapshot(dir, stored)
	if err == nil {
		err = c.publishPending(s, oldXML, etag == "")
	}
	if err != nil {
		return nil, err
	}
	var next []byte
	if order := s.order(); len(s.files) > 0 {
		// One that metadata has announced ahead of its files is kept until a later one has some.
		maps.DeleteFunc(s.Published, func(name, _ string) bool {
			return s.files[name] == nil && (!buildName.MatchString(name) || len(order) > 0 && s.compare(name, order[len(order)-1]) < 0)
		})
		s.Deleted = slices.DeleteFunc(s.Deleted, func(name string) bool {
			path, _ := dir.Child(name)
			f, _ := parseFile(path)
			return f.build != "" && s.Published[f.build] == "" || slices.Contains(s.files[f.publication()], f)
		})
		next, _ = json.Marshal(s.publications) // it has only plain fields
	}
	if _, err := c.store(name, stored, etag, next, false); err != nil {
		return nil, err
	}
	c.arrived, c.announced = file{}, "" // they are in; insisting on them could undo a later one
	return s, nil
}

// publishPending decides on all that is not published yet. With isFirst there is no
// record of publications, as after a copy by hand, and the old metadata stands in for it.
func (c *change) publishPending(s *snapshot, oldXML []byte, isFirst bool) error {
	now := time.Now().UTC()
	old, _ := merge.Summarize(oldXML) // an unreadable one names nothing
	hasPOMs := false
	for _, files := range s.files {
		hasPOMs = hasPOMs || slices.ContainsFunc(files, file.isPOM)
	}
	latest := ""
	for name, files := range s.files {
		arrived := name == c.arrived.publication()
		if s.Published[name] != "" && (!arrived || files[0].build != "") {
			continue
		}
		var ready bool
		var err error
		switch {
		case files[0].build == "" && arrived:
			ready = true
		case files[0].build == "":
			err = c.adoptPlain(s, files[0])
		case isFirst && !arrived && old.Build != "" && compareBuilds(name, old.Build) <= 0, slices.Contains(c.mentioned, name) && name != c.announced:
			ready = true
		default:
			ready, err = c.isComplete(files, hasPOMs || c.sendsMetadata || !arrived && !c.adopting)
			if !ready && err == nil && c.adopting {
				ready, err = c.wasCopiedIn(files[0])
			}
		}
		if err != nil {
			return err
		} else if ready && (arrived || name == c.announced) {
			latest = name
		} else if ready {
			s.adopt(name, now)
		}
	}
	if c.announced != "" && s.Published[c.announced] == "" {
		latest = c.announced
	}
	if latest != "" {
		s.publish(latest, now)
	}
	for _, path := range c.leaving {
		if f, _ := parseFile(path); !slices.Contains(s.Deleted, path.Name()) {
			s.Deleted = append(s.Deleted, path.Name())
			if f.isMain() && f.build != "" && !slices.ContainsFunc(s.files[f.build], file.isMain) {
				delete(s.Published, f.build) // the build before it stands again
			}
		}
	}
	return nil
}

// adoptPlain publishes a plain file at the time that it came.
func (c *change) adoptPlain(s *snapshot, f file) error {
	body, e, err := c.tree.open(c.ctx, f.path.String())
	if err != nil {
		return ignoreAbsence(err)
	}
	if e.note != nil {
		e.modified = e.note.At
	}
	s.Published[f.publication()] = min(e.modified.UTC().Format(updatedLayout), time.Now().UTC().Format(updatedLayout))
	return body.Close()
}

// versioning is nil unless a build is published: plain files are found without metadata.
func (s *snapshot) versioning(version string) *versioningXML {
	order := s.order()
	if !slices.ContainsFunc(order, buildName.MatchString) {
		return nil
	}
	v := &versioningXML{Files: &filesXML{}}
	if latest := order[len(order)-1]; buildName.MatchString(latest) {
		number, _ := strconv.Atoi(latest[16:])
		v.Snapshot = &snapshotXML{latest[:15], number}
	}
	listed := s.listed("")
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
	if kind[0] == '.' || !strings.Contains(kind, ".") {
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
