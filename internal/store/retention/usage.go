package retention

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

// usage is what is known of one repository's downloads. Times are in Unix milliseconds.
type usage struct {
	// Uncounted is set while the replica serves the repository without counting. Blind is the latest time at which it did.
	Uncounted bool  `json:"uncounted,omitempty"`
	Blind     int64 `json:"blind,omitempty"`
	// Counted has the spans in which downloads were counted, in order and apart.
	Counted []span `json:"counted,omitempty"`
	// Used has, by directory, a time that is not before the version's latest download.
	Used map[string]int64 `json:"used,omitempty"`
}

type span struct {
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

// maxSpans bounds a record. Forgetting the oldest only makes versions seem less idle.
const maxSpans = 1000

func (u *usage) addSpans(more ...span) {
	var joined []span
	for _, s := range slices.SortedFunc(slices.Values(slices.Concat(u.Counted, more)), func(a, b span) int { return cmp.Compare(a.From, b.From) }) {
		if last := len(joined) - 1; last >= 0 && s.From <= joined[last].To {
			joined[last].To = max(joined[last].To, s.To)
		} else {
			joined = append(joined, s)
		}
	}
	u.Counted = joined[max(len(joined)-maxSpans, 0):]
}

func (u *usage) use(dir string, until int64) {
	if u.Used == nil {
		u.Used = map[string]int64{}
	}
	u.Used[dir] = max(u.Used[dir], until)
}

// absorb adds what another replica knows, which may have served until a time.
func (u *usage) absorb(other *usage, until int64) {
	if u.Blind = max(u.Blind, other.Blind); other.Uncounted {
		u.Blind = max(u.Blind, until)
	}
	u.addSpans(other.Counted...)
	for dir, at := range other.Used {
		u.use(dir, at)
	}
}

func (u *usage) clone() *usage {
	return &usage{u.Uncounted, u.Blind, slices.Clone(u.Counted), maps.Clone(u.Used)}
}

// idle is for how long a version is known to have gone without a download, since it arrived.
// Time in which no server ran does not count, nor any before one last served without counting.
func (u *usage) idle(dir string, arrived time.Time) (total time.Duration) {
	since := max(u.Blind, u.Used[dir], arrived.UnixMilli())
	for _, s := range u.Counted {
		total += time.Duration(max(s.To-max(s.From, since), 0)) * time.Millisecond
	}
	return total
}

// Observe counts a client's request for any file of a hosted version. Only the first in each grain of time is written down.
func (s *Service) Observe(event proxy.Event) {
	set := s.settings.Load()
	if len(set.counted) == 0 || event.Status != http.StatusOK {
		return
	}
	for _, name := range event.Upstreams {
		if !set.counted[name] || !isOfVersion(event.Path) {
			continue
		}
		dir, now := event.Path.Dir().String(), s.Now()
		s.mu.RLock()
		known := s.record.Repositories[name].Used[dir]
		s.mu.RUnlock()
		if known < now.UnixMilli() {
			s.noteUse(name, strings.Clone(dir), now.Add(set.grain).UnixMilli())
		}
	}
}

// isOfVersion includes a snapshot's metadata, which is all that a build asks for while it has the latest files.
func isOfVersion(path layout.Path) bool {
	switch subject, _ := path.Subject(); subject.Kind() {
	case layout.Release, layout.Snapshot:
		return true
	case layout.Metadata:
		return strings.HasSuffix(path.Dir().String(), "SNAPSHOT/")
	}
	return false
}

func (s *Service) noteUse(repository, dir string, until int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.record.Repositories[repository].use(dir, until)
	s.changes++
	s.journal.add(repository, dir, until)
}

// applySettings starts and ends the counting of each repository. Its caller holds mu.
func (s *Service) applySettings(next *settings) {
	now := s.advance()
	for _, name := range next.names {
		s.record.usageOf(name)
	}
	for name, u := range s.record.Repositories {
		_, served := next.rules[name]
		if u.Uncounted = served && !next.counted[name]; !next.counted[name] {
			delete(s.counting, name)
		} else if s.counting[name] == 0 {
			s.counting[name] = now
		}
	}
	s.record.Listens = next.hasRules
	s.changes++
}

// advance brings the record up to the present, and returns that. Its caller holds mu.
func (s *Service) advance() int64 {
	s.record.Written = s.Now().UTC()
	now := s.record.Written.UnixMilli()
	for name, u := range s.record.Repositories {
		if since := s.counting[name]; since != 0 {
			u.addSpans(span{since, now})
		} else if u.Uncounted {
			u.Blind = now
		}
	}
	return now
}
