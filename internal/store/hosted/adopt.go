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
	standing, order := s.current(""), s.order()
	for name, files := range s.files {
		if s.Published[name] != "" || name == c.arrived.publication() && len(files) == 1 {
			continue
		}
		if err := c.adopt(s, name, old.Build); err != nil {
			return err
		} else if s.Published[name] == "" || len(dated) == 0 || len(order) == 0 {
			continue
		}
		// The metadata has not named it, so it should displace nothing that the metadata has.
		latest := order[len(order)-1]
		rival := latest
		for _, f := range files {
			if other, ok := standing[f.kind]; ok && s.compare(other.publication(), rival) < 0 {
				rival = other.publication()
			}
		}
		if s.Published[name] >= s.Published[rival] {
			if known, err := c.metadataKnew(s, files[0], latest); err != nil {
				return err
			} else if known {
				s.putBefore(name, rival)
			}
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

// metadataKnew reports whether the metadata in hand was written with a file in view, and
// left it out for a reason. If not, the file may have been put there since.
func (c *change) metadataKnew(s *snapshot, f file, latest string) (bool, error) {
	body, e, err := c.tree.open(c.ctx, f.path.String())
	if err != nil {
		return false, ignoreAbsence(err)
	}
	var knew bool
	switch n := e.note; {
	case n != nil && n.Imported:
		knew = true
	case s.recorded:
	case f.build == "": // a copy has a new date, while the first release listed no plain file beside a build
		knew = n == nil
	default: // clients count builds from the metadata, whatever their clocks say
		knew = n != nil && n.MetadataFollows || !isBuild(latest) || compareBuildNumbers(f.build, latest) <= 0
	}
	return knew, body.Close()
}
