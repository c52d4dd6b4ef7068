package warm

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"repoproxy/internal/read/pick"
)

// maxNeededBy bounds the dependents named for one problem.
const maxNeededBy = 3

// Report is the outcome of a run.
type Report struct {
	// Files and Bytes count what the server served, whether or not it had it before.
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
	// WithoutSources counts the versions that publish no sources, if those were wanted.
	WithoutSources int `json:"without_sources"`
	// Skipped counts an SBOM's components that are not Maven's.
	Skipped int `json:"skipped"`
	// Notes say what a build may need beyond what was asked for.
	Notes    []string  `json:"notes"`
	Problems []Problem `json:"problems"`
}

// Problem is something that was needed and could not be had.
type Problem struct {
	// What is a path, or coordinates where they led to none.
	What   string `json:"what"`
	Reason string `json:"reason"`
	// Absent is false where another try may succeed, or the fault is in a POM.
	Absent bool `json:"absent"`
	// NeededBy has the first few dependents or inputs, in alphabetical order.
	NeededBy []string `json:"needed_by"`
}

// fault is a failure to get something, before it is known to matter.
type fault struct {
	what string
	err  error
}

func (f *fault) absent() bool { return f != nil && errors.Is(f.err, pick.ErrAbsent) }

// ledger gathers a Report that does not depend on the order of events.
type ledger struct {
	progress func(files int)

	mu       sync.Mutex
	report   Report
	problems map[string]Problem
	// sourceless has the path of each absent sources jar.
	sourceless map[string]bool
}

func (l *ledger) fetched(bytes int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.report.Files++
	l.report.Bytes += bytes
	if l.progress != nil {
		l.progress(l.report.Files)
	}
}

// require makes a fault, if there is one, a problem.
func (l *ledger) require(f *fault, neededBy string) {
	if f == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.problems == nil {
		l.problems = map[string]Problem{}
	}
	dependents := insertSorted(l.problems[f.what].NeededBy, neededBy)
	l.problems[f.what] = Problem{f.what, f.err.Error(), f.absent(), dependents[:min(len(dependents), maxNeededBy)]}
}

// allowAbsent is require for what a build can do without, if it does not exist.
func (l *ledger) allowAbsent(f *fault, neededBy string) {
	if !f.absent() {
		l.require(f, neededBy)
	}
}

func (l *ledger) lacksSources(what string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.sourceless == nil {
		l.sourceless = map[string]bool{}
	}
	l.sourceless[what] = true
}

func (l *ledger) note(text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.report.Notes = insertSorted(l.report.Notes, text)
}

func (l *ledger) finish() Report {
	l.mu.Lock()
	defer l.mu.Unlock()
	report := l.report
	report.WithoutSources = len(l.sourceless)
	report.Notes, report.Problems = append([]string{}, report.Notes...), []Problem{}
	for _, what := range slices.Sorted(maps.Keys(l.problems)) {
		report.Problems = append(report.Problems, l.problems[what])
	}
	return report
}

func insertSorted(set []string, item string) []string {
	if i, found := slices.BinarySearch(set, item); !found {
		return slices.Insert(set, i, item)
	}
	return set
}
