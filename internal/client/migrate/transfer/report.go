package transfer

import (
	"cmp"
	"slices"
	"strings"
	"sync"
)

// Kind sorts findings.
type Kind string

// These are the kinds of problem.
const (
	Damaged      Kind = "damaged"       // the old server's bytes are not what it says they are
	Conflict     Kind = "conflict"      // the servers have other bytes at one path
	Refused      Kind = "refused"       // the new server's rules or limits keep the file out
	Failed       Kind = "failed"        // a request failed
	Unread       Kind = "unread"        // a repository was not looked at, or not to its end
	NoRepository Kind = "no repository" // the new server lacks it
	Missing      Kind = "missing"       // the new server lacks the file
	Unserved     Kind = "not served"    // it has the file, but a build would not get it
	Unlisted     Kind = "not listed"    // its metadata lacks what the old server's has
)

// These are the kinds of note.
const (
	LeftOut Kind = "left out"
	Empty   Kind = "empty"
	Differs Kind = "differs" // but in a way that harms no build
	Again   Kind = "copied again"
	Notice  Kind = "note"
)

// Finding is about a file, or without a Path about a repository.
type Finding struct {
	Kind       Kind   `json:"kind"`
	Repository string `json:"repository"`
	Path       string `json:"path,omitempty"`
	Detail     string `json:"detail"`
}

// Findings has a Count that is exact, even if All is cut short.
type Findings struct {
	Count int       `json:"count"`
	All   []Finding `json:"list"`
}

// Counts say what has become of a repository's files.
type Counts struct {
	Pair
	// Files leaves out the checksums, metadata and indexes that a server makes for itself, which are Derived.
	Files   int   `json:"files"`
	Derived int   `json:"derived"`
	Copied  int   `json:"copied"`
	Bytes   int64 `json:"bytes"`
	// Same were there already. Unverified are those of the Copied for which the old server has no checksum.
	Same       int `json:"same"`
	Unverified int `json:"unverified"`
	// Skipped were left out as asked, and Pruned because a rule of the new server has removed them.
	Skipped int `json:"skipped"`
	Pruned  int `json:"pruned"`
	// Lists counts the metadata files that were compared.
	Lists int `json:"lists"`

	done, total int
}

// Report is the outcome of a run.
type Report struct {
	Repositories []*Counts `json:"repositories"`
	// Problems are what keeps a migration from being whole. Notes are worth knowing.
	Problems Findings `json:"problems"`
	Notes    Findings `json:"notes"`
}

// reporter collects a Report from many goroutines.
type reporter struct {
	limit    int
	progress func(Progress)

	mu     sync.Mutex
	report Report
}

func (r *reporter) begin(pair Pair) *Counts {
	counts := &Counts{Pair: pair}
	r.report.Repositories = append(r.report.Repositories, counts)
	r.count(counts, func(*Counts) {})
	return counts
}

func (r *reporter) count(c *Counts, change func(*Counts)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if change(c); r.progress != nil {
		r.progress(Progress{c.From, c.done, c.total, c.Bytes})
	}
}

func (r *reporter) problem(f Finding) { r.add(&r.report.Problems, f) }

func (r *reporter) note(f Finding) { r.add(&r.report.Notes, f) }

// add keeps what is about a whole repository, however long the list is.
func (r *reporter) add(to *Findings, f Finding) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if to.Count++; r.limit == 0 || len(to.All) < r.limit || f.Path == "" {
		to.All = append(to.All, f)
	}
}

func (r *reporter) finish() Report {
	for _, list := range []*[]Finding{&r.report.Problems.All, &r.report.Notes.All} {
		*list = append([]Finding{}, *list...) // JSON's empty list, not its null
		slices.SortStableFunc(*list, func(a, b Finding) int {
			return cmp.Or(strings.Compare(a.Repository, b.Repository), strings.Compare(a.Path, b.Path))
		})
	}
	r.report.Repositories = append([]*Counts{}, r.report.Repositories...)
	return r.report
}
