package retention

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"repoproxy/internal/platform"
)

const (
	journalFile = "downloads"
	// brokenFile is the name that the journal takes once a write has failed, since renaming needs no space.
	brokenFile = "downloads.incomplete"
)

// journal has the downloads that the saved record lacks, so that a kill loses none. It is safe for concurrent use.
type journal struct {
	dir string

	mu              sync.Mutex
	file            *os.File
	unsynced, broke bool
}

func (j *journal) path(name string) string { return filepath.Join(j.dir, name) }

// replay reports whether the journal had every download.
func (j *journal) replay(use func(repository, dir string, until int64)) (whole bool) {
	text, err := os.ReadFile(j.path(journalFile))
	for line := range strings.Lines(string(text)) {
		if parts := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 3); len(parts) == 3 {
			if until, err := strconv.ParseInt(parts[0], 10, 64); err == nil {
				use(parts[1], parts[2], until)
			}
		}
	}
	_, marked := os.Stat(j.path(brokenFile))
	return platform.IsAbsent(marked) && (err == nil || platform.IsAbsent(err))
}

func (j *journal) open() (err error) {
	if j.file == nil {
		j.file, err = os.OpenFile(j.path(journalFile), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	}
	return err
}

func (j *journal) add(repository, dir string, until int64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.broke {
		return
	}
	err := j.open()
	if err == nil {
		_, err = fmt.Fprintf(j.file, "\n%d %s %s", until, repository, dir) // a torn line spoils no other
	}
	if j.unsynced = true; err != nil {
		j.markBroken()
	}
}

// giveUp makes the next start distrust the saved record, unless that is saved again.
func (j *journal) giveUp() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.markBroken()
}

func (j *journal) markBroken() {
	j.closeFile()
	j.broke = true
	_ = os.Rename(j.path(journalFile), j.path(brokenFile)) // nothing more can be done
}

func (j *journal) sync() {
	j.mu.Lock()
	file, unsynced := j.file, j.unsynced
	j.unsynced = false
	j.mu.Unlock()
	if file != nil && unsynced {
		_ = file.Sync() // only a power failure would tell
	}
}

// empty follows a save of all that the journal has. It leaves a file that markBroken can rename.
func (j *journal) empty() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.closeFile()
	if j.broke = os.WriteFile(j.path(journalFile), nil, 0o644) != nil; !j.broke {
		_ = os.Remove(j.path(brokenFile)) // there is seldom one
	}
}

func (j *journal) close() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.closeFile()
}

func (j *journal) closeFile() {
	if j.file != nil {
		_ = j.file.Close()
		j.file = nil
	}
}
