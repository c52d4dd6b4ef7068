package relay

import (
	"net/http"
	"slices"
	"strings"
	"sync"

	"repoproxy/internal/client/preload"
	"repoproxy/internal/maven/layout"
)

// Tally counts what a build asked for. It is safe for concurrent use.
type Tally struct {
	tallyMu sync.Mutex
	asked   []preload.File
	answers map[preload.File]answer
	// fetched has the files that preloading brought from an upstream, which the cache takes no credit for.
	fetched map[preload.File]bool
	// deployed are the uploads but for checksums and metadata. refusals are the failures of deploys that no retry has mended.
	deployed map[preload.File]bool
	refusals []Failure
}

type answer struct {
	status  int
	cached  bool
	message string
}

func (a answer) served() bool { return a.status < http.StatusBadRequest }

// record keeps a file's first success, or else the first of its latest failures.
func (t *Tally) record(file preload.File, a answer) {
	// Gradle makes do with a checksum if it has a file with the same.
	if file.Path.Kind() == layout.Checksum {
		if file.Path, _ = file.Path.Subject(); !a.served() {
			return
		}
	}
	t.tallyMu.Lock()
	defer t.tallyMu.Unlock()
	earlier, known := t.answers[file]
	if !known {
		t.asked = append(t.asked, file)
	}
	if t.answers == nil {
		t.answers = map[preload.File]answer{}
	}
	if !known || !earlier.served() && earlier.status != a.status {
		t.answers[file] = a
	}
}

func (t *Tally) noteFetched(file preload.File) {
	t.tallyMu.Lock()
	defer t.tallyMu.Unlock()
	if t.fetched == nil {
		t.fetched = map[preload.File]bool{}
	}
	t.fetched[file] = true
}

// noteDeploy records an answer to a deploy's request. failure is empty if it succeeded.
func (t *Tally) noteDeploy(file preload.File, uploaded bool, failure string) {
	t.tallyMu.Lock()
	defer t.tallyMu.Unlock()
	if failure != "" {
		t.refusals = append(t.refusals, Failure{file.Path.String(), failure})
		return
	} else if !uploaded {
		return
	}
	t.refusals = slices.DeleteFunc(t.refusals, func(f Failure) bool { return f.Path == file.Path.String() })
	if t.deployed == nil {
		t.deployed = map[preload.File]bool{}
	}
	if kind := file.Path.Kind(); kind != layout.Checksum && kind != layout.Metadata {
		t.deployed[file] = true
	}
}

// Requests returns the number of files that have been asked for, as a place for Served.
func (t *Tally) Requests() int {
	t.tallyMu.Lock()
	defer t.tallyMu.Unlock()
	return len(t.asked)
}

// Asked returns every file, in order.
func (t *Tally) Asked() []preload.File {
	t.tallyMu.Lock()
	defer t.tallyMu.Unlock()
	return slices.Clone(t.asked)
}

// Served returns, in order, the files that were first asked for between two places, and served.
func (t *Tally) Served(from, to int) []preload.File {
	t.tallyMu.Lock()
	defer t.tallyMu.Unlock()
	return slices.DeleteFunc(slices.Clone(t.asked[from:to]), func(file preload.File) bool { return !t.answers[file].served() })
}

// Summary says how a build fared. A path counts once, whichever repositories it was asked of.
type Summary struct {
	Files, Cached int
	// Failed are the paths that no repository served and one could not answer for.
	Failed []Failure
	// Absent are the POMs and archives that every repository lacked. A build may do without them.
	Absent []string
	// Deployed counts the uploads but for checksums and metadata. NotDeployed describes the first that failed.
	Deployed    int
	NotDeployed string
}

// Failure is a path, and the server's message.
type Failure struct{ Path, Cause string }

// Summary describes the requests so far.
func (t *Tally) Summary() (s Summary) {
	t.tallyMu.Lock()
	defer t.tallyMu.Unlock()
	if s.Deployed = len(t.deployed); len(t.refusals) > 0 {
		s.NotDeployed = t.refusals[0].Cause
	}
	settled := map[layout.Path]bool{}
	each := func(wanted func(answer) bool, count func(preload.File, answer)) {
		for _, file := range t.asked {
			if a := t.answers[file]; !settled[file.Path] && wanted(a) {
				settled[file.Path] = true
				count(file, a)
			}
		}
	}
	each(answer.served, func(file preload.File, a answer) {
		if s.Files++; a.cached && !t.fetched[file] {
			s.Cached++
		}
	})
	each(func(a answer) bool { return a.status != http.StatusNotFound }, func(file preload.File, a answer) {
		s.Failed = append(s.Failed, Failure{file.Path.String(), a.message})
	})
	each(func(answer) bool { return true }, func(file preload.File, _ answer) {
		if c, ok := file.Path.Coordinates(); ok && c.Classifier != "sources" && c.Classifier != "javadoc" && !strings.HasSuffix(c.Extension, "asc") {
			s.Absent = append(s.Absent, file.Path.String())
		}
	})
	return s
}
