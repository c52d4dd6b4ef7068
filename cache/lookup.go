package cache

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dgraph-io/badger/v4"
)

// Get returns the file or the absence that is recorded for key.
func (s *Store) Get(key Key) (record Record, ok bool) {
	_ = s.index.view(func(txn *badger.Txn) error {
		record, ok = s.getIn(txn, key)
		return nil
	})
	return record, ok
}

func (s *Store) getIn(txn *badger.Txn, key Key) (Record, bool) {
	for _, prefix := range [...]byte{prefixFile, prefixAbsence} {
		if value, ok := s.index.getIn(txn, key.encode(prefix)); ok {
			return decodeRecord(value)
		}
	}
	return Record{}, false
}

// Files visits the files whose path starts with prefix, in order of path and
// then upstream, until visit returns false. The visitor may use the Store.
func (s *Store) Files(prefix string, visit func(Key, Record) bool) error {
	return s.walk(prefixFile, prefix, visit)
}

// Absences is like Files, for known absences.
func (s *Store) Absences(prefix string, visit func(Key, Record) bool) error {
	return s.walk(prefixAbsence, prefix, visit)
}

// walkAll visits the absences and then the files.
func (s *Store) walkAll(prefix string, visit func(Key, Record) bool) error {
	more := true
	err := s.Absences(prefix, func(key Key, record Record) bool { more = visit(key, record); return more })
	if err != nil || !more {
		return err
	}
	return s.Files(prefix, visit)
}

func (s *Store) walk(kind byte, prefix string, visit func(Key, Record) bool) error {
	if s.index.mode() == standIn {
		return fmt.Errorf("%w: the disk is too full to open the index; free some space", ErrNoSpace)
	}
	start := append([]byte{kind}, prefix...)
	return s.index.scan(start, start, func(key, value []byte) bool {
		record, ok := decodeRecord(value)
		return !ok || visit(decodeKey(key), record)
	})
}

// Children lists what lies directly in dir, which is empty or ends in a slash,
// counting only the files that visible accepts. Subdirectories end in a slash.
func (s *Store) Children(dir string, visible func(Key) bool) (names []string, err error) {
	prefix := append([]byte{prefixFile}, dir...)
	x, rest := s.index, under(prefix)
	err = x.view(func(txn *badger.Txn) error {
		err := iterate(txn, prefix, func(it *badger.Iterator) error {
			for it.Seek(prefix); it.Valid(); {
				key := decodeKey(it.Item().Key())
				if !visible(key) {
					it.Next()
					continue
				}
				if err := x.checkBlocks(span{rest.from, it.Item().Key()}); err != nil {
					return err
				}
				name, after := key.Path[len(dir):], "\x01"
				if slash := strings.IndexByte(name, '/'); slash >= 0 {
					name, after = name[:slash+1], "\xff" // no UTF-8 path has this byte
				}
				names, rest.from = append(names, name), []byte(string(prefix)+name+after)
				it.Seek(rest.from)
			}
			return nil
		})
		return cmp.Or(x.check(under(prefix), indexIntact), x.checkBlocks(rest), err)
	})
	return names, err
}
