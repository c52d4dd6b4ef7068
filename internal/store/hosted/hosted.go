// Package hosted keeps the files that users deploy. They exist nowhere else, so
// they lie outside the cache, as a plain Maven tree on disk or in a bucket. The
// read path sees a repository as one more Source.
package hosted

import (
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
	"repoproxy/internal/store/bucket"
	"repoproxy/upstream"
)

// Options configure Repositories.
type Options struct {
	// Dir holds a folder for each repository, and uploads in progress.
	Dir string
	// Bucket, if set, holds the repositories instead.
	Bucket *bucket.Bucket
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
	staging staging

	mu  sync.Mutex
	all map[string]*Repository
}

// Open sweeps the uploads that a crash left.
func Open(opts Options) (*Repositories, error) {
	r := &Repositories{Options: opts, all: map[string]*Repository{}}
	// No repository can have this name.
	r.staging = staging{filepath.Join(opts.Dir, "+uploads"), opts.Store.HasRoom}
	return r, os.RemoveAll(r.staging.dir)
}

// Repository is one hosted repository. It is safe for concurrent use.
type Repository struct {
	*Repositories
	name string
	tree tree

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

// Get returns the repository of that name, and creates it if need be.
func (r *Repositories) Get(name string) (*Repository, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known := r.all[name]; known != nil {
		return known, nil
	}
	root := filepath.Join(r.Dir, name)
	repository, needed := &Repository{Repositories: r, name: name, seed: maphash.MakeSeed()}, []string{r.staging.dir}
	repository.hashed = otter.Must(&otter.Options[hashedKey, checksum.Sums]{
		MaximumSize: 1 << 14, Executor: func(maintain func()) { maintain() }, // no goroutines to own
	})
	if r.Bucket == nil {
		repository.tree, needed = &folder{root: root, staging: r.staging}, append(needed, root)
	} else if local, _ := os.ReadDir(root); len(local) > 0 {
		return nil, fmt.Errorf("hosted repository %s has files in %s, which the bucket would hide; copy them to %s, then move the folder away", name, root, r.Bucket.Folder(name))
	} else {
		repository.tree = objects{r.Bucket.Folder(name)}
	}
	for _, dir := range needed {
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return nil, err
		}
	}
	r.all[name] = repository
	return repository, nil
}

func (r *Repository) lock(dir layout.Path) (unlock func()) {
	mu := &r.dirs[maphash.String(r.seed, dir.String())%uint64(len(r.dirs))]
	mu.Lock()
	return mu.Unlock
}
