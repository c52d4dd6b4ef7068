package transfer

import (
	"bufio"
	"encoding/json"
	"hash/maphash"
	"iter"
	"maps"
	"slices"
	"strings"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/platform"
	"repoproxy/internal/serve/api"
)

const (
	// A batch is whole directories with about batchSize files, for which the new server is asked once.
	batchSize  = 200
	maxBatches = 8
)

// listing is a repository's files by directory. Servers list in no order, and a version must
// be seen whole, so the entries wait in a temporary file and only their places take memory.
type listing struct {
	spool  platform.TempFile
	out    *bufio.Writer
	length int64
	dirs   map[string][]span
	// sidecars has a bit for each checksum.Algorithm of which the repository has any file.
	sidecars uint8
	// metadata has the directories with a maven-metadata.xml.
	metadata map[layout.Path]bool
	// projects and groups are the directories above those of versions, and above those.
	projects, groups map[layout.Path]bool
}

// span is a run of lines in the spool.
type span struct {
	offset        int64
	length, files int32
}

func newListing() (*listing, error) {
	spool, err := platform.NewTempFile()
	if err != nil {
		return nil, err
	}
	return &listing{
		spool: spool, out: bufio.NewWriter(spool), dirs: map[string][]span{},
		metadata: map[layout.Path]bool{}, projects: map[layout.Path]bool{}, groups: map[layout.Path]bool{},
	}, nil
}

func (l *listing) close() { _ = l.spool.Close() }

func (l *listing) add(path layout.Path, f oldserver.File) error {
	line, err := json.Marshal(f)
	if err != nil {
		return err
	}
	dir, length := path.Dir().String(), int32(len(line)+1)
	spans := l.dirs[dir]
	if last := len(spans) - 1; last >= 0 && spans[last].offset+int64(spans[last].length) == l.length && spans[last].files < batchSize {
		spans[last].length += length
		spans[last].files++
	} else {
		l.dirs[strings.Clone(dir)] = append(spans, span{l.length, length, 1})
	}
	if _, inVersion := path.Project(); inVersion && !l.projects[path.Parent()] {
		l.projects[path.Parent()], l.groups[path.Parent().Parent()] = true, true
	}
	l.length += int64(length)
	_, err = l.out.Write(append(line, '\n'))
	return err
}

// batches gives the directories in order.
func (l *listing) batches() iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		names := slices.Sorted(maps.Keys(l.dirs))
		for len(names) > 0 {
			end, files := 0, int32(0)
			for ; end < len(names) && files < batchSize; end++ {
				for _, s := range l.dirs[names[end]] {
					files += s.files
				}
			}
			if !yield(names[:end]) {
				return
			}
			names = names[end:]
		}
	}
}

// directory is one of the old server's, with its files in order of name.
type directory struct {
	path  layout.Path
	files []*entry
}

// entry is a file on both sides.
type entry struct {
	oldserver.File
	api.Compared
	path layout.Path
	// stored is set once this run has written it, and replaced if that was over other bytes.
	stored, replaced bool
}

func (d *directory) find(name string) *entry {
	if i, found := slices.BinarySearchFunc(d.files, name, func(e *entry, name string) int { return strings.Compare(e.path.Name(), name) }); found {
		return d.files[i]
	}
	return nil
}

func (e *entry) inVersion() bool {
	_, ok := e.path.Project()
	return ok
}

func (d *directory) isVersion() bool { return slices.ContainsFunc(d.files, (*entry).inVersion) }

// name is a version's, if the directory is one.
func (d *directory) name() string { return nameOf(d.path) }

func nameOf(dir layout.Path) string {
	return strings.TrimSuffix(strings.TrimPrefix(dir.String(), dir.Parent().String()), "/")
}

func (l *listing) load(names []string) (dirs []*directory, _ error) {
	for _, name := range names {
		d := &directory{}
		for _, s := range l.dirs[name] {
			lines := make([]byte, s.length)
			if _, err := l.spool.ReadAt(lines, s.offset); err != nil {
				return nil, err
			}
			for line := range strings.Lines(string(lines)) {
				e := &entry{}
				if err := json.Unmarshal([]byte(line), &e.File); err != nil {
					return nil, err
				}
				e.path, _ = layout.Parse(e.Path) // list has checked it
				d.path, d.files = e.path.Dir(), append(d.files, e)
			}
		}
		// Pages that shift while they are read give a file twice.
		slices.SortFunc(d.files, func(a, b *entry) int { return strings.Compare(a.Path, b.Path) })
		d.files = slices.CompactFunc(d.files, func(a, b *entry) bool { return a.Path == b.Path })
		dirs = append(dirs, d)
	}
	return dirs, nil
}

// list reads the old server's listing, and reports what can never be copied.
func (j *job) list() error {
	lone := loneChecksums{seed: maphash.MakeSeed(), files: map[uint64]bool{}, waiting: map[uint64]string{}}
	err := j.Source.Files(j.ctx, j.From, func(f oldserver.File) error {
		path, keep := j.sort(f)
		if !j.skips(f.Path) {
			lone.see(path)
		}
		j.report.count(j.counts, func(c *Counts) { c.done++ })
		if !keep {
			return nil
		}
		j.counts.Files++
		return j.files.add(path, f)
	})
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Values(lone.waiting)) {
		j.note(LeftOut, name, "it is named like the checksum of a file that is not there, and could not be served")
	}
	j.report.count(j.counts, func(c *Counts) { c.done, c.total = 0, c.Files })
	return j.files.out.Flush()
}

// loneChecksums finds the checksum files that have no file, in a listing of any order.
type loneChecksums struct {
	seed maphash.Seed
	// Both go by the hash of a file's path.
	files   map[uint64]bool
	waiting map[uint64]string
}

func (l loneChecksums) see(path layout.Path) {
	subject, _ := path.Subject()
	if key := maphash.String(l.seed, subject.String()); path.Kind() != layout.Checksum {
		l.files[key] = true
		delete(l.waiting, key)
	} else if !l.files[key] && subject.Kind() != layout.Metadata && !strings.HasPrefix(path.String(), ".") {
		l.waiting[key] = path.String()
	}
}

// sort reports whether a listed file is one to copy.
func (j *job) sort(f oldserver.File) (_ layout.Path, keep bool) {
	path, err := layout.Parse(f.Path)
	top, _, _ := strings.Cut(f.Path, "/")
	_, algorithm := path.Subject()
	switch {
	case slices.Contains([]string{".index", ".meta", ".nexus", ".jfrog"}, top):
		j.counts.Derived++
	case j.skips(f.Path):
		j.counts.Skipped++
	case f.Problem != "":
		j.problem(Failed, f.Path, "%s", f.Problem)
	case err != nil:
		j.problem(Refused, f.Path, "no request could name it: %v", err)
	case path.Kind() == layout.Directory || path.String() != f.Path:
		j.problem(Refused, f.Path, "it is no file's path")
	case path.Kind() == layout.Checksum:
		j.files.sidecars |= 1 << algorithm
		j.counts.Derived++
	case strings.Contains("/"+f.Path, "/.") && j.isFolder():
		j.note(LeftOut, f.Path, "it is hidden")
	case strings.Contains("/"+f.Path, "/."):
		j.problem(Refused, f.Path, "a name that starts with a dot is never served")
	case path.Name() == layout.MavenMetadata:
		j.files.metadata[path.Dir()] = true
		j.counts.Derived++
	case path.Name() == layout.MavenMetadata+".asc": // it signs bytes that the server writes anew
		j.counts.Derived++
	case path.Name() == layout.RepoMetadata:
		j.note(LeftOut, f.Path, "the server writes a file of this name itself")
	default:
		return path, true
	}
	return path, false
}

// skips also takes a path that is not valid: as it is written, or with an underscore for each odd character and each dots-only name.
func (r *run) skips(name string) bool {
	if len(r.Skip) == 0 {
		return false
	} else if slices.ContainsFunc(r.Skip, func(p pattern.Pattern) bool { return p.String() == "/"+name }) {
		return true
	}
	path, err := layout.Parse(name)
	if err != nil {
		segments := strings.Split(strings.Map(func(r rune) rune {
			if r < ' ' || r > '~' || strings.ContainsRune(`\;%`, r) {
				return '_'
			}
			return r
		}, name), "/")
		for i, segment := range segments {
			if strings.Trim(segment, ". ") == "" {
				segments[i] = "_"
			}
		}
		path, _ = layout.Parse(strings.Join(segments, "/"))
	}
	_, covered := pattern.FirstCovering(r.Skip, path)
	return covered
}
