package resolve

import (
	"fmt"
	"slices"

	"repoproxy/cache"
)

// File decides which source's file a path is. The sources' replies are read in order
// of priority, whatever order they came in.
func File(in Input) Decision {
	if in.Denied.Refuses() {
		return Decision{Action: Refused, Winner: -1, Cause: in.Denied}
	}
	eligible := in.eligible()
	contenders, pinned := eligible, in.pinned(eligible)
	if pinned >= 0 {
		above := slices.Clone(eligible[:slices.Index(eligible, pinned)])
		contenders = append(slices.DeleteFunc(above, func(i int) bool { return !in.Sources[i].Overrides }), pinned)
	}
	failing := -1 // the source whose failure is reported
	for n, i := range contenders {
		switch s := &in.Sources[i]; {
		case in.mustAsk(contenders[n:]):
			d := in.ask(contenders[n:])
			d.Pinned = pinned >= 0
			return d
		case s.State == Present:
			return in.serve(i, i == pinned, eligible, contenders[:n])
		case s.State != Unknown && (!s.Trusted || !s.Volatile || !s.failed()):
			continue
		case len(s.Record.Repositories) > 0:
			return in.unavailable(i) // it has served this very file, so no other can take its place
		case s.Trusted:
			return in.fallback(i, pinned, eligible, contenders[n+1:])
		case failing < 0 || s.Reply == Slow && in.Sources[failing].Reply != Slow:
			failing = i
		}
	}
	if failing >= 0 {
		return in.unavailable(failing)
	}
	return in.absent(contenders)
}

// pinned returns the source of a release that has been served before, or -1. It is
// the one that has won in this repository, or else the lowest that outranks all above
// it, even if one of those has the file by now.
func (in Input) pinned(eligible []int) int {
	isRelease := func(s *Source) bool { return s.State == Present && s.Immutable }
	won := -1
	for _, i := range eligible {
		// Of two that have won, one that overrides did so later.
		if s := &in.Sources[i]; isRelease(s) && slices.Contains(s.Record.Repositories, in.Repository) && (won < 0 || s.Overrides && !in.Sources[won].Overrides) {
			won = i
		}
	}
	if won >= 0 {
		return won
	}
	for n, i := range slices.Backward(eligible) {
		s := &in.Sources[i]
		unbeaten := func(higher int) bool {
			return !in.Sources[higher].Overrides && !slices.Contains(s.Record.Outranks, in.Sources[higher].Name)
		}
		if isRelease(s) && !slices.ContainsFunc(eligible[:n], unbeaten) {
			return i
		}
	}
	return -1
}

// mustAsk reports whether the first of sources has to be asked.
func (in Input) mustAsk(sources []int) bool {
	s := &in.Sources[sources[0]]
	// Asking a volatile source on every hit of a public file would cost too much.
	if s.Volatile && s.State == Missing && s.Fresh(in.Now) && slices.ContainsFunc(sources[1:], in.has) {
		return false
	}
	return s.needsAsking(in.Now)
}

func (in Input) has(i int) bool { return in.Sources[i].State == Present }

// ask awaits the first of sources, and starts the others with it, down to the first
// that probably has the file. Those below it are spared unless it turns out not to.
func (in Input) ask(sources []int) Decision {
	d := Decision{Action: Ask, Winner: -1, Await: sources[:1]}
	for n, i := range sources {
		if in.mustAsk(sources[n:]) {
			d.Start = append(d.Start, i)
		}
		if d.Likely = i; in.has(i) || in.Sources[i].Trusted {
			break
		}
	}
	return d
}

// fallback decides while a trusted source fails. A copy below it is no impostor
// if clients have been given it before; but one that was deployed above that copy comes first.
func (in Input) fallback(failing, pinned int, eligible, below []int) Decision {
	for n, i := range below {
		if in.has(i) && wasServed(in.Sources[i].Record, in.Repository) {
			mayOverride := func(j int) bool { return in.Sources[j].Overrides && (in.has(j) || in.Sources[j].needsAsking(in.Now)) }
			if first := slices.IndexFunc(below[:n], mayOverride); first >= 0 {
				i = below[first]
			}
			if in.Sources[i].needsAsking(in.Now) {
				return in.ask([]int{i})
			}
			return in.serve(i, i == pinned, eligible, []int{failing})
		}
	}
	return in.unavailable(failing)
}

func wasServed(r cache.Record, repository string) bool {
	return r.Provisional || belongsTo(r, repository)
}

// belongsTo has to trust an import, and a record of the first release, which names no repository.
func belongsTo(r cache.Record, repository string) bool {
	return r.Imported || len(r.Repositories) == 0 || slices.Contains(r.Repositories, repository)
}

// unavailable waits for a source that is only slow, since nobody else has the file.
func (in Input) unavailable(failing int) Decision {
	if in.Sources[failing].Reply == Slow {
		return Decision{Action: Ask, Winner: -1, Await: []int{failing}, Likely: -1, Patient: true}
	}
	return Decision{Action: Unavailable, Winner: -1, Cause: in.Sources[failing].Err}
}

// serve gives the winner's file, in place of those of the sources that it has beaten.
func (in Input) serve(winner int, pinned bool, eligible, beaten []int) Decision {
	w := &in.Sources[winner]
	d := Decision{Action: Serve, Winner: winner, Pinned: pinned, Settled: true, Outcome: w.outcome(), Cause: w.Err, Expires: w.Expires}
	if w.Young.Refuses() {
		return Decision{Action: Refused, Winner: winner, Pinned: pinned, Outcome: d.Outcome, Cause: w.Young, Expires: w.Young.Until}
	}
	for _, i := range beaten {
		s := &in.Sources[i]
		switch {
		case s.failed():
			d.Outcome, d.Cause, d.Settled = Provisional, s.Err, false
		case s.State == Unasked:
			if d.Settled = false; s.Trusted && !w.Overrides && !belongsTo(w.Record, in.Repository) {
				d.Outcome, d.Cause = Provisional, fmt.Errorf("offline, and %s, which may have its own copy, was never asked", s.Name)
			}
		case !s.Overrides:
			d.Outcome = max(d.Outcome, min(s.outcome(), Revalidated))
			if w.Immutable {
				d.Outranks = append(d.Outranks, s.Name)
				continue
			}
		}
		d.Expires = Earliest(d.Expires, s.Expires)
	}
	rank := slices.Index(eligible, winner)
	for n, i := range eligible {
		if i == winner || n < rank && in.Sources[i].hasRecordedAbsence() {
			d.Basis = append(d.Basis, i)
		}
		if s := &in.Sources[i]; pinned && i != winner && s.Overrides == w.Overrides && slices.Contains(s.Record.Repositories, in.Repository) {
			d.Displaced = append(d.Displaced, i)
		}
	}
	return d
}

// Mark notes in the winner's record what later decisions need to know of this one,
// and reports whether that changed it.
func (d Decision) Mark(repository string, r *cache.Record) bool {
	switch {
	case slices.Contains(r.Repositories, repository):
		return false
	case !d.Settled && !d.Pinned:
		was := r.Provisional
		r.Provisional = true
		return !was
	}
	r.Repositories = append(slices.Clip(r.Repositories), repository)
	// Adding to the list later could settle a repository on this copy although it has
	// served another, if that one's record is of the first release.
	if len(r.Outranks) == 0 {
		r.Outranks = slices.Sorted(slices.Values(d.Outranks))
	}
	return true
}
