// Package hosted keeps the files that users deploy. They exist nowhere else, so
// they lie outside the cache, as a plain Maven tree on disk or in a bucket. The
// read path sees a repository as one more Source.
package hosted

import (
	"errors"
	"fmt"
	"hash/maphash"
	"log/slog"
	"os"
	"path/filepath"
	"sync"

	"github.com/maypok86/otter/v2"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/platform"
	"repoproxy/internal/store/bucket"
	"repoproxy/upstream"
)

// Options configure Repositories.
type Options struct {
	// Dir holds a folder for each repository, and uploads in progress. A directory beside
	// it records which folders there should be.
	Dir string
	// Bucket, if set, holds the repositories instead, and TrashBucket what is removed from them.
	Bucket, TrashBucket *bucket.Bucket
	// Store shares its disk with Dir, and caches what is read from the Bucket.
	Store *cache.Store
	// Changed is called, before a deploy or a deletion is acknowledged, with the
	// paths that it changed.
	Changed func(repository string, paths []layout.Path) error
	Logger  *slog.Logger
}

// Repositories is all the hosted repositories. It is safe for concurrent use.
type Repositories struct {
	Options

	mu  sync.Mutex
	all map[string]*Repository
}

const (
	// uploadsDir, in Options.Dir, holds uploads in progress. No repository can have this name.
	uploadsDir = "+uploads"
	// volumeUploadsDir does so in a repository's folder that is a filesystem of its own.
	volumeUploadsDir = ".uploads"
)

// Open sweeps the uploads that a crash left.
func Open(opts Options) (*Repositories, error) {
	return &Repositories{Options: opts, all: map[string]*Repository{}}, sweep(filepath.Join(opts.Dir, uploadsDir))
}

// Repository is one hosted repository. It is safe for concurrent use.
type Repository struct {
	*Repositories
	name    string
	tree    tree
	trash   trashStore
	staging staging

	// dirs serialise this server's work on a directory's metadata.
	seed maphash.Seed
	dirs [64]sync.Mutex

	projects projects
	health   health
	uploads  uploads
	// hashed has the sums that files were found to have, so that each is read for them once.
	hashed *otter.Cache[hashedKey, checksum.Sums]
}

// hashedKey has checksums set for a file without a note, whose checks depend on that.
type hashedKey struct {
	path      layout.Path
	etag      string
	checksums upstream.Checksums
}

// Get returns the repository of that name, and creates it if it is new. It refuses to
// open one whose folder is lost; once open, such a one has an outage.
func (r *Repositories) Get(name string) (*Repository, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known := r.all[name]; known != nil {
		return known, nil
	}
	if err := r.Check(name); err != nil {
		return nil, err
	}
	repository := &Repository{Repositories: r, name: name, seed: maphash.MakeSeed()}
	repository.hashed = otter.Must(&otter.Options[hashedKey, checksum.Sums]{
		MaximumSize: 1 << 14, Executor: func(maintain func()) { maintain() }, // no goroutines to own
	})
	if err := repository.openTree(); err != nil {
		return nil, err
	}
	r.all[name] = repository
	return repository, nil
}

func (r *Repository) openTree() error {
	p, known, err := readPresence(r.Dir, r.name)
	if err != nil {
		return err
	}
	r.staging = staging{dir: filepath.Join(r.Dir, uploadsDir), hasRoom: r.Store.HasRoom}
	if err := os.MkdirAll(r.staging.dir, 0o755); err != nil {
		return fmt.Errorf("%s cannot be used; if it is on another volume, mount that: %w", r.Dir, err)
	}
	if r.Bucket != nil {
		r.tree = objects{r.Bucket.Folder(r.name), &bucketPresence{presence: p, all: r.Bucket, name: r.name}}
		r.trash = bucketTrash{r.TrashBucket.Folder(r.name)}
	} else if err := os.MkdirAll(p.root, 0o755); err != nil {
		return err
	} else {
		f := &folder{root: p.root, presence: p}
		if r.staging.outage = f.outage; !r.staging.reaches(p.root) {
			r.staging.dir = filepath.Join(p.root, volumeUploadsDir)
			if err := sweep(r.staging.dir); err != nil {
				return err
			}
		}
		r.tree, r.trash, f.staging = f, folderTrash{f}, r.staging
	}
	// A bucket's repository has a record too, so that losing cache.shared does not empty it.
	if !known && !p.hasFiles {
		if err := errors.Join(platform.SyncDir(r.Dir), p.save(false)); err != nil { // a full disk must not prevent a start
			r.Logger.Warn("could not record a hosted repository, so its loss may go unnoticed", "repository", r.name, "error", err)
		}
	}
	if r.Bucket == nil {
		return forOperator(r.tree.outage()) // which records that it has files
	}
	return nil
}

func (r *Repository) lock(dir layout.Path) (unlock func()) {
	mu := &r.dirs[maphash.String(r.seed, dir.String())%uint64(len(r.dirs))]
	mu.Lock()
	return mu.Unlock
}
