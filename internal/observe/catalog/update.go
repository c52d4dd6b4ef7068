package catalog

import (
	"cmp"
	"slices"
	"strings"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
)

// maxSignature is far above an armoured signature's size.
const maxSignature = 8 << 10

// stored is a file that a version has.
type stored struct {
	repository string
	path       layout.Path
	record     cache.Record
	read       func() ([]byte, error)
	// deployed is set for a file of a hosted repository, and by if its deployer is known.
	deployed bool
	by       string
}

// filesOf lists the files in a version's directory, by name.
func (w *worker) filesOf(id ID) (files []stored, _ error) {
	if w.isHosted(id.Repository) {
		return w.deployedFiles(id)
	}
	err := w.store.Files(id.Dir(), func(key cache.Key, record cache.Record) bool {
		if in, path, ok := locate(key); ok && in == id {
			files = append(files, stored{repository: key.Upstream, path: path, record: record, read: func() ([]byte, error) { return w.store.Read(key, record) }})
		}
		return true
	})
	return files, err
}

// update makes the catalog's entries for a version agree with its files.
func (w *worker) update(id ID, requested []string, redo bool) error {
	files, err := w.filesOf(id)
	if err != nil {
		return err
	}
	old := map[string]Artifact{}
	if err := w.artifacts.Scan(id.key(), func(_ string, a Artifact) bool { old[a.Name] = a; return true }); err != nil {
		return err
	}
	var batch cache.Batch
	w.forgetUnstored(id, requested, files)
	var artifacts []Artifact
	changed := redo
	for _, file := range files {
		if _, isSignature := file.path.Signed(); isSignature {
			continue
		}
		was, existed := old[file.path.Name()]
		delete(old, was.Name)
		a := describe(file, files, was)
		a.Requested = was.Requested || slices.Contains(requested, a.Name)
		changed = changed || !a.Updated.Equal(was.Updated)
		if artifacts = append(artifacts, a); a.SHA256 != was.SHA256 {
			changed = true
			if existed {
				w.indexDigests(&batch, id, was, false)
			}
		}
		if redo || a.SHA256 != was.SHA256 {
			w.indexDigests(&batch, id, a, true)
		}
		if !a.equal(was) {
			w.artifacts.SetIn(&batch, id.key()+a.Name, a)
		}
	}
	if w.outage != nil {
		return w.outage
	}
	for _, gone := range old {
		changed = true
		w.indexDigests(&batch, id, gone, false)
		w.artifacts.DeleteIn(&batch, id.key()+gone.Name)
	}
	// A version is written before its artifacts and removed after them, so that a
	// crash in between leaves a difference for the next start to find.
	if len(artifacts) == 0 {
		err = w.store.Apply(&batch)
	}
	if err == nil {
		err = w.updateVersion(id, files, artifacts, changed)
	}
	if err == nil {
		err = w.store.Apply(&batch)
	}
	if err != nil || !changed {
		return err
	}
	return w.wakeWaiting(id)
}

// forgetUnstored lets the next request count for a file that was served but is
// not in the cache, since it has gone or is still on its way.
func (c *Catalog) forgetUnstored(id ID, requested []string, files []stored) {
	for _, name := range requested {
		if slices.ContainsFunc(files, func(s stored) bool { return s.path.Name() == name }) {
			continue
		}
		key := id.file(name)
		c.slot(key).Store(0)
		if record, ok := c.store.Get(key); ok && !record.Absent && !c.isHosted(id.Repository) { // it has just arrived
			c.enqueue(key, true)
		}
	}
}

func (a Artifact) equal(other Artifact) bool {
	sameTimes := a.Created.Equal(other.Created) && a.Updated.Equal(other.Updated)
	a.Created, a.Updated = other.Created, other.Updated
	return sameTimes && a == other
}

func describe(file stored, siblings []stored, was Artifact) Artifact {
	project, _ := file.path.Project()
	if exact, ok := file.path.Coordinates(); ok {
		project = exact
	}
	r := file.record
	a := Artifact{
		Name: file.path.Name(), Version: project.Version, Classifier: project.Classifier, Extension: project.Extension, Size: r.Size,
		MD5: r.Sums.Hex(checksum.MD5), SHA1: r.Sums.Hex(checksum.SHA1), SHA256: r.Sums.Hex(checksum.SHA256), SHA512: r.Sums.Hex(checksum.SHA512),
		Created: cmp.Or(was.Created, r.Created), Updated: r.Created, Origin: Fetched,
	}
	if file.deployed && r.Created.Before(a.Created) { // a migration has given a file that was here its date
		a.Created = r.Created
	}
	if r.Imported {
		a.Origin = Imported
	} else if file.deployed {
		a.Origin, a.DeployedBy = Deployed, file.by
	}
	if i := slices.IndexFunc(siblings, func(s stored) bool { return s.path.Name() == a.Name+".asc" }); i >= 0 && siblings[i].record.Size <= maxSignature {
		text, _ := siblings[i].read() // one that is gone leads to another update
		a.Signature = strings.ToValidUTF8(string(text), "\uFFFD")
	}
	return a
}

// digestStart is how many hex digits of a digest are indexed.
const digestStart = 12

func (a Artifact) digests() []string { return []string{a.MD5, a.SHA1, a.SHA256, a.SHA512} }

func (c *Catalog) indexDigests(batch *cache.Batch, id ID, a Artifact, present bool) {
	for _, digest := range a.digests() {
		if key := digest[:digestStart] + id.key() + a.Name; present {
			c.digests.SetIn(batch, key, true)
		} else {
			c.digests.DeleteIn(batch, key)
		}
	}
}

// updateVersion rewrites a version's facts and references if its files or its
// watched inputs changed.
func (w *worker) updateVersion(id ID, files []stored, artifacts []Artifact, changed bool) error {
	was, existed := w.versions.Get(id.key())
	if !changed && existed == (len(artifacts) > 0) && was.Stamp == w.stamp(was.Watched, id.Repository) {
		return nil
	}
	var batch cache.Batch
	for project := range was.references() {
		w.references.DeleteIn(&batch, project+id.key())
	}
	for _, input := range was.Watched {
		w.waiting.DeleteIn(&batch, waitKey(input.Group, input.Artifact, input.Version)+id.key())
	}
	if len(artifacts) == 0 {
		w.lenders.DeleteIn(&batch, id.key())
		w.versions.DeleteIn(&batch, id.key())
		w.texts.DeleteIn(&batch, id.key())
		return w.store.Apply(&batch)
	}
	if !w.store.Storing() {
		return cache.ErrNoSpace // before the POM is read in vain
	}
	v, lenders := w.read(id, files)
	if w.outage != nil {
		return w.outage
	}
	if len(lenders) > 0 {
		w.lenders.SetIn(&batch, id.key(), lenders)
	} else if _, had := w.lenders.Get(id.key()); had {
		w.lenders.DeleteIn(&batch, id.key())
	}
	for _, a := range artifacts {
		if v.Created.IsZero() || a.Created.Before(v.Created) {
			v.Created = a.Created
		}
		if a.Updated.After(v.Updated) {
			v.Updated = a.Updated
		}
	}
	for project, references := range v.references() {
		w.references.SetIn(&batch, project+id.key(), references)
	}
	for _, input := range v.Watched {
		w.waiting.SetIn(&batch, waitKey(input.Group, input.Artifact, input.Version)+id.key(), true)
	}
	w.texts.SetIn(&batch, id.key(), v.searchText())
	w.versions.SetIn(&batch, id.key(), v)
	return w.store.Apply(&batch)
}

func waitKey(group, artifact, version string) string {
	return keyOf(group, artifact, layout.BaseVersion(version))
}

// wakeWaiting queues the versions that watch this one's POM.
func (w *worker) wakeWaiting(id ID) error {
	prefix := waitKey(id.Group, id.Artifact, id.Version)
	return w.waiting.Scan(prefix, func(key string, _ bool) bool {
		waiter, _ := idOf(key[len(prefix):])
		w.enqueue(waiter.file(waiter.Artifact+"-"+waiter.Version+".pom"), false)
		return true
	})
}
