package transfer

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/api"
	"repoproxy/merge"
)

// maxDocument bounds the metadata that is read into memory.
const maxDocument = 32 << 20

func filesOf(dirs []*directory) (files []*entry) {
	for _, d := range dirs {
		files = append(files, d.files...)
	}
	return files
}

// compare asks the new server what it has of some files.
func (j *job) compare(files []*entry, readBack bool) (result api.Comparison, _ error) {
	paths := make([]string, len(files))
	for i, e := range files {
		paths[i] = e.Path
	}
	err := j.toTarget(j.ctx, func() (err error) {
		result, err = j.Target.CompareMigrated(j.ctx, j.To, paths, readBack)
		return err
	})
	if api.StatusOf(err) == http.StatusForbidden {
		j.abort(err)
	} else if err == nil {
		for i, e := range files {
			e.Compared = result.Files[i]
		}
	}
	return result, err
}

func (e *entry) isHeld() bool { return len(e.Held.Sums) == len(e.Sums) }

func (e *entry) hasSums() bool { return e.Sums != [4]string{} }

// differs reports whether a held file has another checksum than the old server gives.
func (e *entry) differs() bool {
	return slices.ContainsFunc([]int{0, 1, 2, 3}, func(a int) bool { return e.Sums[a] != "" && e.Sums[a] != e.Held.Sums[a] })
}

// matches reports whether the checksums and the size prove a held file to be the same.
func (e *entry) matches() bool {
	return e.isHeld() && e.hasSums() && !e.differs() && (e.Size < 0 || e.Size == e.Held.Size)
}

// wasDeleted is false if it was other bytes that an admin deleted, as to end a conflict.
func (e *entry) wasDeleted() bool {
	return e.Held.Deleted != "" && (e.Sums[checksum.SHA1] == "" || e.Sums[checksum.SHA1] == e.Held.Deleted)
}

// isSuperseded is true of a plain snapshot file that was deployed to the new server after the old one's.
func (e *entry) isSuperseded() bool {
	return e.path.Kind() == layout.Snapshot && !e.Held.Migrated && !e.Modified.IsZero() && e.Held.At.After(e.Modified)
}

func (j *job) conflict(e *entry) {
	cause := "the new server has other bytes, which stay"
	if e.Held.Migrated {
		cause = "it has changed on the old server since it was copied, and a release never changes here"
	}
	j.problem(Conflict, e.Path, "%s; to take the old server's, run 'repoproxy delete --repository %s %s' and copy again", cause, j.To, e.Path)
}

// describe completes what the listing has said, if need be from a checksum file.
func (j *job) describe(e *entry) (err error) {
	if e.Brief {
		if e.File, err = j.Source.Describe(j.ctx, j.From, e.File); j.fromSource(err) != nil {
			return err
		}
	}
	for _, a := range [...]checksum.Algorithm{checksum.SHA1, checksum.SHA256, checksum.SHA512, checksum.MD5} {
		if sidecar, err := layout.Parse(e.Path + "." + a.String()); !e.hasSums() && err == nil && j.files.sidecars&(1<<a) != 0 {
			text, err := j.readOld(j.From, sidecar)
			if err != nil {
				return err
			}
			e.Sums[a], _ = checksum.Parse(a, text)
		}
	}
	return nil
}

// readOld returns a small file of the old server, or nil if there is none.
func (j *job) readOld(repository string, path layout.Path) (text []byte, _ error) {
	err := j.fromSource(j.Source.Download(j.ctx, repository, path, func(body io.Reader) (err error) {
		if text, err = io.ReadAll(io.LimitReader(body, maxDocument+1)); len(text) > maxDocument {
			return fmt.Errorf("it is larger than %d MiB", maxDocument>>20)
		}
		return err
	}))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return text, err
}

// oldMetadata reads the old server's maven-metadata.xml of a directory. One that is
// absent or unreadable says nothing. It reports its own failure.
func (j *job) oldMetadata(dir layout.Path) (said merge.Summary, document []byte, ok bool) {
	path, err := dir.Child(layout.MavenMetadata)
	if err != nil || j.skips(path.String()) {
		return said, nil, true
	}
	for range 3 { // an answer without a length can be cut short unnoticed
		if document, err = j.readOld(j.From, path); err != nil {
			j.problem(Failed, path.String(), "%v", err)
			return said, nil, false
		} else if document == nil {
			return said, nil, true
		} else if said, err = merge.Summarize(document); err == nil {
			return said, document, true
		}
	}
	j.note(LeftOut, path.String(), "the old server's metadata cannot be read, so only its files count: %v", err)
	return said, nil, true
}

// pluginGroups lists the directories whose metadata may give plugins' prefixes.
func (l *listing) pluginGroups() (dirs []layout.Path) {
	for dir := range l.groups {
		if l.metadata[dir] || len(l.metadata) == 0 { // a server may make its metadata without listing it
			dirs = append(dirs, dir)
		}
	}
	return dirs
}
