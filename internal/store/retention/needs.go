package retention

import (
	"context"
	"fmt"
	"slices"

	"repoproxy/internal/maven/pom"
)

// needs is the state of the search for what the remaining versions need. It errs towards more.
type needs struct {
	// unread remain, and have yet to be looked into.
	unread []source
	// families has the POMs that others inherit from or import.
	families map[source][]*pom.Family
	// reached has what has been followed, and root the hosted version that led to each outside source.
	reached map[pom.Mention]bool
	root    map[source]*version
	// An outside version that is only managed matters once something depends on its project. Until then it waits.
	wanted  map[project]bool
	waiting map[project][]source
	// unknown counts the outside versions that are not cached.
	unknown int
}

func newNeeds() needs {
	return needs{families: map[source][]*pom.Family{}, reached: map[pom.Mention]bool{}, root: map[source]*version{}, wanted: map[project]bool{}, waiting: map[project][]source{}}
}

// spare takes a version off the doomed, so that what it needs is spared in turn.
func (p *pass) spare(v *version, reason string) {
	if v.doomed {
		v.doomed, v.spared, p.doomed = false, reason, p.doomed-1
		p.unread = append(p.unread, source{hosted: v})
	}
}

// follow spares all that the unread sources need, to a fixed point.
func (p *pass) follow(ctx context.Context) error {
	const batch = 256
	for len(p.unread) > 0 {
		some := slices.Clone(p.unread[:min(len(p.unread), batch)])
		p.unread = p.unread[len(some):]
		for _, s := range some {
			if err := p.bringBack(ctx, s.hosted); err != nil {
				return err
			}
		}
		if p.doomed == 0 {
			continue
		}
		read := make([][]descriptor, len(some))
		if err := each(ctx, len(some), func(ctx context.Context, i int) (err error) { read[i], err = p.descriptors(ctx, some[i]); return err }); err != nil {
			return err
		}
		for i, s := range some {
			if err := p.link(ctx, s, read[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

// link acts on one source's descriptors.
func (p *pass) link(ctx context.Context, s source, descriptors []descriptor) error {
	root := s.hosted
	if root == nil {
		root = p.root[s]
	}
	if len(descriptors) == 0 && s.hosted == nil {
		p.unknown++
	}
	for _, d := range descriptors {
		if d.problem != nil {
			p.suspect(s, d)
			continue
		}
		mentions, err := p.mentions(ctx, s, d)
		if err != nil {
			return err
		}
		for _, m := range mentions {
			p.reach(s, root, m)
		}
	}
	return nil
}

// suspect spares what a descriptor that cannot be read may need.
func (p *pass) suspect(s source, d descriptor) {
	reason := "may be needed by " + d.path.Name() + ", which cannot be read"
	if d.words == nil {
		p.skip("%s cannot be read, and may need any version: %v", d.path, d.problem)
	} else if s.hosted != nil || s.inherited {
		p.note("%s cannot be parsed, so it counts as needing every version of the projects that it names: %v", d.path, d.problem)
	}
	own, _ := d.path.Project()
	for _, v := range p.judged {
		if d.words == nil || d.words[v.artifact] && (v.project != project{own.Group, own.Artifact} || d.words[v.name]) {
			p.spare(v, reason)
		}
	}
}

// reach follows one mention, to hosted versions or else to another upstream's.
func (p *pass) reach(from source, root *version, m pom.Mention) {
	isHosted := from.hosted != nil || from.inherited
	inherited := isHosted && (m.Role == pom.Inherited || m.Role == pom.Imported)
	key := pom.Mention{ID: m.ID}
	if inherited || m.Role == pom.Managed {
		key.Role = m.Role
	}
	if of := (project{m.Group, m.Artifact}); m.Role != pom.Managed && !p.wanted[of] {
		p.wanted[of], p.unread = true, append(p.unread, p.waiting[of]...)
	}
	if p.reached[key] || m.Version == managedVersion {
		return
	}
	p.reached[key] = true
	matches, wanted := p.matching(m.ID), selectorOf(m.Version)
	for _, v := range matches {
		if v.doomed {
			p.spare(v, neededBy(from, root, m, wanted))
		}
	}
	next := source{outside: m.ID, inherited: inherited}
	if len(matches) > 0 && wanted.exact != "" || hasProperty(m.Group) || hasProperty(m.Artifact) || p.root[next] != nil {
		return
	}
	if of := (project{m.Group, m.Artifact}); p.wanted[of] {
		p.unread = append(p.unread, next)
	} else {
		p.waiting[of] = append(p.waiting[of], next)
	}
	p.root[next] = root
}

func neededBy(from source, root *version, m pom.Mention, wanted selector) string {
	reason := "needed by " + root.String()
	if from.hosted == nil {
		reason += " through " + from.String()
	}
	switch {
	case wanted == (selector{}) || hasProperty(m.Group) || hasProperty(m.Artifact):
		return fmt.Sprintf("may be %s, in which %s cannot be worked out", reason, m.ID)
	case wanted.exact == "":
		return reason + ", as " + m.Version
	}
	return reason
}
