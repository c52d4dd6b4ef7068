package cache

import (
	"fmt"
	"os"
	"path/filepath"
)

// damagedFile, in the index's directory, has the next start set the index aside.
// It holds the cause, of which a compaction may have left no other trace.
const damagedFile = "DAMAGED"

// damageError matches ErrNoSpace, since callers must carry on as on a full disk.
type damageError struct{ cause error }

func (e *damageError) Is(target error) bool { return target == ErrNoSpace }

func (e *damageError) Error() string {
	return fmt.Sprintf("the index is damaged (%v), so the cache is out of use; restart repoproxy, which sets the index aside and starts with an empty cache", e.cause)
}

// Err returns nil unless the index was found damaged since Open. From then on every
// lookup misses, and every scan and write fails with this error, which matches
// ErrNoSpace. The index is replaced only by the next Open, because the owners of
// Tables keep state that would not match an empty one.
func (s *Store) Err() error { return s.index.err() }

func (x *index) err() error {
	if damage := x.damage.Load(); damage != nil {
		return damage
	}
	return nil
}

func (x *index) markDamaged(cause error) error {
	x.marking.Do(func() {
		damage := &damageError{cause}
		x.log.Error(damage.Error())
		file, err := os.OpenFile(filepath.Join(x.dir, damagedFile), os.O_WRONLY|os.O_CREATE|os.O_SYNC, 0o600)
		if err == nil {
			_, _ = file.WriteString(cause.Error()) // an empty file does as well
			err = file.Close()
		}
		if err != nil {
			x.log.Error("could not mark the index as damaged; delete it before the restart", "index", x.dir, "error", err)
		}
		x.damage.Store(damage)
		// Nothing can be removed any more, so the memory tier would miss a deploy.
		for i := range x.versions.counts {
			x.versions.counts[i].Add(1)
		}
	})
	return x.err()
}
