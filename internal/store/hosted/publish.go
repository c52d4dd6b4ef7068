package hosted

import (
	"encoding/json"
	"encoding/xml"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

// publish sends readers to what has become whole in a version's directory, and then
// prunes what that replaces.
func (c *change) publish(dir layout.Path) error {
	var updated *content
	var err error
	if isSnapshotDir(dir) {
		if updated, err = c.update(dir, edit{}); err != nil {
			return err
		}
	}
	listable, err := c.isListable(dir, false)
	if listable {
		err = c.listVersions(dir.Parent(), baseName(dir))
	}
	if err != nil || updated == nil {
		return err
	}
	return c.prune(updated.snapshot, c.keepSnapshots)
}

// entriesOf returns the files that a snapshot's metadata lists, with their dates.
func entriesOf(document []byte) []fileXML {
	var listed struct {
		Files filesXML `xml:"versioning>snapshotVersions"`
	}
	_ = xml.Unmarshal(document, &listed) // an unreadable one lists none
	return listed.Files.All
}

func buildIn(dir layout.Path, value string) string {
	return strings.TrimPrefix(value, strings.TrimSuffix(baseName(dir), "SNAPSHOT"))
}

// updateSnapshot records what the change has brought or taken, and returns the result.
func (c *change) updateSnapshot(dir layout.Path, oldXML []byte) (*snapshot, error) {
	name := dir.String() + buildsFile
	stored, etag, err := c.read(c.ctx, name)
	if err != nil {
		return nil, err
	}
	s, err := c.loadSnapshot(dir, stored)
	if err != nil {
		return nil, err
	}
	if err := c.adoptOthers(s, oldXML); err != nil {
		return nil, err
	}
	if err := c.publishOwn(s); err != nil {
		return nil, err
	}
	c.recordDeleted(s)
	s.withdrawBroken()
	s.forgetGone()
	if plain := s.plainFiles(); len(plain) > 0 {
		if s.plainWhole, err = c.isWhole(plain, c.sendsMetadata); err != nil {
			return nil, err
		}
	}
	var next []byte
	if len(s.files) > 0 {
		next, _ = json.Marshal(s.publications) // it has only plain fields
	}
	if _, err := c.store(name, stored, etag, next, false); err != nil {
		return nil, err
	}
	c.arrived, c.announced = file{}, "" // they are in; insisting on them could undo a later one
	c.paths = append(c.paths, s.standInPaths(c.leaving)...)
	return s, nil
}

// adoptOthers publishes, at their own times, what no request is going to: files that were
// copied in or are older than the record. Any other build is left to its own requests,
// since only they can make it the latest.
func (c *change) adoptOthers(s *snapshot, oldXML []byte) error {
	var old merge.Summary
	dated := c.dated
	if !s.recorded {
		old, _ = merge.Summarize(oldXML) // an unreadable one names nothing
		dated = append(entriesOf(oldXML), dated...)
	}
	// Where metadata is all that came along of the order, its dates stand for that.
	for _, entry := range dated {
		_, undated := time.Parse(updatedLayout, entry.Updated)
		if build := buildIn(s.dir, entry.Value); undated == nil && isBuild(build) && s.files[build] != nil && s.Published[build] == "" {
			s.Published[build] = entry.Updated
		}
	}
	for name, files := range s.files {
		arrived := name == c.arrived.publication()
		if s.Published[name] != "" || arrived && len(files) == 1 {
			continue
		}
		var adopted bool
		var err error
		switch {
		case !isBuild(name):
			err = c.adoptPlain(s, files[0])
		case old.Build != "" && compareBuilds(name, old.Build) <= 0:
			adopted = true
		case arrived || name == c.announced:
		case slices.Contains(c.mentioned, name):
			adopted = true
		case c.adopting:
			adopted, err = c.isWhole(files, s.hasPOM())
		case !s.recorded:
			adopted, err = c.isComplete(files, true)
		}
		if err != nil {
			return err
		} else if adopted {
			s.adopt(name, time.Now().UTC())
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

// publishOwn makes what the request is about the latest, if its moment has come. A build has only one.
func (c *change) publishOwn(s *snapshot) (err error) {
	name := c.announced
	if c.arrived.kind != "" {
		name = c.arrived.publication()
	}
	var ready bool
	switch {
	case name == "" || isBuild(name) && s.Published[name] != "":
	case name == c.announced && (s.files[name] == nil || len(c.promised) > 0 && !slices.ContainsFunc(s.files[name], c.isPromised)):
		s.Announced = name
	case name == c.announced || !isBuild(name):
		ready = true
	case name == s.Announced:
		ready, err = c.isComplete(s.files[name], false)
	case !c.sendsMetadata:
		ready, err = c.isComplete(s.files[name], s.hasPOM())
	}
	if ready {
		s.publish(name, time.Now().UTC())
	}
	return err
}

func (c *change) isPromised(f file) bool { return slices.Contains(c.promised, f.kind) }

// recordDeleted notes the files that are leaving, and forgets those that are back. A
// plain upload starts a new deploy under the plain names, and so ends all of theirs.
func (c *change) recordDeleted(s *snapshot) {
	plainArrived := c.arrived.kind != "" && c.arrived.build == ""
	s.Deleted = slices.DeleteFunc(s.Deleted, func(name string) bool {
		f := s.file(name)
		return s.has(f) || plainArrived && f.build == ""
	})
	for _, path := range c.leaving {
		if !slices.Contains(s.Deleted, path.Name()) {
			s.Deleted = append(s.Deleted, path.Name())
		}
	}
}
