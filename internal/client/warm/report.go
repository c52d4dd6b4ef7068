package warm

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"repoproxy/internal/read/graph"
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
	// Skipped counts the packages that are not Maven's.
	Skipped int `json:"skipped"`
	// Notes say what was skipped, and what else a build may need.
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

// unobtainable reports whether the server has said that it will not give the file.
func unobtainable(f *graph.Fault) bool { return f.Absent() || refused(f) }

func refused(f *graph.Fault) bool { return f != nil && errors.Is(f.Err, errRefused) }

// retriable reports whether another try may succeed.
func retriable(f *graph.Fault) bool {
	_, ok := errors.AsType[transient](f.Err)
	return ok
}

// ledger gathers a Report that does not depend on the order of events.
type ledger struct {
	progress func(files int)

	mu       sync.Mutex
	report   Report
	problems map[string]Problem
	claims   map[string]claim
	// obtained has the paths that any repository served.
	obtained map[string]bool
	notes    map[string]bool
	// forgone has the note on each thing that could not be had, but was not needed.
	forgone map[string]string
	// remarks take the place of those notes, where more can be said.
	remarks map[string]string
	// sourceless has each version whose sources are absent.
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

func (l *ledger) obtain(path string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.obtained == nil {
		l.obtained = map[string]bool{}
	}
	l.obtained[path] = true
}

// restart forgets what a pass concluded. It keeps the counts and notes, some of which
// come from requests that the next will not repeat.
func (l *ledger) restart() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.problems, l.claims = map[string]Problem{}, map[string]claim{}
	l.forgone, l.remarks = map[string]string{}, map[string]string{}
	l.sourceless, l.report.Skipped = map[string]bool{}, 0
}

// require makes a fault, if there is one, a problem.
func (l *ledger) require(f *graph.Fault, neededBy string) {
	if f == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	problem := l.problems[f.What]
	// Two routes can fail differently, and the one that adds a cause sorts later.
	if reason := f.Err.Error(); reason >= problem.Reason {
		_, inDoubt := errors.AsType[doubtful](f.Err)
		problem.What, problem.Reason, problem.Absent = f.What, reason, f.Absent() && !inDoubt
	}
	dependents := insertSorted(problem.NeededBy, neededBy)
	problem.NeededBy = dependents[:min(len(dependents), maxNeededBy)]
	l.problems[f.What], l.claims[f.What] = problem, l.claims[f.What].with(f)
}

// optional is require for what a build may never ask for. That it is absent, or that
// a POM is at fault, goes unsaid.
func (l *ledger) optional(f *graph.Fault, neededBy string) {
	if f == nil || f.Absent() {
		return
	} else if _, ofServer := errors.AsType[serverError](f.Err); ofServer {
		l.forgo(f, neededBy, "a build")
	}
}

// forgo is require for what asker may ask for, but the input does not need. A lack is
// a note, and a problem only if another try could get it.
func (l *ledger) forgo(f *graph.Fault, neededBy, asker string) {
	if f == nil {
		return
	} else if retriable(f) {
		l.require(f, neededBy)
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	text := fmt.Sprintf("skipped %s, which %s may ask for: %v", f.What, asker, f.Err)
	l.forgone[f.What] = min(text, cmp.Or(l.forgone[f.What], text))
}

// remark is a note on one thing, which is left out if that becomes a problem.
func (l *ledger) remark(what, text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.remarks[what] = min(text, cmp.Or(l.remarks[what], text))
}

func (l *ledger) lacksSources(what string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sourceless[what] = true
}

func (l *ledger) note(text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.notes == nil {
		l.notes = map[string]bool{}
	}
	l.notes[text] = true
}

func (l *ledger) finish() Report {
	l.mu.Lock()
	defer l.mu.Unlock()
	report := l.report
	report.WithoutSources = len(l.sourceless)
	report.Notes, report.Problems = slices.AppendSeq([]string{}, maps.Keys(l.notes)), []Problem{}
	notes := maps.Collect(maps.All(l.forgone))
	maps.Copy(notes, l.remarks)
	for what, note := range notes {
		if _, needed := l.problems[what]; !needed {
			report.Notes = append(report.Notes, note)
		}
	}
	slices.Sort(report.Notes)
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
