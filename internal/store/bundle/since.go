package bundle

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
)

// CopyManifest writes the manifest of a bundle, packed or unpacked, after checking
// it. Any number of them in a row are what ExportOptions.Since takes.
func CopyManifest(ctx context.Context, to io.Writer, name string) error {
	info, err := os.Stat(name)
	if err != nil {
		return err
	}
	if info.IsDir() {
		name = filepath.Join(name, manifestMember)
	}
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	var manifest io.Reader = file
	if !info.IsDir() {
		a, err := openArchive(ctx, file)
		if err != nil {
			return err
		}
		manifest = a.tar
	}
	entries, err := readManifest(io.TeeReader(manifest, to))
	if err != nil {
		return err
	}
	return entries.each(func(entry) error { return ctx.Err() })
}

// maxEarlier bounds the manifests that are read side by side, each with a buffer.
const maxEarlier = 512

// earlier follows the manifests of earlier bundles as an export goes through its
// paths. All are in the same order, so none has to be held in memory.
type earlier []*cursor

type cursor struct {
	entries *manifestReader
	// ahead is the first entry not yet passed, unless ended.
	ahead entry
	ended bool
}

func readEarlier(manifests io.Reader, scratch *scratchFile) (all earlier, err error) {
	if _, err := io.Copy(scratch, manifests); err != nil {
		return nil, err
	}
	text, err := scratch.rewind()
	if err != nil {
		return nil, err
	}
	for start := int64(0); start < text.Size(); {
		if len(all) == maxEarlier {
			return nil, refused("--since takes at most %d bundles", maxEarlier)
		}
		whole, err := readManifest(io.NewSectionReader(text, start, text.Size()-start))
		if err == nil {
			err = whole.each(func(entry) error { return nil })
		}
		if err != nil {
			return nil, err
		}
		entries, err := readManifest(io.NewSectionReader(text, start, whole.size))
		if err != nil {
			return nil, err
		}
		all, start = append(all, &cursor{entries: entries}), start+whole.size
	}
	return all, nil
}

// at returns what the bundles have for a path. Calls must come in order of path.
func (all earlier) at(path string) (found []entry, err error) {
	for _, c := range all {
		for !c.ended && c.ahead.Path <= path {
			if c.ahead.Path == path {
				found = append(found, c.ahead)
			}
			c.ahead, err = c.entries.next()
			if c.ended = errors.Is(err, io.EOF); err != nil && !c.ended {
				return nil, err
			}
		}
	}
	return found, nil
}
