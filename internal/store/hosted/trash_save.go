package hosted

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

// Removal is one deletion, or one whole prune.
type Removal struct {
	// ID names it in the trash.
	ID, By string
}

// NewRemoval gives a user's removal its ID.
func NewRemoval(by string) Removal { return Removal{strings.ToLower(rand.Text()[:8]), by} }

// unbounded ignores cache.min_free, for the little that has to be written before space can be freed.
func (s staging) unbounded() staging {
	s.hasRoom = func(int64) bool { return true }
	return s
}

// listing is what the metadata says of a project.
type listing struct {
	versions []string
	plugins  []merge.Plugin
}

func (r *Repository) listingOf(ctx context.Context, project layout.Path) (listing, error) {
	versions, err := r.Listed(ctx, project)
	if err != nil {
		return listing{}, err
	}
	document, _, err := r.read(ctx, project.Parent().String()+layout.MavenMetadata)
	group, _ := summarize(document) // an unreadable one names none
	return listing{versions, slices.DeleteFunc(group.Plugins, func(p merge.Plugin) bool { return p.ArtifactID != baseName(project) })}, err
}

// save puts files of one directory into the trash, and leaves them in the tree. The entry
// lacks those that are gone already, and is not written if all are.
func (r *Repository) save(ctx context.Context, id string, m manifest, paths []layout.Path, listed listing) (e *trashEntry, err error) {
	dir, now := paths[0].Dir(), time.Now().UTC()
	if err := r.trash.admits(dir); err != nil {
		return nil, err
	}
	m.Dir, m.Listed, m.Plugins = dir.String(), slices.Contains(listed.versions, baseName(dir)), listed.plugins
	e = &trashEntry{stem: fmt.Sprintf("%s/%d-%s", trashFolder(dir), now.UnixNano(), id), id: id, at: now, manifest: m}
	defer func() {
		if err != nil {
			_ = r.dropEntry(context.WithoutCancel(ctx), e) // or else it expires
		}
	}()
	if isSnapshotDir(dir) {
		if s, err := (&change{Repository: r, ctx: ctx}).readSnapshot(dir); err != nil {
			return e, err
		} else if s != nil {
			e.Builds = &s.publications
		}
	}
	for i, path := range paths {
		e.names = append(e.names, fmt.Sprintf("%s.%d", e.stem, i))
		f, err := r.saveFile(ctx, path, e.names[i])
		if signed, ok := path.Signed(); ok && err == nil && !slices.Contains(paths, signed) {
			f.Signs, err = r.sha256Of(ctx, signed)
		}
		if err == nil {
			e.Files = append(e.Files, f)
		} else if ignoreAbsence(err) != nil {
			return e, err
		}
	}
	if len(e.Files) == 0 {
		return e, nil
	}
	return e, r.putManifest(ctx, e)
}

// sha256Of is empty for a file that is not there.
func (r *Repository) sha256Of(ctx context.Context, path layout.Path) (string, error) {
	file, err := r.describe(ctx, path)
	if err != nil {
		return "", ignoreAbsence(err)
	}
	return file.Sums.Hex(checksum.SHA256), nil
}

func (r *Repository) saveFile(ctx context.Context, path layout.Path, as string) (savedFile, error) {
	body, e, err := r.tree.open(ctx, path.String())
	if err != nil {
		return savedFile{}, err
	}
	defer body.Close()
	f := savedFile{Name: path.Name(), Copy: as, Size: e.size, Modified: e.modified.UTC(), etag: e.etag}
	recorded, noted := e.note.sums()
	found := recorded
	if !r.trash.link(as, path.String(), e.etag) {
		found, err = r.copyToTrash(ctx, as, body)
	} else if !noted {
		_, found, err = digest(io.Discard, body)
	}
	if err != nil {
		return f, notSaved(path, err)
	} else if noted {
		f.Note, f.SHA256 = e.note, recorded.Hex(checksum.SHA256)
		return f, nil
	}
	f.SHA256, f.Checksums = found.Hex(checksum.SHA256), map[string][]byte{}
	for _, a := range checksum.Algorithms() {
		if text, etag, err := r.read(ctx, path.String()+"."+a.String()); err != nil {
			return f, err
		} else if etag != "" {
			f.Checksums[a.String()] = text
		}
	}
	return f, nil
}

func (r *Repository) copyToTrash(ctx context.Context, name string, body io.Reader) (checksum.Sums, error) {
	file, err := r.staging.unbounded().stage(body)
	if err != nil {
		return checksum.Sums{}, err
	}
	defer file.discard()
	return file.sums, r.trash.put(ctx, name, file)
}

func (r *Repository) putManifest(ctx context.Context, e *trashEntry) error {
	text, _ := json.Marshal(e.manifest) // it has only plain fields
	_, err := r.copyToTrash(ctx, e.stem+manifestSuffix, bytes.NewReader(text))
	return err
}

// takeSaved removes an entry's files from the tree. One that has been replaced since it was saved stays.
func (c *change) takeSaved(e *trashEntry) (stayed []layout.Path, _ error) {
	for _, f := range e.Files {
		path := e.pathOf(f)
		c.paths = append(c.paths, path)
		if same, err := c.tree.take(c.ctx, path, f.etag); err != nil {
			return nil, err
		} else if !same {
			stayed = append(stayed, path)
		}
	}
	return stayed, c.tree.taken(e.dir())
}

func (r *Repository) finishEntry(ctx context.Context, e *trashEntry) error {
	if len(e.Files) == 0 {
		return nil
	}
	return r.trash.mark(ctx, e.stem+doneSuffix)
}

// notSaved keeps a failure of the trash from passing for the absence of the file.
func notSaved(path layout.Path, err error) error {
	if ignoreAbsence(err) == nil {
		err = errors.New(err.Error())
	}
	return fmt.Errorf("could not keep %s in the trash: %w", path.Name(), err)
}
