package hosted

import (
	"slices"
	"time"

	"repoproxy/merge"
)

// This file publishes, at their own times, the snapshot files that no request is going
// to: those that were copied in or imported, or are older than the record.

// adoptOthers leaves any other build to its own requests, since only they can make it the latest.
func (c *change) adoptOthers(s *snapshot, oldXML []byte) error {
	var old merge.Summary
	dated := c.dated
	if !s.recorded {
		old, _ = merge.Summarize(oldXML) // an unreadable one names nothing
		dated = append(entriesOf(oldXML), dated...)
	}
	s.takeDates(dated)
	named := namedBuilds{entries: dated, files: s.current(""), order: s.order()}
	for name, files := range s.files {
		if s.Published[name] != "" || name == c.arrived.publication() && len(files) == 1 {
			continue
		}
		err := c.adopt(s, name, old.Build)
		if err == nil && s.Published[name] != "" && len(named.order) > 0 {
			err = c.deferTo(named, s, name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// takeDates lets metadata's dates stand for the order, where that is all that came along of it.
func (s *snapshot) takeDates(entries []fileXML) {
	plain := s.plainFiles()
	for _, entry := range entries {
		if _, undated := time.Parse(updatedLayout, entry.Updated); undated != nil {
			continue
		}
		name := buildIn(s.dir, entry.Value)
		if i := slices.IndexFunc(plain, entry.isFor); i >= 0 && name == "SNAPSHOT" {
			name = plain[i].publication()
		}
		if s.files[name] != nil {
			s.Published[name] = max(s.Published[name], entry.Updated)
		}
	}
}

func (e fileXML) isFor(f file) bool { return f.kind == kindOf(e.Classifier, e.Extension) }

// adopt publishes a build or a plain file if nothing more of it is to be waited for.
// named is the build that the metadata of a directory without a record names.
func (c *change) adopt(s *snapshot, name, named string) (err error) {
	var adopted bool
	files := s.files[name]
	awaitsMetadata, pending := s.Pending[name]
	switch {
	case !isBuild(name):
		return c.adoptPlain(s, files[0])
	case named != "" && compareBuilds(name, named) <= 0:
		adopted = true
	case name == c.arrived.publication() || name == c.announced:
	case slices.Contains(c.mentioned, name):
		adopted = true
	case pending && c.adopting && !awaitsMetadata:
		adopted, err = c.isComplete(files, s.hasPOM())
	case pending:
	case c.adopting:
		adopted, err = c.isWhole(files, s.hasPOM())
	case !s.recorded:
		adopted, err = c.isComplete(files, true)
	}
	if adopted {
		s.publishAsNamed(name, time.Now().UTC())
	}
	return err
}

// adoptPlain publishes a plain file at the time that it came, or a POM with the file that it has waited for.
func (c *change) adoptPlain(s *snapshot, f file) error {
	if waits, err := c.waitsForMainFile(s, f); waits || err != nil {
		return err
	} else if f.isPOM() && c.arrived.kind != "" && c.arrived.build == "" {
		s.publish(f.publication(), time.Now().UTC())
		return nil
	}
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

// namedBuilds is what stands once the entries of some metadata are taken in, and before anything is adopted.
type namedBuilds struct {
	entries []fileXML
	files   map[string]file // by kind
	order   []string
}

// lacks reports whether a file is of a kind that would be new to readers.
func (n namedBuilds) lacks(f file) bool {
	_, stands := n.files[f.kind]
	_, isSignature := f.path.Signed() // metadata leaves out those of replaced files
	return !stands && !isSignature && !slices.ContainsFunc(n.entries, func(e fileXML) bool { return e.isFor(f) })
}

// deferTo keeps what has just been adopted from changing what metadata says, if that was
// written with it in view. If not, it may have been put there since, and its own time holds.
func (c *change) deferTo(named namedBuilds, s *snapshot, name string) error {
	files, latest := s.files[name], named.order[len(named.order)-1]
	rival := latest // the earliest that it could displace
	for _, f := range files {
		if other, ok := named.files[f.kind]; ok && s.compare(other.publication(), rival) < 0 {
			rival = other.publication()
		}
	}
	displaces, adds := s.Published[name] >= s.Published[rival], isBuild(name) && slices.ContainsFunc(files, named.lacks)
	if !displaces && !adds {
		return nil
	}
	body, e, err := c.tree.open(c.ctx, files[0].path.String())
	if err != nil {
		return ignoreAbsence(err)
	}
	if err := body.Close(); err != nil {
		return err
	}
	// A server has written that metadata, and would have named it had it been the latest of its kind.
	accounted := e.note != nil && (e.note.Imported || !s.recorded && isBuild(name))
	// Clients count builds up, whatever their clocks say. A plain file's copy has only the copy's date.
	older := !s.recorded && (isBuild(name) && (!isBuild(latest) || compareBuildNumbers(name, latest) <= 0) || !isBuild(name) && e.note == nil)
	whole := true
	if !s.recorded && isBuild(name) && !accounted && !older { // its copy may have lost the note of a deploy that broke off
		whole, err = c.isComplete(files, s.hasPOM())
	}
	if accounted && adds {
		delete(s.Published, name)
		s.Pending[name] = true
	} else if displaces && (accounted || older || !whole) {
		s.putBefore(name, rival)
	}
	return err
}
