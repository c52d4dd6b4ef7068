package hosted

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
)

// retryConflicts runs a step until it has nothing to write. Each write is thereby
// checked afterwards, so replicas converge even on a bucket whose conditional
// writes are not atomic.
func retryConflicts(step func() (wrote bool, _ error)) error {
	const maxRounds = 40
	for round := range maxRounds {
		switch wrote, err := step(); {
		case errors.Is(err, bucket.ErrConflict):
			time.Sleep(rand.N(time.Duration(round+1) * 10 * time.Millisecond))
		case err != nil || !wrote:
			return err
		}
	}
	return errors.New("too many deploys are changing the same metadata; the file is stored, so deploy again to list it")
}

// edit is a change to what a directory's two documents say. It starts from what they
// say already, so that its cost does not depend on what else the directory holds.
type edit struct {
	// isDone, if set, tells from the documents as they stand that there is nothing to do.
	isDone func(xml, json []byte) bool
	apply  func(*content) error
}

// update carries out an edit, and returns what the documents then say, or nil if it was done already.
func (c *change) update(dir layout.Path, e edit) (result *content, _ error) {
	xmlPath, err := dir.Child(layout.MavenMetadata)
	if err != nil {
		return nil, errBadName
	}
	jsonPath, _ := dir.Child(layout.RepoMetadata) // it is no longer
	defer c.lock(dir)()
	err = retryConflicts(func() (bool, error) {
		// The documents are read before any listing, so a write that passes its
		// condition is based on a listing at least as new as theirs.
		oldXML, xmlTag, xmlErr := c.read(c.ctx, xmlPath.String())
		oldJSON, jsonTag, jsonErr := c.read(c.ctx, jsonPath.String())
		if err := errors.Join(xmlErr, jsonErr); err != nil || e.isDone != nil && e.isDone(oldXML, oldJSON) {
			return false, err
		}
		result = contentOf(dir, oldXML, oldJSON)
		if isSnapshotDir(dir) {
			if result.snapshot, err = c.updateSnapshot(dir, oldXML); err != nil {
				return false, err
			}
		}
		if e.apply != nil {
			if err := e.apply(result); err != nil {
				return false, err
			}
		}
		nextXML, nextJSON, err := result.render(oldXML, oldJSON)
		if err != nil {
			return false, err
		}
		wroteXML, err := c.write(xmlPath, oldXML, xmlTag, nextXML)
		if err != nil {
			return false, err
		}
		wroteJSON, err := c.write(jsonPath, oldJSON, jsonTag, nextJSON)
		if err == nil && result.uploaded != nil {
			return false, nil // insisting on its keys could undo a later upload
		}
		return wroteXML || wroteJSON, err
	})
	// This is under the lock, since the next request may find its work done, and answer or prune at once.
	return result, errors.Join(err, c.announce())
}

// write replaces a document if it differs, and removes it if next is nil.
func (c *change) write(path layout.Path, old []byte, etag string, next []byte) (wrote bool, _ error) {
	if !bytes.Equal(old, next) && !slices.Contains(c.paths, path) {
		c.paths = append(c.paths, path)
	}
	return c.store(path.String(), old, etag, next, &note{})
}

// store is write for any name. n, which it completes, is nil for a file that no client
// reads, and that needs no checksums beside it.
func (c *change) store(name string, old []byte, etag string, next []byte, n *note) (wrote bool, _ error) {
	if bytes.Equal(old, next) {
		return false, nil
	} else if next == nil {
		return true, c.tree.remove(c.ctx, name)
	}
	staging := c.staging
	if c.freeing {
		staging = staging.unbounded()
	}
	file, err := staging.stage(bytes.NewReader(next))
	if err != nil {
		return false, err
	}
	defer file.discard()
	if n != nil {
		n.describe(file.sums)
	}
	return true, c.tree.put(c.ctx, name, file, n, bucket.Condition{Absent: etag == "", ETag: etag})
}
