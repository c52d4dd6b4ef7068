package transfer

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"sync"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/api"
	"repoproxy/merge"
)

// Check compares the two servers, and changes no file. The new one verifies each file, and is asked
// for each list at the URL that a build would use. It is safe to switch if there is no error and no problem.
func Check(ctx context.Context, options Options) (Report, error) {
	c := &checker{samples: map[Pair][]sample{}}
	return start(ctx, options, c.checkRepository, c.checkRoutes)
}

// checker has what a Check keeps from one repository to the next.
type checker struct {
	mu      sync.Mutex
	samples map[Pair][]sample
}

func (c *checker) checkRepository(j *job) error {
	lists := &versionLists{job: j, versions: map[layout.Path][]string{}}
	err := j.eachBatch(func(dirs []*directory) error {
		files := filesOf(dirs)
		if _, err := j.compare(files, true); err != nil {
			return err
		}
		// Asking for every small file as a build would could push the builds' own out of the server's caches.
		files[0].Held.Sound = false
		each(j, files, func(e *entry) {
			same := j.checkFile(e)
			j.report.count(j.counts, func(c *Counts) {
				if c.done++; same {
					c.Same++
				} else if e.Held.Pruned {
					c.Pruned++
				}
			})
			if same {
				c.offerSample(j.Pair, e)
			}
		})
		each(j, slices.DeleteFunc(dirs, func(d *directory) bool { return !d.isVersion() }), lists.noteVersion)
		return nil
	})
	if err == nil {
		each(j, slices.Collect(maps.Keys(j.files.projects)), lists.checkProject)
		each(j, j.files.pluginGroups(), j.checkPrefixes)
	}
	return err
}

// checkFile reports whether a build gets the same from both servers, and otherwise why not.
func (j *job) checkFile(e *entry) (same bool) {
	switch {
	case e.Merged:
		return j.checkDocument(e)
	case e.Refusal != "":
		j.problem(Refused, e.Path, "%s would never serve it: %s", j.To, e.Refusal)
	case e.Held.Pruned:
	case e.wasDeleted():
		j.problem(Missing, e.Path, "it has been deleted on the new server; 'repoproxy restore' brings it back, and --skip accepts that")
	case !e.isHeld():
		j.problem(Missing, e.Path, "the new server lacks it; run 'repoproxy migrate files'")
	default:
		return j.checkHeld(e)
	}
	return false
}

func (j *job) checkHeld(e *entry) (same bool) {
	var err error
	if !e.matches() {
		err = j.describe(e)
	}
	if err == nil && !e.matches() && !e.differs() { // nothing but the bytes can tell
		err = j.fromSource(j.Source.Download(j.ctx, j.From, e.path, func(body io.Reader) error {
			hash := checksum.SHA256.New()
			_, err := io.Copy(hash, body)
			e.Sums[checksum.SHA256] = hex.EncodeToString(hash.Sum(nil))
			return err
		}))
	}
	switch {
	case err != nil:
		j.problem(Failed, e.Path, "%v", err)
	case !e.differs() && e.Held.Damaged:
		j.problem(Unserved, e.Path, "its stored copy is damaged; 'repoproxy delete' it and copy again")
	case !e.differs() && e.Held.Sound:
		return true
	case !e.differs():
		err := j.checkServed(j.ctx, j.To, e.path, e.Held.Sums[checksum.SHA1])
		if err != nil {
			j.problem(Unserved, e.Path, "%v; if its copy is damaged, 'repoproxy delete' it and copy again", err)
		}
		return err == nil
	case e.isSuperseded():
		j.noteSuperseded(e)
	case e.path.Kind() == layout.Snapshot && e.Held.Migrated:
		j.problem(Missing, e.Path, "the old server has a later one; run 'repoproxy migrate files'")
	default:
		j.conflict(e)
	}
	return false
}

func repositoryPath(repository string, path layout.Path) string {
	return "/repository/" + url.PathEscape(repository) + "/" + layout.Escape(path.String())
}

// checkServed makes the new server find and verify a file as it would for a build, without sending it.
func (r *run) checkServed(ctx context.Context, repository string, path layout.Path, sha1 string) error {
	var served string
	err := r.toTarget(ctx, func() error {
		response, err := r.Target.Do(ctx, http.MethodHead, repositoryPath(repository, path), nil, nil)
		if api.StatusOf(err) == http.StatusBadGateway { // damage, which no retry mends
			return final{errors.New("the new server answers 502")}
		} else if err != nil {
			return err
		}
		served = response.Header.Get("X-Checksum-Sha1")
		return response.Body.Close()
	})
	if err == nil && served != sha1 {
		return errOtherBytes
	}
	return err
}

// readNew returns a document as the new server gives it to a build, or nil if it has none. It reports its own failure.
func (j *job) readNew(path layout.Path) (document []byte, ok bool) {
	err := j.toTarget(j.ctx, func() error {
		response, err := j.Target.Do(j.ctx, http.MethodGet, repositoryPath(j.To, path), nil, nil)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		document, err = io.ReadAll(io.LimitReader(response.Body, maxDocument))
		return err
	})
	if ok = err == nil || api.StatusOf(err) == http.StatusNotFound; !ok {
		j.problem(Unserved, path.String(), "%v", err)
	}
	return document, ok
}

func (j *job) checkDocument(e *entry) bool {
	same, ok := j.hasDocument(e)
	if ok && !same {
		j.problem(Missing, e.Path, "the new server's lacks some of the old server's entries; run 'repoproxy migrate files'")
	}
	return same
}

// hasDocument takes a merged document to be there if merging the old server's would add nothing. It reports its own failure.
func (j *job) hasDocument(e *entry) (same, ok bool) {
	format := merge.JSON
	if e.Path == layout.ArchetypeCatalog {
		format = merge.ArchetypeCatalog
	}
	old, err := j.readOld(j.From, e.path)
	if err != nil {
		j.problem(Failed, e.Path, "%v", err)
		return false, false
	}
	document, ok := j.readNew(e.path)
	if !ok {
		return false, false
	}
	alone, _ := format.Merge(document) // no document merges to nothing
	both, err := format.Merge(document, old)
	return err == nil && bytes.Equal(alone, both), true
}
