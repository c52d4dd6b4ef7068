package hosted

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// Migrated is a file that comes from a server that is being left.
type Migrated struct {
	Path layout.Path
	Body io.Reader
	// Limit is the largest size that the repository takes.
	Limit int64
	// Size, unless negative, is checked if there are no Sums, which are in hex.
	Size int64
	Sums map[checksum.Algorithm]string
	// By, Created and Modified are the old server's. Any may be zero.
	By                string
	Created, Modified time.Time
	// Merged is as in Upload.
	Merged *merge.Format
}

// Reception says what has become of a migrated file.
type Reception string

// The receptions.
const (
	Stored Reception = "stored"
	// Replaced is for a plain snapshot file. Its signatures have gone with the old bytes.
	Replaced Reception = "replaced"
	Present  Reception = "present"
	// Superseded is for a plain snapshot file that has been deployed here since.
	Superseded Reception = "superseded"
)

var errDiffers = refuse(http.StatusConflict, "the repository has other bytes at this path")

// MaxFile is the largest file that a repository can hold, given the configured limit.
func (r *Repositories) MaxFile(configured int64) int64 {
	if r.Bucket != nil {
		return min(configured, bucket.MaxObject)
	}
	return configured
}

// Receive stores a migrated file durably, with its date and deployer. Until PublishMigrated no
// metadata names it. A refusal is a *proxy.Error, whose status is 422 for bytes that are damaged.
func (r *Repository) Receive(ctx context.Context, m Migrated) (_ Reception, err error) {
	if kind := m.Path.Kind(); kind == layout.Directory || kind == layout.Checksum || isHidden(m.Path.String()) {
		return "", refuse(http.StatusBadRequest, "give a file's path, in which no name starts with a dot, and not a checksum's")
	}
	defer func() { err = explain(err) }()
	file, err := r.staging.stage(uploadBody{http.MaxBytesReader(nil, io.NopCloser(m.Body), m.Limit)})
	if err != nil {
		return "", err
	}
	defer file.discard()
	if err := m.verify(file); err != nil {
		return "", err
	}
	c := &change{Repository: r, ctx: context.WithoutCancel(ctx)}
	defer func() { err = errors.Join(err, c.announce()) }()
	if m.Merged != nil {
		return Stored, c.receiveDocument(m, file)
	}
	return c.receiveArtifact(m, file)
}

func (m Migrated) verify(file *staged) error {
	for _, a := range [...]checksum.Algorithm{checksum.SHA1, checksum.SHA256, checksum.SHA512, checksum.MD5} {
		if declared, actual := m.Sums[a], file.sums.Hex(a); declared != "" && declared != actual {
			return refuse(http.StatusUnprocessableEntity, "its %s should be %s, but its %d bytes have %s", a, declared, file.size, actual)
		}
	}
	if len(m.Sums) == 0 && m.Size >= 0 && m.Size != file.size {
		return refuse(http.StatusUnprocessableEntity, "it should have %d bytes, but has %d", m.Size, file.size)
	} else if upstream.IsPlaceholder(m.Path.Name(), bufio.NewReader(io.NewSectionReader(file, 0, file.size))) {
		return refuse(http.StatusUnprocessableEntity, "it is empty or a web page, and no build could use it")
	}
	return nil
}

// date is that of a release's first upload, and of any other file's last.
func (m Migrated) date() time.Time {
	at := cmp.Or(m.Modified, m.Created)
	if m.Path.Kind() == layout.Release {
		at = cmp.Or(m.Created, m.Modified)
	}
	return at.UTC().Truncate(time.Second)
}

func (c *change) receiveArtifact(m Migrated, file *staged) (Reception, error) {
	n := newNote(m.By, file.sums)
	n.Migrated, n.MetadataFollows = &migration{Modified: m.Modified.UTC()}, true
	if at := m.date(); at.Unix() > 0 && at.Before(n.At) {
		n.At = at
	}
	reception, when := Stored, bucket.Condition{Absent: true}
	existing, err := c.describe(c.ctx, m.Path)
	if err == nil {
		when = bucket.Condition{ETag: existing.etag}
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return "", err
	case existing.Sums == file.sums && existing.note != nil && !c.isDamaged(existing):
		return Present, nil
	case existing.Sums == file.sums: // a crash has come between the file and its note, or this mends it
	case m.Path.Kind() != layout.Snapshot:
		return "", errDiffers
	case existing.note != nil && existing.note.Migrated != nil:
		reception = Replaced
		if err := c.dropSignatures(m.Path, time.Time{}); err != nil {
			return "", err
		}
	case existing.note == nil || existing.At.Before(n.At):
		return "", errDiffers // only an admin removes what was deployed here
	default:
		return Superseded, nil
	}
	c.paths = append(c.paths, m.Path)
	if err = c.tree.put(c.ctx, m.Path.String(), file, n, when); errors.Is(err, bucket.ErrConflict) {
		if existing, err = c.describe(c.ctx, m.Path); err == nil && existing.Sums != file.sums {
			err = errDiffers
		}
		reception = Present
	}
	if err != nil {
		return "", err
	}
	if _, inVersion := m.Path.Project(); inVersion {
		c.projects.add(m.Path)
	} else {
		c.projects.noteGroup(m.Path)
	}
	return reception, nil
}

// receiveDocument takes only plugins' prefixes from a maven-metadata.xml, whose versions may not be whole here.
func (c *change) receiveDocument(m Migrated, file *staged) error {
	if *m.Merged != merge.MavenMetadata {
		return c.putDocument(Upload{Path: m.Path, Merged: m.Merged}, file)
	}
	document, err := io.ReadAll(io.LimitReader(file, maxDocument+1))
	if err != nil {
		return err
	} else if len(document) > maxDocument || m.Merged.Cost(document) > merge.MaxCost {
		return errLargeDocument
	}
	said, err := summarize(document)
	if err != nil {
		return errUnreadable(err)
	}
	return c.acceptPlugins(m.Path.Dir(), said.Plugins)
}
