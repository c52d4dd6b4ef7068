package hosted

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
)

// The trash has an entry for what one removal took from one directory. Its files share
// a stem, HASH/TIME-ID, of the directory's hash and the removal's time and ID:
//
//	STEM.0, STEM.1, ...   the removed files
//	STEM.json             the manifest, which is written after them, and before anything is removed
//	STEM.done             written once they are all gone from the tree
//
// So the names alone tell what has expired, what broke off, and what belongs to a directory.

// TrashTime is how long what was removed can be restored.
const TrashTime = 7 * 24 * time.Hour

const (
	manifestSuffix = ".json"
	doneSuffix     = ".done"
	// parallel bounds the files or versions that one operation works on at once.
	parallel = 16
)

// manifest has what it takes to put an entry's files back as they were.
type manifest struct {
	Dir    string `json:"dir"`
	By     string `json:"by"`
	Pruned bool   `json:"pruned,omitempty"`
	// Whole is set if the version was asked for, and Emptied if no file of it was left.
	Whole   bool        `json:"whole,omitempty"`
	Emptied bool        `json:"emptied,omitempty"`
	Files   []savedFile `json:"files"`
	// Listed, Builds and Plugins are what the metadata said of the version.
	Listed  bool           `json:"listed,omitempty"`
	Builds  *publications  `json:"builds,omitempty"`
	Plugins []merge.Plugin `json:"plugins,omitempty"`
}

type savedFile struct {
	Name string `json:"name"`
	// Copy is its name in the trash.
	Copy     string    `json:"copy"`
	Size     int64     `json:"size"`
	SHA256   string    `json:"sha256"`
	Modified time.Time `json:"modified"`
	Note     *note     `json:"note,omitempty"`
	// Checksums are the files that lay beside one that was copied in, by extension.
	Checksums map[string][]byte `json:"checksums,omitempty"`
	// Signs is the SHA-256 of a signature's file, if that stayed.
	Signs string `json:"signs,omitempty"`

	etag string
}

// trashEntry is what the names say. The manifest is empty until it is loaded.
type trashEntry struct {
	stem, id          string
	at                time.Time
	names             []string
	hasManifest, done bool
	manifest
}

func trashFolder(dir layout.Path) string {
	sum := sha256.Sum256([]byte(dir.String()))
	return hex.EncodeToString(sum[:10])
}

func (e *trashEntry) folder() string {
	folder, _, _ := strings.Cut(e.stem, "/")
	return folder
}

var trashName = regexp.MustCompile(`^([0-9a-f]{20}/(\d+)-([0-9a-z]+))(\.\w+)$`)

// trashEntries lists one folder of the trash, or with "" all, the latest first.
func (r *Repository) trashEntries(ctx context.Context, folder string) ([]*trashEntry, error) {
	all := map[string]*trashEntry{}
	err := r.trash.list(ctx, folder, func(name string) {
		parts := trashName.FindStringSubmatch(name)
		if parts == nil {
			return
		}
		e := all[parts[1]]
		if e == nil {
			nanoseconds, _ := strconv.ParseInt(parts[2], 10, 64) // too many digits give the latest time
			e = &trashEntry{stem: parts[1], id: parts[3], at: time.Unix(0, nanoseconds).UTC()}
			all[e.stem] = e
		}
		e.names, e.hasManifest, e.done = append(e.names, name), e.hasManifest || parts[4] == manifestSuffix, e.done || parts[4] == doneSuffix
	})
	return slices.SortedFunc(maps.Values(all), func(a, b *trashEntry) int { return cmp.Or(b.at.Compare(a.at), strings.Compare(a.stem, b.stem)) }), err
}

// loadEntries returns those whose manifests can be read. One that is damaged is logged, and left to expire.
func (r *Repository) loadEntries(ctx context.Context, entries []*trashEntry) ([]*trashEntry, error) {
	entries = slices.DeleteFunc(slices.Clone(entries), func(e *trashEntry) bool { return !e.hasManifest })
	err := each(ctx, entries, func(e *trashEntry) error {
		body, err := r.trash.open(ctx, e.stem+manifestSuffix)
		if err != nil {
			return ignoreAbsence(err) // it has just been restored
		}
		defer body.Close()
		text, err := io.ReadAll(body)
		if err == nil && (json.Unmarshal(text, &e.manifest) != nil || !e.isSound()) {
			r.Logger.Warn("an entry of the trash is damaged, and cannot be restored", "repository", r.name, "entry", e.stem)
			e.manifest = manifest{}
		}
		return err
	})
	return slices.DeleteFunc(entries, func(e *trashEntry) bool { return len(e.Files) == 0 }), err
}

func (e *trashEntry) isSound() bool {
	dir, err := layout.Parse(e.Dir)
	return err == nil && trashFolder(dir) == e.folder() && !slices.ContainsFunc(e.Files, func(f savedFile) bool {
		return !isServed(dir, f.Name) || strings.Contains(f.Name, "/") || !trashName.MatchString(f.Copy)
	})
}

func (m *manifest) dir() layout.Path {
	dir, _ := layout.Parse(m.Dir) // isSound has checked it
	return dir
}

func (m *manifest) pathOf(f savedFile) layout.Path {
	path, _ := m.dir().Child(f.Name) // likewise
	return path
}

// each runs a step for every item, some at a time, and starts none after a failure.
func each[T any](ctx context.Context, items []T, step func(T) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for _, item := range items {
		if running.Err() == nil {
			group.Go(func() error { return step(item) })
		}
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

// dropEntry takes the manifest first, so that no entry is offered without its files.
func (r *Repository) dropEntry(ctx context.Context, e *trashEntry) error {
	if err := r.trash.remove(ctx, e.stem+manifestSuffix); err != nil {
		return err
	}
	for _, name := range e.names {
		if name == e.stem+manifestSuffix {
			continue
		} else if err := r.trash.remove(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

// ExpireTrash erases what was removed more than TrashTime before now, and what a crash has
// left half written. It leaves a prune that broke off, and reports whether there is one to Recover.
func (r *Repository) ExpireTrash(ctx context.Context, now time.Time) (brokeOff bool, _ error) {
	const longestCopy = 24 * time.Hour
	entries, err := r.trashEntries(ctx, "")
	if err != nil {
		return false, err
	}
	unfinished, err := r.unfinishedPrunes(ctx, entries)
	if err != nil {
		return false, err
	}
	expired := slices.DeleteFunc(entries, func(e *trashEntry) bool {
		return slices.Contains(unfinished, e) || now.Sub(e.at) <= TrashTime && (e.hasManifest || now.Sub(e.at) <= longestCopy)
	})
	return len(unfinished) > 0, each(ctx, expired, func(e *trashEntry) error { return r.dropEntry(ctx, e) })
}

// unfinishedPrunes leaves out the versions that have been deleted since.
func (r *Repository) unfinishedPrunes(ctx context.Context, entries []*trashEntry) (unfinished []*trashEntry, _ error) {
	seen := map[string]bool{}
	for _, e := range entries {
		if e.hasManifest && !e.done && !seen[e.folder()] {
			unfinished = append(unfinished, e)
		}
		seen[e.folder()] = seen[e.folder()] || e.hasManifest
	}
	unfinished, err := r.loadEntries(ctx, unfinished)
	return slices.DeleteFunc(unfinished, func(e *trashEntry) bool { return !e.Pruned }), err
}
