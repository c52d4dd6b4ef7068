package cache

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/fb"
)

const filled = 400

func filledKey(i int) Key { return Key{"up", fmt.Sprintf("dir/%03d/file", i)} }

// filledStore has files, absences, a feature's entries and one blob with two records, in
// its first table. A second table spans the same keys, so a scan goes on without the first.
func filledStore(t *testing.T) *Store {
	s := open(t, Options{})
	for i := range filled {
		put(t, s, filledKey(i).Path, noise(i, 100))
		must(t, s.PutAbsence(Key{"up", fmt.Sprintf("none/%03d", i)}, 0))
		must(t, NewTable[string](s, "t", 0).Set(fmt.Sprintf("%03d", i), strings.Repeat("v", 50)))
	}
	put(t, s, "one", noise(0, maxInline+1))
	put(t, s, "two", noise(0, maxInline+1))
	_, err := s.compact(t.Context())
	must(t, err)
	put(t, s, "dir/last", nil)
	must(t, s.PutAbsence(Key{"up", "none/last"}, 0))
	must(t, NewTable[string](s, "t", 0).Set("last", ""))
	return reopen(t, s)
}

// sst is a table file, with the places of its parts.
type sst struct {
	name            string
	data            []byte
	index           *fb.TableIndex
	indexAt, footer int
}

// readTable reads the nth oldest table; -1 is the newest.
func readTable(t *testing.T, s *Store, n int) sst {
	names, err := filepath.Glob(filepath.Join(s.index.dir, "*.sst"))
	must(t, err)
	f := sst{name: names[(n+len(names))%len(names)]}
	f.data, err = os.ReadFile(f.name)
	must(t, err)
	f.footer = len(f.data) - 8 - int(binary.BigEndian.Uint32(f.data[len(f.data)-4:]))
	f.indexAt = f.footer - int(binary.BigEndian.Uint32(f.data[f.footer:]))
	f.index = fb.GetRootAsTableIndex(f.data[f.indexAt:f.footer], 0)
	return f
}

// block returns the bounds of the block in which key belongs.
func (f sst) block(key []byte) (start, end int) {
	var block fb.BlockOffset
	for i := range f.index.OffsetsLength() {
		f.index.Offsets(&block, i)
		if first := block.KeyBytes(); i == 0 || bytes.Compare(first[:len(first)-8], key) <= 0 {
			start, end = int(block.Offset()), int(block.Offset()+block.Len())
		}
	}
	return start, end
}

func (f sst) write(t *testing.T, at int, data ...byte) {
	file, err := os.OpenFile(f.name, os.O_WRONLY, 0)
	must(t, err)
	_, err = file.WriteAt(data, int64(at))
	must(t, errors.Join(err, file.Close()))
}

func (f sst) flip(t *testing.T, at int) { f.write(t, at, f.data[at]^0x10) }

func (f sst) flipBlock(t *testing.T, key []byte) {
	start, _ := f.block(key)
	f.flip(t, start+20)
}

func wantDamaged(t *testing.T, err error) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), "index is damaged") {
		t.Errorf("error %v, want a damaged index", err)
	}
}

// wantSetAside checks that s, which is closed, starts again empty and usable.
func wantSetAside(t *testing.T, s *Store) {
	t.Helper()
	s = open(t, s.opts)
	if aside, _ := filepath.Glob(s.index.dir + ".damaged-*"); len(aside) != 1 || s.Usage() != (Usage{}) {
		t.Errorf("set aside %v, and usage is %+v", aside, s.Usage())
	}
	key, _ := put(t, s, "new", []byte("new"))
	wantBody(t, s, key, []byte("new"))
}

func verify(t *testing.T, s *Store) error {
	_, err := s.Verify(t.Context(), true, func(Record, *Damage) {})
	return err
}

func TestScansReportDamage(t *testing.T) {
	all := func(Key, Record) bool { return true }
	file := filledKey(filled / 2).encode(prefixFile)
	scans := map[string]struct {
		key []byte
		run func(*Store) error
	}{
		"Files":    {file, func(s *Store) error { return s.Files("", all) }},
		"Absences": {[]byte("a"), func(s *Store) error { return s.Absences("", all) }},
		"Children": {file, func(s *Store) error { _, err := s.Children("dir/", func(Key) bool { return true }); return err }},
		"hidden":   {file, func(s *Store) error { _, err := s.Children("", func(Key) bool { return false }); return err }},
		"Scan": {[]byte("z"), func(s *Store) error {
			return NewTable[string](s, "t", 0).Scan("", func(string, string) bool { return true })
		}},
		"Clear":   {[]byte("tt\x00200"), func(s *Store) error { return NewTable[string](s, "t", 0).Clear("") }},
		"evict":   {file, func(s *Store) error { _, err := s.evict(t.Context(), 1, s.walkAll); return err }},
		"Verify":  {[]byte("tt\x00200"), func(s *Store) error { return verify(t, s) }},
		"compact": {file, func(s *Store) error { _, err := s.compact(t.Context()); return err }},
	}
	places := map[string]func(f sst, key []byte) int{
		"entry":                   func(f sst, key []byte) int { start, _ := f.block(key); return start + 20 },
		"block's checksum length": func(f sst, key []byte) int { _, end := f.block(key); return end - 1 },
		"table's index":           func(f sst, _ []byte) int { return bytes.Index(f.data[f.indexAt:], []byte("fdir/")) + f.indexAt },
	}
	for name, scan := range scans {
		for place, at := range places {
			t.Run(name+"/"+place, func(t *testing.T) {
				s := filledStore(t)
				f := readTable(t, s, 0)
				f.flip(t, at(f, scan.key))
				wantDamaged(t, scan.run(s))
				must(t, s.Close())
				f.write(t, 0, f.data...) // the finding must outlast its evidence
				wantSetAside(t, s)
			})
		}
	}
}

func TestEveryBitOfATablesFramingIsCheckedAtOpen(t *testing.T) {
	s := filledStore(t)
	must(t, s.Close())
	f := readTable(t, s, 0)
	_, end := f.block([]byte("fdir/200"))
	for _, span := range [][2]int{{0, 4}, {end - 16, end}, {f.indexAt - 16, f.indexAt + 4}, {f.footer, len(f.data)}} {
		for at := span[0]; at < span[1]; at++ {
			for bit := range 8 {
				f.write(t, at, f.data[at]^1<<bit)
				if _, err := checkTables(s.index.dir, true); err == nil {
					t.Errorf("bit %d of byte %d of %d passes", bit, at, len(f.data))
				}
			}
			f.write(t, at, f.data[at])
		}
	}
	f.flip(t, end-100)
	wantSetAside(t, s)
}

func TestManifestThatLostItsEndIsDamage(t *testing.T) {
	for name, kept := range map[string]func(before, after int64) int64{
		"within a record": func(_, after int64) int64 { return after - 3 },
		"between records": func(before, _ int64) int64 { return before },
	} {
		t.Run(name, func(t *testing.T) {
			s := filledStore(t)
			manifest := filepath.Join(s.index.dir, badger.ManifestFilename)
			before, err := os.Stat(manifest)
			must(t, err)
			put(t, s, "latest", nil)
			must(t, s.Close())
			after, err := os.Stat(manifest)
			must(t, errors.Join(err, os.Truncate(manifest, kept(before.Size(), after.Size()))))
			must(t, os.WriteFile(filepath.Join(s.opts.Dir, cleanFile), nil, 0o600)) // the sweep may not have ended
			wantSetAside(t, s)
		})
	}
}

func TestManifestTornByACrashIsNoDamage(t *testing.T) {
	s := filledStore(t)
	must(t, s.Close())
	manifest, err := os.OpenFile(filepath.Join(s.index.dir, badger.ManifestFilename), os.O_WRONLY|os.O_APPEND, 0)
	must(t, err)
	_, err = manifest.Write([]byte{0, 0, 0})
	must(t, errors.Join(err, manifest.Close(), os.RemoveAll(filepath.Join(s.opts.Dir, cleanFile))))
	wantBody(t, open(t, s.opts), filledKey(0), noise(0, 100))
}

func TestASmallScanChecksOnlyWhatItReads(t *testing.T) {
	s := filledStore(t)
	readTable(t, s, 0).flipBlock(t, filledKey(filled/2).encode(prefixFile))
	must(t, s.Files("dir/001/", func(Key, Record) bool { return true }))
	if names, err := s.Children("", func(Key) bool { return true }); err != nil || len(names) != 3 {
		t.Errorf("got %q, error %v", names, err)
	}
}

func TestLookupsNoticeDamage(t *testing.T) {
	key := filledKey(filled / 2)
	t.Run("record", func(t *testing.T) {
		s := filledStore(t)
		readTable(t, s, 0).flipBlock(t, key.encode(prefixFile))
		memory := NewMemory[string, int](s, 1000)
		memory.Set("k", 1, 10, s.Version("other/file"))
		s.Get(key)
		if _, ok := memory.Get("k"); ok {
			t.Error("the memory tier outlives the index")
		}
		_, err := s.Put(Key{"up", "new"}, Record{}, nil)
		if wantDamaged(t, err); !errors.Is(err, ErrNoSpace) || s.Storing() {
			t.Errorf("Put gives %v, and Storing %v", err, s.Storing())
		}
	})
	t.Run("body", func(t *testing.T) {
		s := filledStore(t)
		record, _ := s.Get(key)
		readTable(t, s, 0).flipBlock(t, sumKey(prefixBody, record.Sums.SHA256))
		if _, err := s.Read(key, record); !errors.Is(err, ErrGone) {
			t.Errorf("Read gives %v", err)
		}
		if _, ok := s.Get(key); ok {
			t.Error("the record outlives its body")
		}
	})
	t.Run("removal", func(t *testing.T) {
		s := filledStore(t)
		_, err := s.Remove(key)
		must(t, err)
		s = reopen(t, s)
		readTable(t, s, -1).flipBlock(t, key.encode(prefixFile))
		if _, ok := s.Get(key); ok {
			t.Error("a removed record came back")
		}
	})
}

func TestDamageCostsNoBlob(t *testing.T) {
	damages := map[string]func(*testing.T, sst, []byte){
		"block": func(t *testing.T, f sst, key []byte) { f.flipBlock(t, key) },
		"Bloom filter": func(t *testing.T, f sst, _ []byte) {
			filter := f.index.BloomFilterBytes()
			f.write(t, bytes.Index(f.data, filter), make([]byte, len(filter)-1)...)
		},
	}
	actions := map[string]func(*Store) error{
		"sweep": func(s *Store) error { _, err := s.sweepOrphans(t.Context()); return err },
		"share and remove": func(s *Store) error {
			key := Key{"up", "three"}
			_, putErr := s.Put(key, Record{}, noise(0, maxInline+1))
			_, err := s.Remove(key)
			return errors.Join(putErr, err)
		},
	}
	for kind, damage := range damages {
		for name, action := range actions {
			t.Run(kind+"/"+name, func(t *testing.T) {
				s := filledStore(t)
				record, _ := s.Get(Key{"up", "one"})
				damage(t, readTable(t, s, 0), sumKey(prefixRefs, record.Sums.SHA256))
				wantDamaged(t, action(s))
				_, err := s.root.Stat(blobName(record.Sums.SHA256))
				must(t, err)
			})
		}
	}
}

func TestBadgersCompactionDoesNotHideDamage(t *testing.T) {
	s := filledStore(t)
	f := readTable(t, s, 0)
	f.flipBlock(t, []byte("tt\x00200"))
	must(t, s.index.db.Flatten(1))
	if _, err := os.Stat(f.name); err == nil {
		t.Fatal("the table was not compacted")
	}
	must(t, s.Close())
	wantSetAside(t, s)
}

func TestTableCutShortWhileOpen(t *testing.T) {
	s := filledStore(t)
	must(t, os.Truncate(readTable(t, s, 0).name, 4096))
	s.Get(filledKey(0))
	wantDamaged(t, s.Files("", func(Key, Record) bool { return true }))
}

func TestVerifyMissesNoLostRecord(t *testing.T) {
	s := filledStore(t)
	must(t, verify(t, s))
	must(t, s.index.db.Update(func(txn *badger.Txn) error { return txn.Delete(filledKey(0).encode(prefixFile)) }))
	wantDamaged(t, verify(t, s))
}
