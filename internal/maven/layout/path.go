// Package layout maps between repository paths and Maven coordinates.
package layout

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"repoproxy/internal/maven/checksum"
)

// Limits on a path. The longest on Maven Central are under 400 bytes and 20 segments.
const (
	MaxLength = 1024
	MaxDepth  = 48
)

// Names of the documents that are merged across upstreams.
const (
	MavenMetadata    = "maven-metadata.xml"
	RepoMetadata     = "repo-metadata.json"
	ArchetypeCatalog = "archetype-catalog.xml"
)

// Listing is the name under which the entries of an upstream's directory page are
// cached, one to a line. It is no file of any repository.
const Listing = ".repoproxy-listing"

// ErrTooLong is wrapped by the error for a path beyond MaxLength or MaxDepth.
var ErrTooLong = errors.New("path is too long")

// Kind says how a path's content behaves.
type Kind uint8

const (
	// Directory is a listing. The zero Path is the root directory.
	Directory Kind = iota
	// Release never changes. A timestamped snapshot is one.
	Release
	// Snapshot is a plain -SNAPSHOT file, which a later build replaces.
	Snapshot
	// Metadata is one of the documents that are merged.
	Metadata
	// Checksum is computed from its Subject.
	Checksum
	// Loose has no coordinates, as an index or a KEYS file, and may change.
	Loose
)

func (k Kind) String() string {
	return [...]string{"directory", "release", "snapshot", "metadata", "checksum", "loose file"}[k]
}

// Path is a validated, decoded path below a repository's base, in Maven's
// layout. No segment of it can lead out of that base.
type Path struct {
	text string
	kind Kind
}

// Parse validates a percent-decoded path. One leading slash is optional, and a
// trailing slash makes it a directory.
func Parse(text string) (Path, error) {
	text = strings.TrimPrefix(text, "/")
	if text == "" {
		return Path{}, nil
	}
	if len(text) > MaxLength || strings.Count(text, "/") >= MaxDepth {
		return Path{}, fmt.Errorf("%w: the limits are %d bytes and %d segments", ErrTooLong, MaxLength, MaxDepth)
	}
	if isOrdinary(text) {
		return Path{text, classify(text)}, nil
	}
	if !utf8.ValidString(text) {
		return Path{}, errors.New("path is not UTF-8")
	}
	for segment := range strings.SplitSeq(strings.TrimSuffix(text, "/"), "/") {
		if err := checkSegment(segment); err != nil {
			return Path{}, err
		}
	}
	return Path{text, classify(text)}, nil
}

// isOrdinary accepts in one pass what nearly every path is: segments that start
// with no punctuation, and hold nothing that checkSegment looks for.
func isOrdinary(text string) bool {
	previous := byte('/')
	for _, c := range []byte(text) {
		if c < '0' && (previous == '/' || c < '+') || c == '\\' || c == ';' || c > '~' {
			return false
		}
		previous = c
	}
	return true
}

// checkSegment also refuses what another server could read as another path: a second
// round of percent-decoding, a ";parameter" that servlet containers strip, and
// the trailing dots and spaces that Windows drops.
func checkSegment(segment string) error {
	if strings.Trim(segment, ". ") == "" {
		return fmt.Errorf("path has an empty or relative segment %q", segment)
	}
	if strings.ContainsFunc(segment, func(r rune) bool { return r == '\\' || r == ';' || unicode.IsControl(r) }) {
		return fmt.Errorf("path segment %q has a backslash, a semicolon or a control character", segment)
	}
	if strings.Contains(segment, "%") {
		lower := strings.ToLower(segment)
		for _, escape := range [...]string{"%2e", "%2f", "%5c", "%25", "%00", "%u", "%c0", "%c1"} {
			if strings.Contains(lower, escape) {
				return fmt.Errorf("path segment %q is percent-encoded twice", segment)
			}
		}
	}
	return nil
}

func classify(text string) Kind {
	p := Path{text: text}
	if strings.HasSuffix(text, "/") {
		return Directory
	}
	name := p.Name()
	if subject, _, ok := checksum.CutExtension(name); ok && (isOrdinary(subject) || checkSegment(subject) == nil) {
		return Checksum
	}
	if name == MavenMetadata || name == RepoMetadata || text == ArchetypeCatalog {
		return Metadata
	}
	_, artifact, version, ok := splitVersionDir(p.dirText())
	switch {
	case !ok || name == Listing || strings.HasPrefix(name, MavenMetadata) || strings.HasPrefix(name, RepoMetadata):
		return Loose
	case IsSnapshot(version):
		if hasBuildStamp(name) && !strings.Contains(name, version) {
			return Release
		}
		return Snapshot
	case '0' <= version[0] && version[0] <= '9', strings.HasPrefix(name, artifact+"-"+version):
		// The first case admits sbt's plugins, whose names differ from their directory.
		return Release
	}
	return Loose
}

// String is the path without a leading slash. A directory's ends in one, but for the root's.
func (p Path) String() string { return p.text }

// Kind says how the path's content behaves.
func (p Path) Kind() Kind { return p.kind }

// Name is the last segment, and empty for a directory.
func (p Path) Name() string { return p.text[len(p.dirText()):] }

// IsListing reports whether the path is a directory's Listing.
func (p Path) IsListing() bool { return p.Name() == Listing }

func (p Path) dirText() string { return p.text[:strings.LastIndexByte(p.text, '/')+1] }

// Dir is the directory that holds a file, or a directory itself.
func (p Path) Dir() Path { return Path{text: p.dirText()} }

// Parent is the directory above Dir. The root is its own parent.
func (p Path) Parent() Path { return Path{text: strings.TrimSuffix(p.dirText(), "/")}.Dir() }

// Child is the entry called name in Dir.
func (p Path) Child(name string) (Path, error) { return Parse(p.dirText() + name) }

// Segments splits Dir.
func (p Path) Segments() []string {
	if dir := p.dirText(); dir != "" {
		return strings.Split(dir[:len(dir)-1], "/")
	}
	return nil
}

// Subject returns the file that a Checksum describes, and any other path as it is.
func (p Path) Subject() (Path, checksum.Algorithm) {
	if p.kind != Checksum {
		return p, 0
	}
	text, algorithm, _ := checksum.CutExtension(p.text)
	return Path{text, classify(text)}, algorithm
}

// Signed returns the file that a signature belongs to.
func (p Path) Signed() (Path, bool) {
	for _, suffix := range [...]string{".asc", ".sig", ".sigstore.json", ".sigstore"} {
		if text, ok := strings.CutSuffix(p.text, suffix); ok && checkSegment(strings.TrimSuffix(p.Name(), suffix)) == nil {
			signed := Path{text, classify(text)}
			// A name that is whole with its suffix, as keys-1.0.asc, signs nothing.
			if c, ok := p.Coordinates(); ok && "."+c.Extension == suffix {
				return p, false
			}
			return signed, p.kind != Loose || strings.Contains(signed.Name(), ".")
		}
	}
	return p, false
}

// Verbatim returns the path as a file in its own right, even if it is named like a checksum.
func (p Path) Verbatim() Path {
	if p.kind == Checksum {
		p.kind = Loose
	}
	return p
}

// Escape percent-encodes a decoded path for use in a URL.
func Escape(path string) string {
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		segments[i] = url.PathEscape(segment)
	}
	return strings.Join(segments, "/")
}
