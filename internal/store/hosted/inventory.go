package hosted

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/platform"
)

// Inventory returns the files of each version's directory, sorted, from one pass over the
// names. That includes those of which only a note is left.
func (r *Repository) Inventory(ctx context.Context) (map[layout.Path][]layout.Path, error) {
	versions := map[layout.Path][]layout.Path{}
	err := r.tree.list(ctx, "", true, func(name string) bool {
		cut := strings.LastIndexByte(name, '/') + 1
		if subject, isNote := subjectOf(name[cut:]); isNote && isHidden(name[cut:]) && name[cut:] != buildsFile {
			name = name[:cut] + subject
		}
		if path, err := layout.Parse(name); err == nil && !isHidden(name) {
			if _, inVersion := path.Project(); inVersion {
				versions[path.Dir()] = append(versions[path.Dir()], path)
			}
		}
		return true
	})
	for dir, files := range versions {
		slices.SortFunc(files, func(a, b layout.Path) int { return strings.Compare(a.String(), b.String()) })
		versions[dir] = slices.Clone(slices.Compact(files))
	}
	return versions, err
}

// Contents is what Inventory has of one directory.
func (r *Repository) Contents(ctx context.Context, dir layout.Path) (files []layout.Path, _ error) {
	names, err := r.namesAndLost(ctx, dir)
	for _, name := range names {
		path, _ := dir.Child(name) // namesAndLost has checked it
		if _, inVersion := path.Project(); inVersion {
			files = append(files, path)
		}
	}
	return files, err
}

// Listed returns the versions that a project's metadata names.
func (r *Repository) Listed(ctx context.Context, project layout.Path) ([]string, error) {
	document, _, err := r.read(ctx, project.String()+layout.MavenMetadata)
	listed, _ := summarize(document) // an unreadable one names none
	return listed.Versions, err
}

// Stamp describes a file without reading it.
type Stamp struct {
	Path layout.Path
	Size int64
	// Deployed is the file's date, which it keeps when it is migrated or restored. Arrived
	// is when it last came into this repository.
	Deployed, Arrived time.Time

	etag string
}

// Stamp fails with fs.ErrNotExist if there is no such file.
func (r *Repository) Stamp(ctx context.Context, path layout.Path) (Stamp, error) {
	body, e, err := r.tree.open(ctx, path.String())
	if err != nil {
		return Stamp{}, err
	}
	defer body.Close()
	s := Stamp{Path: path, Size: e.size, Deployed: e.modified, Arrived: e.modified, etag: e.etag}
	placed := e.modified
	if _, noted := e.note.sums(); noted {
		s.Deployed, placed = e.note.At, e.note.Restored
	} else if file, onDisk := body.(*os.File); onDisk {
		placed, err = platform.Placed(file)
	}
	if placed.After(s.Arrived) {
		s.Arrived = placed
	}
	return s, err
}

// ErrDamaged means that what a file said when it was deployed cannot be known.
var ErrDamaged = errors.New("it is damaged or lost")

// ReadSound returns up to limit bytes of a file that still has its recorded checksum.
func (r *Repository) ReadSound(ctx context.Context, path layout.Path, limit int64) ([]byte, error) {
	body, e, err := r.tree.open(ctx, path.String())
	if errors.Is(err, errLost) {
		return nil, ErrDamaged
	} else if err != nil {
		return nil, err
	}
	defer body.Close()
	text, err := io.ReadAll(io.LimitReader(body, limit))
	if err != nil || e.size > limit {
		return text, err
	}
	algorithm, want := checksum.SHA1, ""
	if sums, noted := e.note.sums(); noted {
		want = sums.Hex(algorithm)
	} else if beside, _, err := r.read(ctx, path.String()+"."+algorithm.String()); err != nil {
		return nil, err
	} else {
		want, _ = checksum.Parse(algorithm, beside)
	}
	hash := algorithm.New()
	if hash.Write(text); want != "" && want != hex.EncodeToString(hash.Sum(nil)) {
		return nil, ErrDamaged
	}
	return text, nil
}
