package hosted

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/store/bucket"
)

// reviewPatience keeps a bucket that hangs from holding up a reload or a check for the sake of a warning.
const reviewPatience = 5 * time.Second

// Check returns the error with which Get would refuse a repository. It writes nothing,
// and needs only Dir and Bucket.
func (o Options) Check(name string) error {
	p, known, err := readPresence(o.Dir, name)
	switch {
	case err != nil:
	case o.Bucket != nil:
		if file, _ := anyFile(p.root, ""); file != "" {
			err = fmt.Errorf("hosted repository %s has files in %s, which the bucket would hide; copy them to %s, then move the folder away", name, p.root, o.Bucket.Folder(name))
		}
	case known || exists(p.root): // as a link that dangles does
		_, err = p.look()
	default:
		err = checkVolume(o.Dir)
	}
	return forOperator(err)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// HasHosted reports whether a server on this data directory has had a hosted repository.
func (o Options) HasHosted() bool { return exists(o.Dir + recordsSuffix) }

// Unserved describes the repositories that have files but are not among names. It writes
// nothing, and needs only Dir and Bucket. With an error there may be more of them.
func (o Options) Unserved(ctx context.Context, names []string) (warnings []string, _ error) {
	warn := func(name, place string) {
		warnings = append(warnings, fmt.Sprintf("%s has deployed files that are not served, since no hosted upstream is named %s; add that upstream, or rename or remove the folder", place, name))
	}
	entries, err := os.ReadDir(o.Dir)
	for _, e := range entries {
		if name := e.Name(); name != uploadsDir && !isForeign(name) && !slices.Contains(names, name) {
			if file, _ := anyFile(filepath.Join(o.Dir, name), ""); file != "" {
				warn(name, filepath.Join(o.Dir, name))
			}
		}
	}
	if err = ignoreAbsence(err); err != nil || o.Bucket == nil {
		return warnings, err
	}
	ctx, cancel := context.WithTimeout(ctx, reviewPatience)
	defer cancel()
	err = o.Bucket.List(ctx, "", false, func(entry string) bool {
		if name, isFolder := strings.CutSuffix(entry, "/"); isFolder && !slices.Contains(names, name) {
			if found, err := hasObjects(ctx, o.Bucket.Folder(name)); found || err != nil {
				warn(name, o.Bucket.Folder(name).String())
			}
		}
		return true
	})
	return warnings, err
}

// hasObjects is needed since some servers list a folder that has been emptied.
func hasObjects(ctx context.Context, b *bucket.Bucket) (found bool, _ error) {
	err := b.List(ctx, "", true, func(name string) bool {
		found = !isHidden(name) && !strings.HasSuffix(name, "/")
		return !found
	})
	return found, err
}
