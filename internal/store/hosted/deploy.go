package hosted

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/store/bucket"
	"repoproxy/merge"
	"repoproxy/proxy"
	"repoproxy/upstream"
)

func refuse(status int, format string, args ...any) *proxy.Error {
	return &proxy.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

var (
	errBadName = refuse(http.StatusBadRequest, "this server's filesystem cannot hold a file of that name")
	errClash   = refuse(http.StatusConflict, "a file and a directory cannot share a name; an admin can remove a file that is in the way with 'repoproxy delete PATH'")
)

// Upload is one file on its way in.
type Upload struct {
	Path layout.Path
	Body io.Reader
	By   string
	// Sums are those that the client declared, in hex.
	Sums map[checksum.Algorithm]string
	// Merged is the format of a document that is merged across upstreams.
	Merged *merge.Format
	// KeepSnapshots is how many builds of a snapshot stay, or zero for all.
	KeepSnapshots int
	// SendsMetadata says that the client ends each deploy with metadata, so that files
	// without a POM need not be taken for all that there will be.
	SendsMetadata bool
	// AsksFirst says that the client uploads only what a HEAD request has not found.
	AsksFirst bool
	// MayDeploy, if set, says for which projects' directories the uploader speaks in a group's metadata.
	MayDeploy func(project layout.Path) bool
}

// Deploy stores an upload durably and brings the metadata up to date. created is
// false if the repository had the same already. A refusal is a *proxy.Error.
func (r *Repository) Deploy(ctx context.Context, u Upload) (created bool, err error) {
	switch kind := u.Path.Kind(); {
	case kind == layout.Directory || isHidden(u.Path.String()):
		return false, refuse(http.StatusBadRequest, "deploy to a file's path, in which no name starts with a dot")
	case kind == layout.Checksum:
		return false, r.checkSidecar(ctx, u)
	}
	began := time.Now()
	defer r.beginUpload(ctx, u.Path)()
	file, err := r.staging.stage(u.Body)
	if err != nil {
		return false, err
	}
	defer file.discard()
	for a, declared := range u.Sums {
		if actual := file.sums.Hex(a); actual != declared {
			return false, refuse(http.StatusBadRequest, "the request gives the %s %s, but its body has %s", a, declared, actual)
		}
	}
	// From here on a client that hangs up must not leave the metadata behind the files.
	ctx = context.WithoutCancel(ctx)
	c := &change{Repository: r, ctx: ctx, sendsMetadata: u.SendsMetadata, keepSnapshots: u.KeepSnapshots, mayDeploy: u.MayDeploy}
	if u.Merged != nil {
		created, err = true, c.putDocument(u, file)
	} else {
		created, err = c.putArtifact(u, file, began)
	}
	return created, errors.Join(err, c.announce())
}

// change is one deploy or deletion, and the paths that it has touched.
type change struct {
	*Repository
	ctx   context.Context
	paths []layout.Path

	// arrived is the file that was uploaded. announced is the build that uploaded metadata
	// is about, and mentioned are the others that it names.
	arrived   file
	announced string
	mentioned []string
	// promised are the kinds of main file that it lists for the announced build.
	promised []string
	// dated are the entries of imported metadata, whose dates another server has set.
	dated []fileXML
	// leaving are the files that are about to be deleted.
	leaving []layout.Path
	// freeing is set for a removal, which goes on below cache.min_free.
	freeing bool
	// restored has come back from the trash.
	restored *restoration
	// adopting is set where files have come otherwise than by a deploy, and are all there is.
	adopting bool
	// migrating is the snapshot whose migrated files are to be published.
	migrating *migratedVersion
	// These are as in Upload.
	sendsMetadata bool
	keepSnapshots int
	mayDeploy     func(layout.Path) bool
}

// announce tells the read path of the changes so far.
func (c *change) announce() error {
	paths := c.paths
	if c.paths = nil; len(paths) == 0 {
		return nil
	}
	return c.Changed(c.name, paths)
}

func (c *change) putArtifact(u Upload, file *staged, began time.Time) (created bool, err error) {
	if upstream.IsPlaceholder(u.Path.Name(), bufio.NewReader(io.NewSectionReader(file, 0, file.size))) {
		return false, refuse(http.StatusBadRequest, "%s is empty or a web page, and would never be served", u.Path.Name())
	}
	c.paths = append(c.paths, u.Path)
	when := bucket.Condition{Absent: u.Path.Kind() != layout.Snapshot}
	// Looking first spares the upload to a bucket, and the condition settles a race.
	existing, err := c.describe(c.ctx, u.Path)
	if err == nil && !when.Absent && existing.Sums != file.sums {
		err = c.dropSignatures(u.Path, began)
	}
	if err == nil && when.Absent && existing.Sums == file.sums && c.isDamaged(existing) {
		when = bucket.Condition{ETag: existing.etag}
	}
	if created = errors.Is(err, fs.ErrNotExist) || err == nil && !when.Absent; created {
		n := newNote(u.By, file.sums)
		n.MetadataFollows, n.AsksFirst = u.SendsMetadata, u.AsksFirst
		if err = c.tree.put(c.ctx, u.Path.String(), file, n, when); errors.Is(err, bucket.ErrConflict) {
			created = false
			existing, err = c.describe(c.ctx, u.Path)
		}
	}
	if err != nil {
		return false, err
	} else if !created && existing.Sums != file.sums {
		return false, refuse(http.StatusConflict, "%s is already deployed with other content, and a release never changes; deploy a new version, or have an admin delete this one", u.Path.Name())
	}
	if created && c.Bucket == nil && file.size > alwaysHashed { // its first reader need not wait for that again
		if stored, err := c.describe(c.ctx, u.Path); err == nil && stored.Sums == file.sums {
			c.hashed.Set(hashedKey{path: u.Path, etag: stored.etag}, file.sums)
		}
	}
	// This runs for a repeat too, which mends what a crash left undone.
	var inVersion bool
	if c.arrived, inVersion = parseFile(u.Path); !inVersion {
		c.projects.noteGroup(u.Path)
		return created, nil
	}
	c.projects.add(u.Path)
	// Readers must find the file before any metadata sends them to it.
	if err := c.announce(); err != nil {
		return created, err
	}
	return created, c.publish(u.Path.Dir())
}

// isDamaged reports whether a file no longer has the bytes that it was deployed with.
func (c *change) isDamaged(deployed File) bool {
	body, _, err := c.tree.open(c.ctx, deployed.Path.String())
	if err != nil {
		return true
	}
	defer body.Close()
	_, sums, err := digest(io.Discard, body)
	return err != nil || sums != deployed.Sums
}

var errLargeDocument = refuse(http.StatusRequestEntityTooLarge, "metadata may have at most %d MiB, with what it is merged with; nothing was changed", maxDocument>>20)

func errUnreadable(err error) error {
	return refuse(http.StatusBadRequest, "unreadable metadata: %v", err)
}

func (c *change) putDocument(u Upload, file *staged) error {
	if file.size > maxDocument {
		return errLargeDocument
	}
	document := make([]byte, file.size)
	_, err := io.ReadFull(file, document)
	if err != nil {
		return err
	} else if u.Merged.Cost(document) > merge.MaxCost {
		return errLargeDocument
	}
	if *u.Merged == merge.MavenMetadata {
		return c.acceptMetadata(u.Path.Dir(), document)
	}
	if document, err = u.Merged.Merge(document); err != nil {
		return errUnreadable(err)
	}
	if *u.Merged == merge.RepoMetadata {
		_, err := c.update(u.Path.Dir(), edit{apply: func(now *content) error { now.uploaded = document; return nil }})
		return err
	}
	defer c.lock(u.Path.Dir())()
	return retryConflicts(func() (bool, error) {
		old, etag, err := c.read(c.ctx, u.Path.String())
		if err != nil {
			return false, err
		}
		next := document
		if u.Merged.Check(old) == nil {
			next, err = u.Merged.Merge(document, old)
		}
		if err != nil || !fits(*u.Merged, next) {
			return false, errLargeDocument
		}
		return c.write(u.Path, old, etag, next)
	})
}

// fits leaves room for the versions and projects that later deploys add to a document.
func fits(format merge.Format, document []byte) bool {
	return len(document) <= maxDocument && format.Cost(document) <= merge.MaxCost*3/4
}
