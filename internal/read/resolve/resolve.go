// Package resolve decides what a path resolves to, from the rules' verdicts, what
// is known of each source, and the time. It does no I/O, takes no lock and reads no
// clock. A caller that is told to ask does so, notes the replies, and calls again.
package resolve

import (
	"slices"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/read/policy"
)

// State is whether a source has a path.
type State uint8

// The states. Unasked is that of an offline server, where it has to pass for Missing.
const (
	Unknown State = iota
	Present
	Missing
	Unasked
)

// Reply is what came of asking a source in this resolution.
type Reply uint8

const (
	// None means that the knowledge is the cache's.
	None Reply = iota
	// Direct knowledge was just read from the source itself, at no cost.
	Direct
	// Confirmed means that the cached copy is current.
	Confirmed
	// Fetched means that the source sent a file, or said that it has none.
	Fetched
	// Failed leaves what was known, now stale.
	Failed
	// Slow is a Failed that may yet be answered.
	Slow
)

// Knowledge is what is known of one path at one source.
type Knowledge struct {
	State  State
	Record cache.Record
	// Expires is when the source must be asked again, or zero for never.
	Expires time.Time
	Reply   Reply
	Err     error // of Failed and Slow

	// Immutable is set if the source never changes such a file.
	Immutable bool
	// Overrides is set if a file that the source gets later beats a release that was
	// served from below it, as a team's patched copy of a public library does.
	Overrides bool
	// Volatile knowledge may be out of date at any moment. Until it expires it lets a
	// lower source's copy be served, but it proves nothing unless it was just confirmed.
	Volatile bool
	// Shared is set if other replicas may know more of it. Contested is set if they may
	// even while it is fresh, as of a small file that can change.
	Shared, Contested bool
	// HasGroup is set if the source holds files of the path's Maven group, or cannot rule that out.
	HasGroup bool
	// Offered is set if a Present body has yet to be transferred.
	Offered bool
}

// Source is one upstream's part in a resolution.
type Source struct {
	Name string
	// Excluded says whether it may serve the path, and Young whether a client may have its copy.
	Excluded, Young policy.Verdict
	// Trusted is set if it owns the path, or has or has served its group. While it fails, a
	// file that turns up below it may be an impostor.
	Trusted bool
	// Follows, if set, names the earlier source that redirects to this one, which then ranks next after it.
	Follows string
	Knowledge
}

// Input is all that a decision is made from.
type Input struct {
	// Repository is the one that was asked, and Sources are its members by priority.
	Repository string
	Sources    []Source
	// Denied says whether any client may have the path.
	Denied policy.Verdict
	Now    time.Time
}

// Action is the kind of a Decision.
type Action uint8

// The actions. Only Absent may become a 404.
const (
	Unavailable Action = iota
	Serve
	Ask
	Absent
	Refused
)

// Outcome says how an answer came about. Greater is further from a plain hit.
type Outcome uint8

// The outcomes, as package proxy describes them.
const (
	Hit Outcome = iota
	Revalidated
	Miss
	Stale
	Provisional
	Partial
)

// Decision says what to do next. Its numbers are indexes of Input.Sources.
type Decision struct {
	Action Action

	// Start are the sources to ask at once, and Await those whose bodies are wanted
	// and whose replies are needed to go on. Likely probably has the file, or is -1.
	Start, Await []int
	Likely       int
	// Patient is set if there is nothing to gain by giving up on a slow source.
	Patient bool

	// Winner has the file that is served, or refused for its age. It is -1 otherwise.
	Winner int
	// Pinned is set if the winner, or the one to beat, is a release that was served before.
	Pinned bool
	// Settled is set if all above the winner are known to lack the file, and Outranks
	// then names those that need never be asked again.
	Settled  bool
	Outranks []string
	// Displaced have won in this repository too, while a rule excluded the winner or
	// them. They must lose that mark, or the order of upstreams would decide again.
	Displaced []int

	Outcome Outcome
	// Cause is why the path is Unavailable or Refused, or why the Outcome is degraded.
	Cause error
	// Offline is set for an absence that a source might have contradicted, if asked.
	Offline bool
	// Basis are the sources whose files and absences the answer rests on.
	Basis []int
	// Expires is when the answer must be worked out again, or zero for never.
	Expires time.Time
}

func (k *Knowledge) failed() bool { return k.Reply >= Failed }

// Fresh reports whether the knowledge has not expired.
func (k *Knowledge) Fresh(now time.Time) bool {
	return k.State != Unknown && (k.Expires.IsZero() || now.Before(k.Expires))
}

func (k *Knowledge) needsAsking(now time.Time) bool {
	return k.Reply == None && (!k.Fresh(now) || k.Offered || k.Volatile)
}

func (k *Knowledge) outcome() Outcome {
	return [...]Outcome{None: Hit, Direct: Hit, Confirmed: Revalidated, Fetched: Miss, Failed: Stale, Slow: Stale}[k.Reply]
}

// eligible lists the sources that no rule excludes, by priority.
func (in Input) eligible() (all []int) {
	for i := range in.Sources {
		if s := &in.Sources[i]; !s.Excluded.Refuses() {
			at := len(all)
			if n := slices.IndexFunc(all, func(j int) bool { return in.Sources[j].Name == s.Follows }); s.Follows != "" && n >= 0 {
				at = n + 1
			}
			all = slices.Insert(all, at, i)
		}
	}
	return all
}

// absent is the decision when none of the sources has the path or is unknown.
func (in Input) absent(sources []int) Decision {
	d := in.summary(Absent, sources)
	for _, i := range sources {
		s := &in.Sources[i]
		if s.Volatile && s.failed() {
			return Decision{Action: Unavailable, Winner: -1, Cause: s.Err}
		}
		d.Offline = d.Offline || s.State == Unasked
	}
	return d
}

// summary is a decision that rests on all of the sources alike.
func (in Input) summary(action Action, sources []int) Decision {
	d := Decision{Action: action, Winner: -1}
	for _, i := range sources {
		s := &in.Sources[i]
		outcome := s.outcome()
		if s.State == Unknown {
			outcome = Partial
		} else if s.State == Present || s.hasRecordedAbsence() {
			d.Basis = append(d.Basis, i)
		}
		if outcome > d.Outcome {
			d.Outcome, d.Cause = outcome, s.Err
		}
		d.Expires = Earliest(d.Expires, s.Expires)
	}
	return d
}

func (k *Knowledge) hasRecordedAbsence() bool { return k.State == Missing && k.Reply != Direct }

// Earliest treats the zero time as never.
func Earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
