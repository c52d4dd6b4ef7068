package hosted

import (
	"encoding/json"
	"encoding/xml"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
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
	c.restored.republish(s)
	if err := c.adoptOthers(s, oldXML); err != nil {
		return nil, err
	}
	if err := c.placeMigrated(s); err != nil {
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
	if _, err := c.store(name, stored, etag, next, nil); err != nil {
		return nil, err
	}
	c.arrived, c.announced = file{}, "" // they are in; insisting on them could undo a later one
	c.paths = append(c.paths, s.standInPaths(c.leaving)...)
	return s, nil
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
	case name == c.announced:
		ready = true
	case !isBuild(name):
		var waits bool
		waits, err = c.waitsForMainFile(s, c.arrived)
		ready = !waits && err == nil
	case name == s.Announced:
		ready, err = c.isComplete(s.files[name], false)
	case !c.sendsMetadata:
		ready, err = c.isComplete(s.files[name], s.hasPOM())
	}
	if ready {
		s.publish(name, time.Now().UTC())
	} else if c.arrived.build != "" && c.arrived.kind != "" {
		s.Pending[name] = c.sendsMetadata && name != s.Announced
	}
	return err
}

// waitsForMainFile is true of a plain POM that is all that has come of its deploy. It
// would replace a build's POM, and describe that build's jar.
func (c *change) waitsForMainFile(s *snapshot, f file) (bool, error) {
	plain := s.plainFiles()
	if !f.isPOM() || s.current("")[f.kind].build == "" || slices.ContainsFunc(plain, func(other file) bool { return other != f && !other.isAttachment() }) {
		return false, nil
	}
	complete, err := c.isComplete(plain, true)
	return !complete, err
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
