package hosted

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/platform"
	"repoproxy/internal/store/bucket"
)

// tree is where a repository's files are kept: a folder, or a bucket. Names are
// validated paths. An error wraps fs.ErrNotExist if there is no such file.
type tree interface {
	open(ctx context.Context, name string) (io.ReadCloser, entry, error)
	// put is durable when it returns. It fails with bucket.ErrConflict unless when holds.
	put(ctx context.Context, name string, file *staged, n *note, when bucket.Condition) error
	remove(ctx context.Context, name string) error
	// take removes a file and its checksum files, unless it no longer has this ETag. taken makes that durable.
	take(ctx context.Context, file layout.Path, etag string) (same bool, _ error)
	taken(dir layout.Path) error
	// deleted follows the removals of an admin's request, which may have left no file.
	deleted(ctx context.Context) error
	// list visits the names below dir, which is empty or ends in a slash. Unless
	// recursive, a folder is one name that ends in a slash.
	list(ctx context.Context, dir string, recursive bool, visit func(name string) bool) error
	// outage says, at little cost, why the tree cannot be read at all.
	outage() error
}

type entry struct {
	size     int64
	modified time.Time
	etag     string
	// note is nil for a document, and for a file that was copied in by hand.
	note *note
}

// date is the one that clients are told. A migrated file keeps the old server's.
func (e entry) date() time.Time {
	if e.note != nil && e.note.Migrated != nil {
		return e.note.At
	}
	return e.modified.UTC().Truncate(time.Second)
}

// note is kept with each deployed file, so that it outlives the index.
type note struct {
	By string    `json:"by"`
	At time.Time `json:"at"`
	// Migrated is set if the file came from another server, whose By and At these are.
	Migrated *migration `json:"migrated,omitempty"`
	// Imported is set if the file came in a bundle.
	Imported bool `json:"imported,omitempty"`
	// MetadataFollows is set if its client ends every whole deploy with metadata.
	MetadataFollows bool `json:"metadata_follows,omitempty"`
	// AsksFirst is as in Upload.
	AsksFirst bool `json:"asks_first,omitempty"`
	// Restored is when it came back from the trash.
	Restored time.Time `json:"restored,omitzero"`
	// Sums are in hex, in the order of checksum.Algorithms.
	Sums [4]string `json:"sums"`
}

// migration is what tells, without a checksum, that a file has not changed on the old server.
type migration struct {
	Modified time.Time `json:"modified,omitzero"`
}

func newNote(by string, sums checksum.Sums) *note {
	n := &note{By: by}
	n.describe(sums)
	return n
}

// describe makes it the note of a file that has just come.
func (n *note) describe(sums checksum.Sums) {
	n.At = time.Now().UTC().Truncate(time.Second)
	for _, a := range checksum.Algorithms() {
		n.Sums[a] = sums.Hex(a)
	}
}

func (n *note) sums() (sums checksum.Sums, ok bool) {
	if n == nil {
		return sums, false
	}
	for _, a := range checksum.Algorithms() {
		digest, err := hex.DecodeString(n.Sums[a])
		if copy(sums.Bytes(a), digest); err != nil || len(digest) != a.Size() {
			return sums, false
		}
	}
	return sums, true
}

// staged is a whole body in a temporary file.
type staged struct {
	*os.File
	size int64
	sums checksum.Sums
}

// discard removes the file, unless a tree has taken it.
func (s *staged) discard() {
	_ = s.Close()
	_ = os.Remove(s.Name())
}

// staging is the folder for temporary files, on the same filesystem as the trees.
type staging struct {
	dir string
	// hasRoom reports whether that many more bytes may be written.
	hasRoom func(int64) bool
	// outage, if set, keeps dir from being made again on an empty mount point.
	outage func() error
}

var errNoRoom = fmt.Errorf("the server's disk is full: %w", cache.ErrNoSpace)

// sweep empties a directory, if it is there.
func sweep(dir string) error {
	entries, _ := os.ReadDir(dir) // its first use reports one that cannot be read
	for _, e := range entries {
		if err := os.RemoveAll(filepath.Join(dir, e.Name())); err != nil {
			return err
		}
	}
	return nil
}

// reaches reports whether a staged file can be renamed into dir.
func (s staging) reaches(dir string) bool {
	probe, target := filepath.Join(s.dir, rand.Text()), filepath.Join(dir, ".probe")
	_ = os.WriteFile(probe, nil, 0o644) // if it fails, so will every deploy
	defer os.Remove(probe)
	defer os.Remove(target)
	return !platform.IsOtherVolume(os.Rename(probe, target))
}

// create makes dir again if a restore has left it out.
func (s staging) create() (*os.File, error) {
	name, flags := filepath.Join(s.dir, rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL
	file, err := os.OpenFile(name, flags, 0o644)
	if !errors.Is(err, fs.ErrNotExist) {
		return file, err
	} else if s.outage != nil {
		if err := s.outage(); err != nil {
			return nil, err
		}
	}
	_ = os.MkdirAll(s.dir, 0o755) // the next step tells
	return os.OpenFile(name, flags, 0o644)
}

func (s staging) stage(body io.Reader) (_ *staged, err error) {
	file, err := s.create()
	if err != nil {
		return nil, err
	}
	result := &staged{File: file}
	if result.size, result.sums, err = digest(roomWriter{file, s.hasRoom}, body); err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		result.discard()
		return nil, err
	}
	return result, nil
}

type roomWriter struct {
	to      io.Writer
	hasRoom func(int64) bool
}

func (w roomWriter) Write(p []byte) (int, error) {
	if !w.hasRoom(int64(len(p))) {
		return 0, errNoRoom
	}
	return w.to.Write(p)
}

// digest copies a body and returns its size and sums.
func digest(to io.Writer, body io.Reader) (size int64, sums checksum.Sums, err error) {
	var hashes [4]hash.Hash
	writers := []io.Writer{to}
	for _, a := range checksum.Algorithms() {
		hashes[a] = a.New()
		writers = append(writers, hashes[a])
	}
	size, err = io.Copy(io.MultiWriter(writers...), body)
	for _, a := range checksum.Algorithms() {
		hashes[a].Sum(sums.Bytes(a)[:0])
	}
	return size, sums, err
}
