package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dgraph-io/badger/v4"
)

// Damage is a cached file whose body is missing or altered.
type Damage struct {
	Upstream string `json:"upstream"`
	Path     string `json:"path"`
	Problem  string `json:"problem"`
	// Removed is set if it was dropped, so that the next request fetches it again.
	Removed bool `json:"removed"`
}

// Verify rehashes every body, calling report for each file with its damage, or
// nil. With repair it drops damaged files, and sweeps blobs that no record needs.
// It checks the index first, and fails if that is damaged; see Err.
func (s *Store) Verify(ctx context.Context, repair bool, report func(Record, *Damage)) (orphans int64, err error) {
	if err := s.index.checkAll(ctx); err != nil {
		return 0, err
	}
	if err := s.index.view(s.index.checkCount); err != nil {
		return 0, err
	}
	walkErr := s.Files("", func(key Key, record Record) bool {
		problem := s.rehash(record)
		if problem == nil {
			report(record, nil)
			return ctx.Err() == nil
		}
		if now, ok := s.Get(key); !ok || now.Sums != record.Sums {
			return true // evicted or replaced meanwhile
		}
		damage := &Damage{Upstream: key.Upstream, Path: key.Path, Problem: problem.Error()}
		damage.Removed = repair && errors.Is(s.dropIfDamaged(key, record, problem), ErrGone)
		report(record, damage)
		return ctx.Err() == nil
	})
	if err = errors.Join(walkErr, ctx.Err()); err == nil && repair {
		return s.sweepOrphans(ctx)
	}
	return 0, err
}

// checkCount finds a loss that has left no bad block behind.
func (x *index) checkCount(txn *badger.Txn) error {
	var files int64
	err := iterate(txn, []byte{prefixFile}, func(it *badger.Iterator) error {
		for it.Rewind(); it.Valid(); it.Next() {
			files++
		}
		return nil
	})
	value, _ := x.getIn(txn, []byte{prefixUsage})
	if stored := decodeUsage(value).Files; err == nil && files != stored {
		return x.markDamaged(fmt.Errorf("it lists %d files, and should list %d", files, stored))
	}
	return cmp.Or(x.err(), err)
}

func (s *Store) rehash(record Record) error {
	if record.Size <= maxInline {
		_, err := s.read(record)
		return err
	}
	file, err := s.root.Open(blobName(record.Sums.SHA256))
	if err != nil {
		return err
	}
	defer file.Close()
	if err = hashFile(file, record); err != nil {
		s.verified.forget(record.Sums.SHA256)
	}
	return err
}
