package proxy

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
)

// resolve works out the answer to a path. It runs once for all clients that ask
// at the same time, and goes on if they leave.
func (p *Proxy) resolve(v *view, request Request) (answer, error) {
	path := request.Path
	if err := v.denial(path); err != nil {
		return answer{}, err
	}
	if format, merged := v.Format(path); merged {
		return p.resolveMerged(v, request, format)
	}
	if signed, ok := path.Signed(); ok {
		return p.resolveSignature(v, path, signed)
	}
	switch {
	case path.Kind() == layout.Checksum:
		return p.resolveChecksum(v, request)
	case path.Kind() == layout.Directory:
		return p.resolveListing(v, request.layout(), path)
	case strings.HasPrefix(path.String(), ".meta/") && len(v.members) > 1:
		return answer{}, notFound("one member's list of prefixes would hide the other members from Maven")
	}
	found, err := p.resolveFile(v, path, p.sources(v, path))
	if err == nil {
		err = p.checkAge(v.routes, path, found)
	}
	return found, err
}

// resolveFile finds the first of sources that has the file.
func (p *Proxy) resolveFile(v *view, path layout.Path, sources []*source) (answer, error) {
	if len(sources) == 0 {
		return answer{}, v.noSource(path)
	}
	defer p.leave(sources)
	if winner := settled(sources); winner != nil {
		p.ask(winner, true) // only a hosted release expires, since it can be deleted
		if p.await(winner, impatient); winner.has() {
			return winner.answer(sources[:slices.Index(sources, winner)]), nil
		}
	}
	found, err := p.firstWithFile(sources, impatient)
	if errors.Is(err, errSlow) {
		// Nobody else has it, so there is nothing to gain by not waiting.
		return p.firstWithFile(sources, patient)
	}
	return found, err
}

// settled returns the source of a release that was served before. It is the
// lowest that outranks all above it, even if one of those has the file by now.
func settled(sources []*source) *source {
	for i, s := range slices.Backward(sources) {
		unbeaten := func(higher *source) bool { return !s.outranks(higher) }
		if s.has() && s.immutable && !slices.ContainsFunc(sources[:i], unbeaten) {
			return s
		}
	}
	return nil
}

// firstWithFile reads the sources' answers in order of priority, whatever order
// they come in.
func (p *Proxy) firstWithFile(sources []*source, mode waitMode) (answer, error) {
	var failure error
	for i, s := range sources {
		p.askFrom(sources[i:])
		p.await(s, mode)
		switch {
		case s.has():
			return p.crown(s, sources[:i]), nil
		case s.known:
			continue // absent
		case s.vouches && !slices.ContainsFunc(sources[i+1:], (*source).stoodIn):
			return answer{}, s.err // a lower upstream's file may be an impostor
		case errors.Is(s.err, errSlow):
			failure = s.err
		default:
			failure = cmp.Or(failure, s.err)
		}
	}
	if failure != nil {
		return answer{}, failure
	}
	return answer{}, absentFrom(sources)
}

// askFrom starts lookups at once, down to the first source that probably has the
// file. Those below it are spared unless it turns out not to.
func (p *Proxy) askFrom(sources []*source) {
	for i, s := range sources {
		likely := s.has() || s.inShared || s.vouches
		p.ask(s, likely || i == len(sources)-1)
		if likely {
			return
		}
	}
}
