package bundle

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// folder writes the manifest of a Maven repository on disk, remote or local.
type folder struct {
	SourceOptions
	source *Source
	// root is absolute, and has no links in it.
	root      string
	manifest  *manifestWriter
	documents *scratchFile // each maven-metadata.xml, in the manifest's order
	buffer    *bufio.Reader
	survey    survey
}

func (s *Source) openFolder(ctx context.Context, dir string, opts SourceOptions) (err error) {
	f := &folder{SourceOptions: opts, source: s, buffer: bufio.NewReaderSize(nil, bufferSize)}
	if err := refusePrivate(dir); err != nil {
		return err
	}
	if f.root, err = filepath.Abs(dir); err != nil {
		return err
	}
	if f.root, err = filepath.EvalSymlinks(f.root); err != nil {
		return err
	}
	if f.documents, err = s.newScratch(); err != nil {
		return err
	}
	scratch, err := s.newScratch()
	if err != nil {
		return err
	}
	if f.manifest, err = writeManifest(scratch, ""); err != nil {
		return err
	}
	if err := f.walk(ctx, "", []string{f.root}); err != nil {
		return err
	}
	if f.manifest.entries == 0 && s.Skipped.Count == 0 {
		return refused("the folder has no files to import")
	}
	s.NotMaven = f.survey.objection()
	manifest, err := f.manifest.finish()
	if err != nil {
		return err
	}
	spooled, err := f.documents.rewind()
	s.stream = func(ctx context.Context, to io.Writer) error {
		documents := fromStart(spooled)
		return writeBundle(ctx, to, manifest, func(e entry) (io.ReadCloser, error) {
			if filepath.Base(e.Path) == layout.MavenMetadata {
				return io.NopCloser(documents), nil
			}
			return os.Open(filepath.Join(f.root, e.Path))
		})
	}
	return err
}

// isBookkeeping recognises what Maven and its relatives keep for themselves.
func isBookkeeping(name string) bool {
	switch name {
	case "_remote.repositories", "_maven.repositories", "resolver-status.properties", "m2e-lastUpdated.properties":
		return true
	}
	return name[0] == '.' || slices.Contains([]string{".lastUpdated", ".part", ".lock"}, filepath.Ext(name))
}

// isMavenMetadata includes the maven-metadata-ID.xml that Maven keeps for each repository.
func isMavenMetadata(path layout.Path) bool {
	_, isArtifact := path.Coordinates()
	name := path.Name()
	return name == layout.MavenMetadata || !isArtifact && strings.HasPrefix(name, "maven-metadata-") && strings.HasSuffix(name, ".xml")
}

func (f *folder) skip(path string, reason error) {
	if failed, ok := errors.AsType[*fs.PathError](reason); ok {
		reason = failed.Err
	}
	f.source.Skipped.add(Problem{Path: path, Reason: reason.Error()})
}

// found is a regular file.
type found struct {
	path layout.Path
	// file is where it is once links are followed.
	file     string
	modified time.Time
}

// walk adds dir, which is empty or ends in a slash. trail has the real places of
// the folders that lead to it, and then its own.
func (f *folder) walk(ctx context.Context, dir string, trail []string) error {
	here := trail[len(trail)-1]
	children, err := os.ReadDir(here)
	if err != nil && dir == "" {
		return err
	} else if err != nil {
		f.skip(dir, err)
	}
	var shares []found
	for _, child := range children {
		name := dir + child.Name()
		path, pathErr := layout.Parse(name)
		if isBookkeeping(child.Name()) || path.Kind() == layout.Checksum && !child.IsDir() {
			continue
		}
		file, info, problem := f.follow(filepath.Join(here, child.Name()))
		var err error
		switch problem = cmp.Or(pathErr, problem); {
		case problem != nil:
			f.skip(name, problem)
		case info.IsDir() && slices.Contains(trail, file):
			f.skip(name, errors.New("a link to a folder that holds it"))
		case info.IsDir():
			err = f.walk(ctx, name+"/", append(trail, file))
		case isMavenMetadata(path):
			f.survey.add(path, file)
			shares = append(shares, found{path, file, info.ModTime()})
		default:
			f.survey.add(path, file)
			err = f.addFile(ctx, found{path, file, info.ModTime()}, children)
		}
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
	}
	return f.addMetadata(dir, shares)
}

// follow resolves a link, and accepts only a folder or a regular file.
func (f *folder) follow(name string) (_ string, info fs.FileInfo, err error) {
	if info, err = os.Lstat(name); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		if name, err = filepath.EvalSymlinks(name); err != nil {
			return "", nil, errors.New("a link that leads nowhere")
		}
		if inside, err := filepath.Rel(f.root, name); !f.FollowLinks && (err != nil || !filepath.IsLocal(inside)) {
			return "", nil, errors.New("a link that leads outside the folder; --follow-links admits it")
		}
		info, err = os.Stat(name)
	}
	if err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		err = errors.New("not a regular file")
	}
	return name, info, err
}

func (f *folder) add(path string, size int64, sum []byte, modified time.Time) error {
	f.source.Size += size
	if modified = modified.UTC().Truncate(time.Second); modified.Year() < 1970 || modified.Year() > 9999 {
		modified = time.Time{}
	}
	return f.manifest.add(entry{Path: path, Member: path, Size: size, SHA256: hex.EncodeToString(sum), Modified: modified})
}

func (f *folder) addFile(ctx context.Context, file found, siblings []fs.DirEntry) error {
	size, sum, err := f.verify(ctx, file, siblings)
	if err != nil {
		f.skip(file.path.String(), err)
		return nil
	}
	return f.add(file.path.String(), size, sum, file.modified)
}

// verify returns a file's size and SHA-256, unless its content or a sidecar tells against it.
func (f *folder) verify(ctx context.Context, file found, siblings []fs.DirEntry) (size int64, sum []byte, err error) {
	body, err := os.Open(file.file)
	if err != nil {
		return 0, nil, err
	}
	defer body.Close()
	if f.buffer.Reset(cancelable{ctx, body}); upstream.IsPlaceholder(file.path.Name(), f.buffer) {
		return 0, nil, errors.New("empty, unreadable, or an HTML page in place of the file")
	}
	own := sha256.New()
	writers := []io.Writer{own, f.Progress}
	var published [checksum.SHA512 + 1]string
	var digests [len(published)]hash.Hash
	for _, a := range checksum.Algorithms() {
		if published[a] = f.published(file.path, a, siblings); published[a] != "" {
			digests[a] = a.New()
			writers = append(writers, digests[a])
		}
	}
	if size, err = f.buffer.WriteTo(io.MultiWriter(writers...)); err != nil {
		return 0, nil, err
	}
	for _, a := range checksum.Algorithms() {
		// A checksum of metadata is often stale, so the server parses that instead.
		if digests[a] != nil && hex.EncodeToString(digests[a].Sum(nil)) != published[a] && file.path.Kind() != layout.Metadata {
			return 0, nil, fmt.Errorf("does not match its .%s file", a)
		}
	}
	return size, own.Sum(nil), nil
}

// published returns the digest in a file's sidecar, or nothing if there is no readable one.
func (f *folder) published(path layout.Path, a checksum.Algorithm, siblings []fs.DirEntry) string {
	extension := "." + a.String()
	byName := func(sibling fs.DirEntry, name string) int { return strings.Compare(sibling.Name(), name) }
	if _, exists := slices.BinarySearchFunc(siblings, path.Name()+extension, byName); !exists {
		return ""
	}
	file, _, err := f.follow(filepath.Join(f.root, path.String()+extension))
	if err != nil {
		return ""
	}
	text, _ := readAtMost(file, maxLine) // nothing does not parse
	digest, _ := checksum.Parse(a, text)
	return digest
}

func readAtMost(name string, limit int64) ([]byte, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	body, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(body)) > limit {
		return nil, fmt.Errorf("larger than %d bytes", limit)
	}
	return body, err
}

// addMetadata makes one maven-metadata.xml of all that a folder has.
func (f *folder) addMetadata(dir string, shares []found) error {
	var documents [][]byte
	var modified time.Time
	for _, share := range shares {
		document, err := readAtMost(share.file, maxDocument)
		if err == nil {
			err = merge.MavenMetadata.Check(document)
		}
		if err != nil {
			f.skip(share.path.String(), fmt.Errorf("unreadable metadata: %w", err))
			continue
		}
		if documents = append(documents, document); share.modified.After(modified) {
			modified = share.modified
		}
	}
	if len(documents) == 0 {
		return nil
	}
	merged, err := merge.MavenMetadata.Merge(documents...)
	if err != nil {
		return err
	}
	if _, err := f.documents.Write(merged); err != nil {
		return err
	}
	sum := sha256.Sum256(merged)
	return f.add(dir+layout.MavenMetadata, int64(len(merged)), sum[:], modified)
}
