package resolve

import "slices"

// Merged decides on a document that is merged from every eligible source. One that
// fails contributes its last good copy. To Serve is to merge those that are Present.
func Merged(in Input) Decision {
	if in.Denied.Refuses() {
		return Decision{Action: Refused, Winner: -1, Cause: in.Denied}
	}
	eligible := in.eligible()
	unasked := slices.DeleteFunc(slices.Clone(eligible), func(i int) bool { return !in.Sources[i].needsAsking(in.Now) })
	if len(unasked) > 0 {
		return Decision{Action: Ask, Winner: -1, Start: unasked, Await: unasked, Likely: -1}
	}
	for _, i := range eligible {
		// Without a hosted repository's share, a list of its own project would be a stranger's.
		if s := &in.Sources[i]; s.Overrides && s.Trusted && s.State == Unknown {
			return in.unavailable(i)
		}
	}
	if slices.ContainsFunc(eligible, in.has) {
		return in.summary(Serve, eligible)
	}
	for _, reply := range [...]Reply{Slow, Failed} {
		if n := slices.IndexFunc(eligible, func(i int) bool { return in.Sources[i].State == Unknown && in.Sources[i].Reply == reply }); n >= 0 {
			return in.unavailable(eligible[n])
		}
	}
	return in.absent(eligible)
}
