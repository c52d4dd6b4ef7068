package bundle

import (
	"context"
	"errors"
	"io"
	"os"

	"repoproxy/cache"
)

// ErrNotBundle matches the error for a file that does not even start like a bundle.
var ErrNotBundle = errors.New("not a repoproxy bundle")

// Contents returns the files and absences that a packed bundle's manifest lists. It checks the manifest only.
func Contents(ctx context.Context, name string) (keys []cache.Key, _ error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	a, err := openArchive(ctx, file)
	if _, refused := errors.AsType[*RefusedError](err); refused {
		return nil, ErrNotBundle
	} else if err != nil {
		return nil, err
	}
	entries, err := readManifest(a.tar)
	if err != nil {
		return nil, err
	}
	err = entries.each(func(e entry) error {
		if !e.Merged {
			keys = append(keys, cache.Key{Upstream: e.Upstream, Path: e.Path})
		}
		return nil
	})
	return keys, err
}

// WriteEmpty writes a bundle that holds nothing.
func WriteEmpty(ctx context.Context, to io.Writer, tag string) error {
	scratch, err := tempScratch()
	if err != nil {
		return err
	}
	defer scratch.Close()
	entries, err := writeManifest(scratch, tag)
	if err != nil {
		return err
	}
	manifest, err := entries.finish()
	if err != nil {
		return err
	}
	return writeBundle(ctx, to, manifest, nil)
}
