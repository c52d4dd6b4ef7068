// Package activity remembers the last hour's traffic and the latest failed
// requests, in a fixed amount of memory.
package activity

import (
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/proxy"
)

const (
	// Minutes is how far back the counts go.
	Minutes = 60

	keptFailures    = 50
	maxText         = 1024
	statusClientEnd = 499
)

// Minute counts the files that were served in one minute. A hit was not downloaded anew.
type Minute struct {
	Start        time.Time
	Hits, Misses int
}

// Failure is the latest of the requests for one path that got one status.
type Failure struct {
	Repository, Path string
	Status           int
	Reason           string
	At               time.Time
	Count            int
}

// Recorder is safe for concurrent use.
type Recorder struct {
	now          func() time.Time
	hits, misses [Minutes]counter

	mu sync.Mutex
	// Every build causes 404s, so they are kept where they cannot push out the faults.
	absences, faults []Failure
}

// New returns a Recorder whose Observe the caller must register with the proxy.
func New(now func() time.Time) *Recorder { return &Recorder{now: now} }

// Observe notes a request. For a file that was served it neither locks nor allocates.
func (r *Recorder) Observe(event proxy.Event) {
	switch event.Status {
	case http.StatusOK:
		counts, minute := &r.misses, r.now().Unix()/60
		if event.Outcome == proxy.Hit || event.Outcome == proxy.Revalidated || event.Outcome == proxy.Stale {
			counts = &r.hits
		}
		counts[minute%Minutes].add(minute)
	case http.StatusUnauthorized, statusClientEnd:
		// A client's first request always gets a 401, and one that left was told nothing.
	default:
		r.noteFailure(event)
	}
}

func (r *Recorder) noteFailure(event proxy.Event) {
	failure := Failure{Repository: bounded(event.Repository), Path: bounded(event.Path.String()), Status: event.Status, At: r.now(), Count: 1}
	if event.Err != nil {
		failure.Reason = bounded(event.Err.Error())
	}
	list := &r.faults
	if event.Status == http.StatusNotFound {
		list = &r.absences
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if i := slices.IndexFunc(*list, func(f Failure) bool {
		return f.Path == failure.Path && f.Repository == failure.Repository && f.Status == failure.Status
	}); i >= 0 {
		failure.Count += (*list)[i].Count
		*list = slices.Delete(*list, i, i+1)
	}
	*list = slices.Insert((*list)[:min(len(*list), keptFailures-1)], 0, failure)
}

// bounded copies, because text may be a part of a much larger request.
func bounded(text string) string { return strings.Clone(text[:min(len(text), maxText)]) }

// Failures returns the 404s apart from all other failures, each newest first.
func (r *Recorder) Failures() (absences, faults []Failure) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.absences), slices.Clone(r.faults)
}

// LastHour returns the counts, ending with the current minute.
func (r *Recorder) LastHour() (hour [Minutes]Minute) {
	first := r.now().Unix()/60 - Minutes + 1
	for i := range hour {
		minute := first + int64(i)
		hour[i] = Minute{time.Unix(minute*60, 0), r.hits[minute%Minutes].in(minute), r.misses[minute%Minutes].in(minute)}
	}
	return hour
}

// counter holds a minute in its upper half and that minute's count in its lower,
// so that one atomic step starts it afresh an hour later.
type counter struct{ word atomic.Int64 }

func (c *counter) add(minute int64) {
	if old := c.word.Load(); old>>32 != minute {
		c.word.CompareAndSwap(old, minute<<32) // fails only if another request did it
	}
	c.word.Add(1)
}

func (c *counter) in(minute int64) int {
	if word := c.word.Load(); word>>32 == minute {
		return int(uint32(word))
	}
	return 0
}
