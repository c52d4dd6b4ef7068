package hosted

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
	"repoproxy/merge"
)

// uploaded is a client's maven-metadata.xml or repo-metadata.json, normalised.
type uploaded struct {
	format   merge.Format
	document []byte
}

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

// refresh makes a directory's two documents agree with what lies in it. Versions
// and builds come from the files alone, so no client's view can lose one; of an
// upload, only what the files cannot say is kept.
func (c *change) refresh(dir layout.Path, upload *uploaded) error {
	xmlPath, err := dir.Child(layout.MavenMetadata)
	if err != nil {
		return errBadName
	}
	jsonPath, _ := dir.Child(layout.RepoMetadata) // it is no longer
	defer c.lock(dir)()
	return retryConflicts(func() (bool, error) {
		// The documents are read before the listing, so a write that passes its
		// condition is based on a listing at least as new as theirs.
		oldXML, xmlTag, xmlErr := c.read(c.ctx, xmlPath.String())
		oldJSON, jsonTag, jsonErr := c.read(c.ctx, jsonPath.String())
		if err := errors.Join(xmlErr, jsonErr); err != nil {
			return false, err
		}
		content, err := c.survey(dir, oldXML, oldJSON)
		if err != nil {
			return false, err
		}
		nextXML, nextJSON, err := content.render(oldXML, oldJSON, upload)
		if err != nil {
			return false, err
		}
		wroteXML, err := c.write(xmlPath, oldXML, xmlTag, nextXML)
		if err != nil {
			return false, err
		}
		wroteJSON, err := c.write(jsonPath, oldJSON, jsonTag, nextJSON)
		if err == nil {
			upload = nil // it is in; insisting on it could undo a later one
		}
		return wroteXML || wroteJSON, err
	})
}

// write replaces a document if it differs, and removes it if next is nil.
func (c *change) write(path layout.Path, old []byte, etag string, next []byte) (wrote bool, _ error) {
	if bytes.Equal(old, next) {
		return false, nil
	}
	if !slices.Contains(c.paths, path) {
		c.paths = append(c.paths, path)
	}
	if next == nil {
		return true, c.tree.remove(c.ctx, path.String())
	}
	file, err := c.staging.stage(bytes.NewReader(next))
	if err != nil {
		return false, err
	}
	defer file.discard()
	return true, c.tree.put(c.ctx, path.String(), file, newNote("", file.sums), bucket.Condition{Absent: etag == "", ETag: etag})
}

// survey finds out what a directory holds. It looks into a subdirectory only if
// the documents do not name it yet, or are in doubt.
func (c *change) survey(dir layout.Path, oldXML, oldJSON []byte) (content, error) {
	names, err := c.names(c.ctx, dir)
	if err != nil {
		return content{}, err
	}
	listed, _ := merge.Summarize(oldXML) // an unreadable one names nothing
	knownProjects := projectsIn(oldJSON)
	found := content{dir: dir, plugins: listed.Plugins, builds: buildsOf(dir, names)}
	for _, entry := range names {
		name, isDir := strings.CutSuffix(entry, "/")
		if !isDir {
			continue
		}
		isVersion, isProject := slices.Contains(listed.Versions, name), slices.Contains(knownProjects, name)
		below, _ := dir.Child(entry) // names has checked it
		if !isVersion && !isProject || c.doubts != nil && c.doubts(below) {
			if isVersion, isProject, err = c.classify(below); err != nil {
				return content{}, err
			}
		}
		if isVersion {
			found.versions = append(found.versions, name)
		} else if isProject {
			found.projects = append(found.projects, name)
		}
	}
	return found, nil
}

func (c *change) classify(dir layout.Path) (isVersion, isProject bool, _ error) {
	names, err := c.names(c.ctx, dir)
	for _, name := range names {
		path, _ := dir.Child(name) // names has checked it
		if _, inProject := path.Project(); inProject {
			return true, false, nil
		}
	}
	if err != nil || !slices.Contains(names, layout.MavenMetadata) {
		return false, false, err
	}
	document, _, err := c.read(c.ctx, dir.String()+layout.MavenMetadata)
	listed, _ := merge.Summarize(document)
	return false, len(listed.Versions) > 0, err
}

// prune removes a snapshot's builds beyond the newest keep. One whose POM has not
// arrived yet does not count, so a deploy in progress displaces nothing.
func (c *change) prune(dir layout.Path, keep int) error {
	if keep <= 0 {
		return nil
	}
	names, err := c.names(c.ctx, dir)
	if err != nil {
		return err
	}
	builds := buildsOf(dir, names)
	whole := wholeBuilds(builds)
	if len(whole) <= keep {
		return nil
	}
	var old []layout.Path
	for _, b := range builds {
		if b.compare(whole[len(whole)-keep]) < 0 {
			old = append(old, b.path)
		}
	}
	return c.removeFiles(old)
}
