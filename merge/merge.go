// Package merge combines the metadata that several Maven repositories publish
// for one path into one document.
//
// Every function is pure: the same input gives the same bytes, and no argument
// is modified. Documents are always given with the highest priority first.
//
// Output is bounded by input: a result is at most 6 times as long as the
// documents it is made from, plus 64 KiB for each. An upstream's name or an
// artifact id counts as input, with two bytes added. [Format.Cost] bounds memory.
package merge

import (
	"errors"
	"fmt"
	"strings"

	"repoproxy/internal/maven/version"
)

// Format is a kind of document, with its own rules for merging.
type Format int

const (
	// MavenMetadata is maven-metadata.xml, at group, artifact or version level.
	MavenMetadata Format = iota
	// ArchetypeCatalog is archetype-catalog.xml.
	ArchetypeCatalog
	// RepoMetadata is repo-metadata.json. It is read in flat form or keyed by
	// repository, and written flat.
	RepoMetadata
	// JSON is any JSON document. Objects merge key by key at every depth; any
	// other value comes whole from the highest priority.
	JSON
)

// maxDepth bounds nesting, and with it the recursion that a document can cause.
const maxDepth = 64

// indentAllowance is the indentation, in bytes, that any document may have.
const indentAllowance = 32 << 10

var (
	errEmpty   = errors.New("the document is empty")
	errTooDeep = fmt.Errorf("the document is nested deeper than %d levels", maxDepth)
)

// Check returns why doc cannot be merged, or nil if it can: it is empty,
// malformed, truncated, followed by other data, nested too deeply, above
// [MaxCost], mostly characters to escape or prefixes to declare, or a different
// kind of document such as an HTML error page.
func (f Format) Check(doc []byte) error {
	var err error
	switch f {
	case MavenMetadata:
		_, err = readMavenMetadata(doc)
	case ArchetypeCatalog:
		_, err = readCatalog(doc)
	case RepoMetadata:
		_, err = checkRepoMetadata(doc)
	case JSON:
		_, err = checkJSON(doc)
	default:
		err = f.errUnknown()
	}
	return err
}

// Merge combines one or more documents into UTF-8. A single document is
// normalised by the same rules. Merge succeeds if every document passes Check.
func (f Format) Merge(docs ...[]byte) ([]byte, error) {
	switch f {
	case MavenMetadata:
		return mergeDocuments(docs, readMavenMetadata, mergeMavenMetadata, writeXML)
	case ArchetypeCatalog:
		return mergeDocuments(docs, readCatalog, mergeCatalogs, writeXML)
	case RepoMetadata:
		return mergeDocuments(docs, readRepoMetadata, mergeRepoMetadata, writeJSON)
	case JSON:
		return mergeDocuments(docs, readJSON, mergeValues, writeJSON)
	default:
		return nil, f.errUnknown()
	}
}

// Filter normalises doc and removes the listed versions that keep rejects.
// A latest or release version that it rejects gives way to the next below it.
// Formats that have no version list return doc itself.
func (f Format) Filter(doc []byte, keep func(version string) bool) ([]byte, error) {
	// A version that keep holds on to must not pin the whole document.
	keepCopy := func(v string) bool { return keep(strings.Clone(v)) }
	switch f {
	case MavenMetadata:
		return filterMavenMetadata(doc, keepCopy)
	case RepoMetadata:
		return filterRepoMetadata(doc, keepCopy)
	case ArchetypeCatalog, JSON:
		return doc, nil
	default:
		return nil, f.errUnknown()
	}
}

// CompareVersions returns -1, 0 or +1 as a is older than, equivalent to or
// newer than b in Maven Resolver's order, in which 1 and 1.0 are equivalent.
func CompareVersions(a, b string) int {
	return version.Compare(a, b)
}

func (f Format) errUnknown() error {
	return fmt.Errorf("unknown merge format %d", int(f))
}

func mergeDocuments[T any](
	docs [][]byte,
	read func([]byte) (T, error),
	combine func([]T) T,
	write func(T) []byte,
) ([]byte, error) {
	if len(docs) == 0 {
		return nil, errors.New("no documents to merge")
	}
	parsed := make([]T, len(docs))
	for i, doc := range docs {
		var err error
		if parsed[i], err = read(doc); err != nil {
			return nil, fmt.Errorf("document %d of %d: %w", i+1, len(docs), err)
		}
	}
	return write(combine(parsed)), nil
}

func appendNewline(out []byte, depth int) []byte {
	out = append(out, '\n')
	for range depth {
		out = append(out, "  "...)
	}
	return out
}
