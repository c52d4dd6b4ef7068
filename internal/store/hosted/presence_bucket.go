package hosted

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"sync/atomic"
	"time"

	"repoproxy/internal/store/bucket"
)

// presenceTTL is how long a repository that was seen to have objects is taken to have them still.
const presenceTTL = 10 * time.Second

// bucketPresence tells a repository's place in a bucket from a wrong or a wiped one, by
// the record in this server's data directory. Any replica may delete the last file, so
// the one that does leaves a mark beside the repository.
type bucketPresence struct {
	*presence
	// all holds every repository, and name is this one's.
	all  *bucket.Bucket
	name string

	seen atomic.Int64 // when it last had an object, in Unix nanoseconds
	lost atomic.Bool
}

func (p *bucketPresence) emptiedMark() string { return "." + p.name + ".emptied" }

// isDue reports whether an absence can be believed only after a check.
func (p *bucketPresence) isDue() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.hasFiles && time.Since(time.Unix(0, p.seen.Load())) > presenceTTL
}

// note records whether there are objects. A record that cannot be saved is tried again next time.
func (p *bucketPresence) note(hasFiles bool) {
	p.lost.Store(false)
	if hasFiles {
		p.seen.Store(time.Now().UnixNano())
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.hasFiles != hasFiles {
		_ = p.save(hasFiles)
	}
}

// check fails unless the repository has objects, or was emptied by deletions.
func (p *bucketPresence) check(ctx context.Context) error {
	found, err := hasObjects(ctx, p.all.Folder(p.name))
	if err == nil && !found {
		mark, _, failure := p.all.Get(ctx, p.emptiedMark())
		if errors.Is(failure, fs.ErrNotExist) {
			p.lost.Store(true)
			return p.outage()
		} else if err = failure; err == nil {
			err = mark.Close()
		}
	}
	if err == nil {
		p.note(found)
	}
	return err
}

// outage is the result of the latest check.
func (p *bucketPresence) outage() error {
	if !p.lost.Load() {
		return nil
	}
	return &lostError{state: "had files and is empty", root: p.all.Folder(p.name).String(), record: p.record}
}

// deleted follows a deletion.
func (p *bucketPresence) deleted(ctx context.Context) error {
	found, err := hasObjects(ctx, p.all.Folder(p.name))
	if found || err != nil {
		return err
	}
	p.note(false)
	text := []byte("An admin has deleted this repository's last file.\n")
	sum := sha256.Sum256(text)
	return p.all.Put(ctx, p.emptiedMark(), bytes.NewReader(text), int64(len(text)), hex.EncodeToString(sum[:]), "", bucket.Condition{})
}
