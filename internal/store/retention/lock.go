package retention

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"sync"
	"time"

	"repoproxy/internal/store/bucket"
	"repoproxy/proxy"
)

const (
	lockName = "lock"
	// lockTime is how long the lock of a replica that was killed holds up the others.
	lockTime = time.Minute
)

// lockHolder is the text of the lock in the bucket.
type lockHolder struct {
	ID      string    `json:"id"`
	Host    string    `json:"host"`
	Renewed time.Time `json:"renewed"`
}

func errBusy(where string) error {
	return &proxy.Error{Status: http.StatusConflict, Message: "another prune is running " + where + "; try again when it has ended"}
}

// exclusively runs a step after any other on this server, and not while one runs on another replica. The step's context ends if the lock is lost.
func (s *Service) exclusively(ctx context.Context, step func(context.Context) error) error {
	s.removing.Lock()
	defer s.removing.Unlock()
	if s.Bucket == nil {
		return step(ctx)
	} else if err := s.renewLock(ctx); err != nil {
		return err
	}
	held, lose := context.WithCancelCause(ctx)
	defer lose(nil)
	// The lock outlasts ctx, since a step that is interrupted still has to finish what it has begun.
	ctx = context.WithoutCancel(ctx)
	ended, lost := make(chan struct{}), false
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for !lost {
			select {
			case <-ended:
				return
			case <-time.After(lockTime / 4):
			}
			if err := s.renewLock(ctx); err != nil {
				lost = true
				lose(fmt.Errorf("could not keep other replicas from pruning: %w", err))
			}
		}
	})
	err := step(held)
	close(ended)
	if renewing.Wait(); !lost {
		_ = s.Bucket.Delete(ctx, lockName) // or else it runs out
	}
	return err
}

// renewLock takes the lock if it is free, has run out, or is this replica's, perhaps from before a crash.
func (s *Service) renewLock(ctx context.Context) error {
	text, object, err := s.Bucket.Read(ctx, lockName)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	var holder lockHolder
	if json.Unmarshal(text, &holder) == nil && holder.ID != s.record.ID && s.Now().Sub(holder.Renewed) < lockTime {
		return errBusy(fmt.Sprintf("on replica %s (%s), or was killed there less than a minute ago", holder.ID, holder.Host))
	}
	text, _ = json.Marshal(lockHolder{s.record.ID, s.record.Host, s.Now().UTC()}) // it has only plain fields
	if err = s.Bucket.Write(ctx, lockName, text, bucket.Condition{Absent: object.ETag == "", ETag: object.ETag}); errors.Is(err, bucket.ErrConflict) {
		return errBusy("on another replica")
	}
	return err
}
