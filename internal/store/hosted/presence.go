package hosted

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/platform"
)

// recordsSuffix makes, of the name of Options.Dir, that of the directory beside it which
// has a record of each repository. A record is empty unless the folder has files.
const recordsSuffix = ".known"

// presence tells a repository's folder from what an unmounted volume leaves in its place.
// Its record lies outside both the folder and the index, so it outlives either. It says
// "has files" only after the first has come and until before the last goes, so that no
// crash makes a sound folder look lost.
//
// The folder must not change during a call.
type presence struct {
	root, record string
	// witness is a file that was seen in the folder, and spares each check a search.
	witness atomic.Pointer[string]

	mu       sync.Mutex
	hasFiles bool
}

// readPresence also reports whether the repository has a record. It writes nothing.
func readPresence(dir, name string) (_ *presence, known bool, _ error) {
	p := &presence{root: filepath.Join(dir, name), record: filepath.Join(dir+recordsSuffix, name)}
	info, err := os.Stat(p.record)
	if err != nil {
		return p, false, ignoreAbsence(err)
	}
	p.hasFiles = info.Size() > 0
	return p, true, nil
}

// lostError names no more of the server's paths than a client may see.
type lostError struct{ state, root, record string }

func (e *lostError) Error() string {
	short := func(path string) string { return filepath.Base(filepath.Dir(path)) + "/" + filepath.Base(path) }
	return e.describe(short(e.root), short(e.record))
}

func (e *lostError) describe(root, record string) string {
	return fmt.Sprintf("the repository's folder %s: mount or restore %s; to start afresh without its files, delete %s and restart", e.state, root, record)
}

// forOperator gives a lostError its whole paths.
func forOperator(err error) error {
	if lost, ok := errors.AsType[*lostError](err); ok {
		return errors.New(lost.describe(lost.root, lost.record))
	}
	return err
}

// look returns a file of the folder, if it has one, or else why it is not to be believed.
func (p *presence) look() (file string, err error) {
	switch file, err = anyDeployed(p.root, ""); {
	case platform.IsAbsent(err):
		return "", &lostError{"is gone", p.root, p.record}
	case err == nil && file == "" && p.hasFiles:
		return "", &lostError{"had files and is empty", p.root, p.record}
	}
	return file, err
}

// check says why the folder is not to be believed, and keeps the record up to date.
// unsaved is a failure of only the latter, which the next call tries again.
func (p *presence) check() (outage, unsaved error) {
	if witness := p.witness.Load(); witness != nil {
		if _, err := os.Stat(*witness); err == nil {
			return nil, nil
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	file, err := p.look()
	if file == "" {
		return err, nil
	}
	if !p.hasFiles {
		if err := p.save(true); err != nil {
			return nil, err
		}
	}
	p.witness.Store(&file)
	return nil, nil
}

// leaving comes before a file's removal, and after a check. Some filesystems ignore case.
func (p *presence) leaving(path string) error {
	if witness := p.witness.Load(); witness == nil || !strings.EqualFold(*witness, path) {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.witness.Store(nil)
	if other, err := anyDeployed(p.root, path); err != nil || other != "" {
		return err
	}
	return p.save(false)
}

func (p *presence) save(hasFiles bool) error {
	dir := filepath.Dir(p.record)
	if err := os.Mkdir(dir, 0o755); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	file, err := os.Create(p.record)
	if err != nil {
		return err
	}
	if p.hasFiles = false; hasFiles {
		_, err = file.WriteString("has files\n")
	}
	err = errors.Join(err, file.Sync(), file.Close(), platform.SyncDir(dir), platform.SyncDir(filepath.Dir(dir)))
	p.hasFiles = hasFiles && err == nil
	return err
}

// anyDeployed is anyFile for a repository's root, where a file counts only beside its
// checksum: a bare mount point often holds one that says so.
func anyDeployed(root, except string) (string, error) { return findFile(root, except, true) }

// anyFile finds a file below dir other than except. Hidden files and checksums do not
// count, since a backup may lack them. Its error is only ever about dir, if it is an absence.
func anyFile(dir, except string) (string, error) { return findFile(dir, except, false) }

// findFile follows only a root's links, so that none leads it in a circle. Further down one counts as a file.
func findFile(dir, except string, isRoot bool) (found string, _ error) {
	entries, failure := os.ReadDir(dir)
	for _, e := range entries {
		path := filepath.Join(dir, e.Name())
		if _, _, isChecksum := checksum.CutExtension(e.Name()); strings.EqualFold(path, except) || isForeign(e.Name()) || isChecksum && !e.IsDir() {
			continue
		} else if !e.IsDir() && (!isRoot || !isDir(path)) {
			if _, err := os.Stat(path); err == nil && (!isRoot || exists(path+".sha1")) {
				return path, nil
			}
		} else if found, err := anyFile(path, except); found != "" {
			return found, nil
		} else if err != nil && !platform.IsAbsent(err) {
			failure = err
		}
	}
	return "", failure
}

// isSystemDir is true of what a new volume has, which may be unreadable.
func isSystemDir(name string) bool {
	return name == "lost+found" || name == "System Volume Information" || name == "$RECYCLE.BIN"
}

// isForeign is true of what an empty volume or mount point may hold.
func isForeign(name string) bool { return strings.HasPrefix(name, ".") || isSystemDir(name) }

// checkVolume keeps a new repository from being made on the mount point of the others.
func checkVolume(dir string) error {
	if records, _ := os.ReadDir(dir + recordsSuffix); len(records) == 0 {
		return nil
	}
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		if !isForeign(e.Name()) {
			return nil
		}
	}
	if err != nil && !platform.IsAbsent(err) {
		return err
	}
	return &lostError{"is gone", dir, dir + recordsSuffix}
}
