package hosted

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"os"
	"path/filepath"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/store/bucket"
)

// tree is where a repository's files are kept: a folder, or a bucket. Names are
// validated paths. An error wraps fs.ErrNotExist if there is no such file.
type tree interface {
	open(ctx context.Context, name string) (io.ReadCloser, entry, error)
	// put is durable when it returns. It fails with bucket.ErrConflict unless when holds.
	put(ctx context.Context, name string, file *staged, n *note, when bucket.Condition) error
	remove(ctx context.Context, name string) error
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

// note is kept with each deployed file, so that it outlives the index.
type note struct {
	By string    `json:"by"`
	At time.Time `json:"at"`
	// Imported is set if the file came in a bundle.
	Imported bool `json:"imported,omitempty"`
	// Sums are in hex, in the order of checksum.Algorithms.
	Sums [4]string `json:"sums"`
}

func newNote(by string, sums checksum.Sums) *note {
	n := &note{By: by, At: time.Now().UTC().Truncate(time.Second)}
	for _, a := range checksum.Algorithms() {
		n.Sums[a] = sums.Hex(a)
	}
	return n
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
}

var errNoRoom = fmt.Errorf("the server's disk is full: %w", cache.ErrNoSpace)

func (s staging) stage(body io.Reader) (_ *staged, err error) {
	file, err := os.OpenFile(filepath.Join(s.dir, rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o644)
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
