package cache

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/ristretto/v2/z"
	"golang.org/x/sync/errgroup"
)

// checkedAtOpen is how much of the index is read whole before it is used: all of
// a small one, and of a large one the levels that are compacted first.
const checkedAtOpen = 16 << 20

// checkTables opens each table here first. Badger does so on goroutines of its
// own, where the panic that a damaged one causes would end the process.
// It returns how many are in level 0.
func checkTables(dir string, wasClosed bool) (unmerged int, _ error) {
	file, err := os.Open(filepath.Join(dir, badger.ManifestFilename))
	if errors.Is(err, os.ErrNotExist) {
		if allocated(dir, "*.sst") > 0 {
			return 0, errors.New("it has tables but no manifest") // Badger would delete them
		}
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	defer file.Close()
	manifest, read, err := badger.ReplayManifestFile(file, 0, badger.Options{})
	if err != nil {
		return 0, err
	} else if wasClosed && hasLostItsEnd(file, read, manifest) {
		return 0, errors.New("its manifest has lost its end")
	}
	byLevel := func(a, b uint64) int { return cmp.Compare(manifest.Tables[a].Level, manifest.Tables[b].Level) }
	var checks errgroup.Group
	checks.SetLimit(runtime.GOMAXPROCS(0))
	left := checkedAtOpen
	for _, id := range slices.SortedFunc(maps.Keys(manifest.Tables), byLevel) {
		mapped, err := z.OpenMmapFile(table.NewFilename(id, dir), os.O_RDONLY, 0)
		if err != nil {
			return 0, cmp.Or(checks.Wait(), err)
		}
		left -= len(mapped.Data)
		whole := left >= 0
		checks.Go(func() error { return checkTable(mapped, id, whole) })
		if manifest.Tables[id].Level == 0 {
			unmerged++
		}
	}
	return unmerged, checks.Wait()
}

// checkTable checks a table's index, or all of it, and closes it.
func checkTable(mapped *z.MmapFile, id uint64, whole bool) error {
	err := survive(func() error {
		t, err := table.OpenInMemoryTable(mapped.Data, id, &table.Options{ChkMode: options.OnBlockRead})
		if err == nil && whole {
			err = t.VerifyChecksum()
		}
		return err
	})
	// Close would sync the file, which takes long over many tables.
	_ = z.Munmap(mapped.Data)
	_ = mapped.Fd.Close()
	if err != nil {
		return errBadTable(id)
	}
	return nil
}

// hasLostItsEnd finds what Badger would take for a crash in the middle of a write, and mend by
// deleting the latest tables: a broken last record, or a table that is newer than all that are named.
func hasLostItsEnd(file *os.File, read int64, manifest badger.Manifest) bool {
	if info, err := file.Stat(); err == nil && info.Size() > read {
		return true
	}
	var newest uint64
	for id := range manifest.Tables {
		newest = max(newest, id)
	}
	entries, _ := os.ReadDir(filepath.Dir(file.Name())) // Open reports a directory that it cannot use
	return slices.ContainsFunc(entries, func(e os.DirEntry) bool {
		id, isTable := table.ParseFileID(e.Name())
		return isTable && id > newest
	})
}
