// Package bundle carries a cache, or one tag of it, to another server.
//
// A bundle is a tar file whose root is a plain Maven repository. Its first member
// is a manifest that lists the others in order, so that it can be written, checked
// and stored as a stream. docs/offline.md has the format.
package bundle

import (
	"bufio"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
)

// FormatVersion is the format that this package writes, and the newest that it reads.
const FormatVersion = 1

const (
	ownDir         = ".repoproxy/"
	manifestMember = ownDir + "manifest.jsonl"
	upstreamsDir   = ownDir + "upstreams/"
	// errorMember ends a stream whose writer failed, and holds the reason.
	errorMember = ownDir + "ERROR"

	maxLine = 64 << 10
	// maxDocument bounds metadata, which is held in memory.
	maxDocument = fetch.MaxDocument
)

// header is a manifest's first line.
type header struct {
	Format int    `json:"repoproxy_bundle"`
	Tag    string `json:"tag,omitempty"`
}

// entry is a line for a file or an absence. A manifest has them in order of path.
type entry struct {
	Path string `json:"path"`
	// Upstream is empty for a Merged document, and for a plain folder's files.
	Upstream string `json:"upstream,omitempty"`
	Absent   bool   `json:"absent,omitempty"`
	// RefersTo, in an absence, names the upstream to whose copy this one redirects.
	RefersTo string `json:"refers_to,omitempty"`
	// Merged marks the document that was made from the shares that follow it.
	Merged bool   `json:"merged,omitempty"`
	Member string `json:"member,omitempty"`
	Size   int64  `json:"size,omitempty"`
	SHA256 string `json:"sha256,omitempty"`
	// SHA1, if set, is the content of a sidecar that follows the member.
	SHA1     string    `json:"sha1,omitempty"`
	Modified time.Time `json:"modified,omitzero"`
	Outranks []string  `json:"outranks,omitempty"`
	// ServedIn names the repositories in which this copy has won, if the path has several.
	ServedIn []string `json:"served_in,omitempty"`
}

// footer is the last line. Digest covers the lines before it.
type footer struct {
	Entries int64  `json:"entries"`
	Digest  string `json:"manifest_sha256"`
}

func (e entry) inRoot() bool { return e.Member == e.Path }

func (e entry) sidecar() string { return e.Member + ".sha1" }

func upstreamMember(upstream, path string) string { return upstreamsDir + upstream + "/" + path }

func (e entry) check() error {
	path, err := layout.Parse(e.Path)
	switch {
	case err != nil:
		return err
	case path.String() != e.Path:
		return errors.New("the path is absolute")
	case path.Kind() == layout.Directory || path.Kind() == layout.Checksum && (e.Absent || e.inRoot()): // a raw upstream's own lies outside the root
		return fmt.Errorf("a %s is never stored", path.Kind())
	}
	if e.Upstream != "" {
		if _, err := layout.Parse(e.Upstream); err != nil || strings.Contains(e.Upstream, "/") {
			return fmt.Errorf("%q cannot be an upstream's name", e.Upstream)
		}
	}
	switch {
	case e.Absent:
		return nil
	case e.Size < 0 || len(e.SHA256) != 2*sha256.Size:
		return errors.New("it has no size or no SHA-256")
	case e.inRoot() && !strings.HasPrefix(e.Path, ownDir), e.Upstream != "" && e.Member == upstreamMember(e.Upstream, e.Path):
		return nil
	}
	return fmt.Errorf("it cannot be kept in the member %q", e.Member)
}

// manifestReader checks a manifest line by line.
type manifestReader struct {
	header
	lines   *bufio.Reader
	digest  hash.Hash
	entries int64
	// size is how many bytes the lines so far took.
	size int64
}

func readManifest(from io.Reader) (*manifestReader, error) {
	m := &manifestReader{lines: bufio.NewReaderSize(from, maxLine), digest: sha256.New()}
	line, err := m.line()
	switch {
	case err != nil:
		return nil, err
	case json.Unmarshal(line, &m.header) != nil && m.Format == 0, m.Format < 1:
		return nil, invalid(manifestMember, "does not start with a format version")
	case m.Format > FormatVersion:
		return nil, invalid(manifestMember, "has format %d, and this repoproxy reads format %d; upgrade repoproxy", m.Format, FormatVersion)
	}
	m.digest.Write(line)
	return m, nil
}

func (m *manifestReader) line() ([]byte, error) {
	line, err := m.lines.ReadSlice('\n')
	if m.size += int64(len(line)); errors.Is(err, bufio.ErrBufferFull) {
		return nil, invalid(manifestMember, "has a line of over %d bytes", maxLine)
	}
	return line, readError(manifestMember, err)
}

// next returns io.EOF, once, after a footer that matches.
func (m *manifestReader) next() (entry, error) {
	line, err := m.line()
	if err != nil {
		return entry{}, err
	}
	var read struct {
		entry
		footer
	}
	if err := json.Unmarshal(line, &read); err != nil {
		return entry{}, invalid(manifestMember, "was altered: line %d: %v", m.entries+2, err)
	}
	if read.Digest != "" {
		if read.footer != (footer{m.entries, hex.EncodeToString(m.digest.Sum(nil))}) {
			return entry{}, invalid(manifestMember, "was altered: it does not match the SHA-256 in its last line")
		}
		return entry{}, io.EOF
	}
	m.digest.Write(line)
	m.entries++
	if err := read.check(); err != nil {
		return entry{}, invalid(manifestMember, "lists %q: %v", read.Path, err)
	}
	return read.entry, nil
}

// each visits the remaining entries, and stops at the first error.
func (m *manifestReader) each(visit func(entry) error) error {
	for {
		e, err := m.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := visit(e); err != nil {
			return err
		}
	}
}

// manifestWriter writes a manifest to a scratch file.
type manifestWriter struct {
	file    *scratchFile
	digest  hash.Hash
	lines   *json.Encoder
	entries int64
}

func writeManifest(file *scratchFile, tag string) (*manifestWriter, error) {
	m := &manifestWriter{file: file, digest: sha256.New()}
	m.lines = json.NewEncoder(io.MultiWriter(file, m.digest))
	return m, m.lines.Encode(header{FormatVersion, tag})
}

func (m *manifestWriter) add(e entry) error {
	m.entries++
	return m.lines.Encode(e)
}

func (m *manifestWriter) finish() (*io.SectionReader, error) {
	if err := m.lines.Encode(footer{m.entries, hex.EncodeToString(m.digest.Sum(nil))}); err != nil {
		return nil, err
	}
	return m.file.rewind()
}
