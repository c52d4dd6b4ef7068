package retention

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"time"

	"repoproxy/internal/platform"
	"repoproxy/internal/store/bucket"
)

// record is what one replica knows that a prune must. It lies outside the index, and outlives it.
type record struct {
	ID      string    `json:"id"`
	Host    string    `json:"host"`
	Written time.Time `json:"written"`
	Stopped bool      `json:"stopped,omitempty"`
	// Listens is set if the replica looks out for roll calls, and Answers is the latest that it has seen.
	Listens      bool              `json:"listens,omitempty"`
	Answers      int64             `json:"answers,omitempty"`
	Repositories map[string]*usage `json:"repositories"`
	// Pins has the hosted versions of each pinned tag.
	Pins map[string]pinned `json:"pins,omitempty"`
}

const recordFile = "record.json"

func parseRecord(text []byte) (r record, err error) {
	if err = json.Unmarshal(text, &r); err == nil && r.ID == "" {
		err = errors.New("it has no id")
	}
	maps.DeleteFunc(r.Repositories, func(_ string, u *usage) bool { return u == nil })
	return r, err
}

func (r *record) usageOf(repository string) *usage {
	if r.Repositories == nil {
		r.Repositories = map[string]*usage{}
	}
	if r.Repositories[repository] == nil {
		r.Repositories[repository] = &usage{}
	}
	return r.Repositories[repository]
}

// written describes the record's latest copies.
type written struct {
	// onDisk is set once there is a file, which must then be kept up to date.
	onDisk bool
	// at, changes and size are of the latest Flush that succeeded.
	at      time.Time
	changes int64
	size    int
}

// load starts afresh if the record is damaged. Downloads then count from now, and the index gives the pins again.
func (s *Service) load() {
	s.journal.dir = s.Dir
	text, err := os.ReadFile(filepath.Join(s.Dir, recordFile))
	if s.written.onDisk = !platform.IsAbsent(err); err == nil {
		s.record, err = parseRecord(text)
	}
	if err != nil {
		s.record = record{ID: strings.ToLower(rand.Text()[:8])}
	}
	if err != nil && s.written.onDisk {
		s.Logger.Warn("the record of downloads and pins is damaged, so unused_for starts again", "error", err)
	}
	if whole := s.journal.replay(func(repository, dir string, until int64) { s.record.usageOf(repository).use(dir, until) }); !whole {
		s.Logger.Warn("some downloads could not be written down before the server ended, so unused_for starts again")
		for _, u := range s.record.Repositories {
			u.Blind = s.Now().UnixMilli()
		}
	}
	s.record.Host, _ = os.Hostname() // it is only shown
	s.record.Stopped, s.record.Answers = false, 0
}

// snapshot returns a copy of the record as of now, and how many changes that has had.
func (s *Service) snapshot() (record, int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.advance()
	r := s.record
	r.Repositories, r.Pins = maps.Clone(r.Repositories), maps.Clone(r.Pins)
	for name, u := range r.Repositories {
		r.Repositories[name] = u.clone()
	}
	return r, s.changes
}

// Flush writes the record, so that every replica sees this one's pins and downloads.
func (s *Service) Flush(ctx context.Context) error {
	s.flushing.Lock()
	defer s.flushing.Unlock()
	unread := s.takePins()
	text, changes, unsaved := s.save()
	if s.Bucket != nil && text != nil {
		// The bucket's copy is the one that matters, so a full disk is no failure.
		unsaved = s.Bucket.Write(ctx, recordName(s.record.ID), text, bucket.Condition{})
	}
	if unsaved == nil {
		s.written.at, s.written.changes, s.written.size = s.Now(), changes, len(text)
	}
	return cmp.Or(unsaved, unread)
}

func (s *Service) saveNow() error {
	s.flushing.Lock()
	defer s.flushing.Unlock()
	_, _, err := s.save()
	return err
}

// save writes the record to the disk, and returns its text. That is nil if nobody has a use for it. Its caller holds flushing.
func (s *Service) save() (text []byte, changes int64, _ error) {
	r, changes := s.snapshot()
	set := s.settings.Load()
	if !s.written.onDisk && len(set.counted)+len(r.Pins) == 0 && (s.Bucket == nil || len(set.names) == 0) {
		return nil, changes, nil
	}
	text, _ = json.Marshal(r) // it has only plain fields
	err := writeDurably(filepath.Join(s.Dir, recordFile), text)
	s.written.onDisk = s.written.onDisk || err == nil
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil && len(set.counted) < len(set.names) {
		s.journal.giveUp() // the old file may say that a repository is counted
	} else if err == nil && changes == s.changes {
		s.journal.empty()
	}
	return text, changes, err
}

func writeDurably(name string, text []byte) error {
	if err := os.Mkdir(filepath.Dir(name), 0o755); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	file, err := os.Create(name + ".new")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(text)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	} else if err := platform.Replace(file.Name(), name); err != nil {
		return err
	}
	return platform.SyncDir(filepath.Dir(name))
}

// flushIfDue leaves a single server's downloads to the journal, and lets those of a large record gather for longer.
func (s *Service) flushIfDue(ctx context.Context) error {
	const bytesPerTick = 200 << 10
	set := s.settings.Load()
	var called bool
	if s.Bucket != nil && set.hasRules {
		called = s.hearRollCall(ctx)
	}
	s.journal.sync()
	s.flushing.Lock()
	last := s.written
	s.flushing.Unlock()
	s.mu.RLock()
	hasNews := s.changes != last.changes
	s.mu.RUnlock()
	age := s.Now().Sub(last.at)
	if called || age >= set.grain || s.hasNewPins() || s.Bucket != nil && hasNews && age >= s.Tick*time.Duration(last.size/bytesPerTick) {
		return s.Flush(ctx)
	}
	return nil
}
