package hosted

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"slices"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
)

func errDeployedSince(name string) error {
	return refuse(http.StatusConflict, "%s has been deployed again with other content, which stays; delete that first, and then restore by ID", name)
}

func (r *Repository) restoreFiles(ctx context.Context, b *restoration) (err error) {
	m := &b.entries[0].manifest
	conditions := map[string]bucket.Condition{}
	for _, f := range b.files {
		if conditions[f.Name], err = r.placeFor(ctx, b, f); err != nil {
			return err
		}
	}
	// Nothing is put back before all is known to be sound.
	copies := map[string]*staged{}
	for _, f := range b.files {
		if conditions[f.Name] == (bucket.Condition{}) {
			continue
		} else if copies[f.Name], err = r.stageCopy(ctx, f); err != nil {
			return err
		}
		defer copies[f.Name].discard()
		_ = copies[f.Name].Close() // a snapshot may have more files than can be open
	}
	c := &change{Repository: r, ctx: ctx, restored: b}
	defer func() { err = errors.Join(err, c.announce()) }()
	for _, f := range b.files {
		c.paths = append(c.paths, m.pathOf(f))
		if err := c.putBack(m.pathOf(f), f, copies[f.Name], conditions[f.Name]); err != nil {
			return err
		}
	}
	if _, inVersion := parseFile(m.pathOf(b.files[0])); !inVersion {
		r.projects.noteGroup(m.pathOf(b.files[0]))
		return nil
	}
	r.projects.add(m.pathOf(b.files[0]))
	if err = c.announce(); err == nil && isSnapshotDir(m.dir()) {
		_, err = c.update(m.dir(), edit{})
	}
	return err
}

// placeFor returns the condition on which a file is to be put back, which is zero if it is there.
func (r *Repository) placeFor(ctx context.Context, b *restoration, f savedFile) (none bucket.Condition, _ error) {
	path := b.entries[0].pathOf(f)
	if signed, _ := path.Signed(); f.Signs != "" {
		if now, err := r.sha256Of(ctx, signed); err != nil {
			return none, err
		} else if now != "" && now != f.Signs {
			return none, errDeployedSince(signed.Name())
		}
	}
	switch existing, err := r.describe(ctx, path); {
	case errors.Is(err, fs.ErrNotExist):
		return bucket.Condition{Absent: true}, nil
	case err != nil:
		return none, err
	case existing.Sums.Hex(checksum.SHA256) != f.SHA256:
		return none, errDeployedSince(f.Name)
	case f.Note != nil && existing.By == "" && !existing.At.Equal(f.Note.At): // a crash has come between it and its note
		return bucket.Condition{ETag: existing.etag}, nil
	}
	return none, nil
}

// putBack is given no copy if the file is there, which may still lack its checksum files.
func (c *change) putBack(path layout.Path, f savedFile, saved *staged, when bucket.Condition) (err error) {
	if saved != nil {
		reopened := *saved
		if reopened.File, err = os.OpenFile(saved.Name(), os.O_RDWR, 0); err != nil {
			return err
		}
		defer reopened.Close()
		if err := os.Chtimes(saved.Name(), f.Modified, f.Modified); err != nil {
			return err
		}
		if err = c.tree.put(c.ctx, path.String(), &reopened, c.noteFor(f, saved.sums), when); errors.Is(err, bucket.ErrConflict) {
			var now string
			if now, err = c.sha256Of(c.ctx, path); err == nil && now != f.SHA256 {
				err = errDeployedSince(f.Name)
			}
		}
	}
	for extension, text := range f.Checksums {
		if err == nil {
			err = c.putChecksum(path.String()+"."+extension, text)
		}
	}
	return err
}

func (c *change) putChecksum(name string, text []byte) error {
	if _, _, ok := checksum.CutExtension(name); !ok {
		return nil
	}
	file, err := c.staging.stage(bytes.NewReader(text))
	if err != nil {
		return err
	}
	defer file.discard()
	return c.tree.put(c.ctx, name, file, nil, bucket.Condition{})
}

// noteFor gives a file that was copied into a bucket a note, since nothing else there can hold its
// date. It gives none to one that its checksum files reject, which would then be served.
func (c *change) noteFor(f savedFile, sums checksum.Sums) *note {
	n := f.Note
	if n == nil {
		algorithms := checksum.Algorithms()
		if c.Bucket == nil || f.Size == 0 || slices.ContainsFunc(algorithms[:], func(a checksum.Algorithm) bool {
			declared, _ := checksum.Parse(a, f.Checksums[a.String()])
			return declared != "" && declared != sums.Hex(a)
		}) {
			return nil
		}
		n = newNote("", sums)
		n.At = f.Modified
	}
	restored := *n
	restored.Restored = time.Now().UTC()
	return &restored
}

var errTrashDamaged = errors.New("its copy in the trash is damaged or missing")

// stageCopy gives a saved file, verified.
func (r *Repository) stageCopy(ctx context.Context, f savedFile) (*staged, error) {
	body, err := r.trash.open(ctx, f.Copy)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w", f.Name, errTrashDamaged)
	} else if err != nil {
		return nil, err
	}
	defer body.Close()
	file, err := r.staging.stage(body)
	if err == nil && hex.EncodeToString(file.sums.SHA256[:]) != f.SHA256 {
		file.discard()
		return nil, fmt.Errorf("%s: %w", f.Name, errTrashDamaged)
	}
	return file, err
}
