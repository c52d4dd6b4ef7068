package retention

import (
	"cmp"
	"context"
	"slices"

	"repoproxy/internal/maven/pom"
)

// managedVersion stands for a version that is left to management, whose entry is a mention of its own.
const managedVersion = "\x00"

// mentions returns what a descriptor names that can matter to a hosted version.
func (p *pass) mentions(ctx context.Context, s source, d descriptor) (all []pom.Mention, _ error) {
	if d.outline == nil {
		return d.mentions, nil
	}
	isHosted := s.hosted != nil || s.inherited
	family, err := p.familyOf(ctx, d, isHosted)
	for _, m := range family.Mentions {
		open := hasProperty(m.Group) || hasProperty(m.Artifact)
		switch {
		case err != nil:
			return nil, err
		case m.Role == pom.Configured && (open || selectorOf(m.Version).exact == "" && len(p.projects[project{m.Group, m.Artifact}]) == 0):
			continue // it need not be coordinates at all
		case s.hosted == nil && hasProperty(m.Group), !isHosted && m.Role >= pom.ForBuild:
			continue
		case m.Role == pom.Imported && isHosted:
			_, err = p.familiesOf(ctx, m.ID, true) // which tells if it is missing
		case m.Version == "" && m.Role == pom.Managed, m.Version == "" && !open && len(p.projects[project{m.Group, m.Artifact}]) == 0:
			m.Version = managedVersion
		case m.Version == "":
			search := management{pass: p, of: project{m.Group, m.Artifact}, fetch: isHosted, seen: map[*pom.Family]bool{}}
			if err = search.in(ctx, family); search.found && !search.incomplete {
				m.Version = managedVersion
			}
		}
		all = append(all, m)
	}
	return all, err
}

func (p *pass) familyOf(ctx context.Context, d descriptor, fetch bool) (_ *pom.Family, failure error) {
	c, _ := d.path.Project()
	family := d.outline.Family(c.Version, func(id pom.ID) []*pom.Family {
		parents, err := p.familiesOf(ctx, id, fetch)
		failure = cmp.Or(failure, err)
		return parents
	})
	return family, failure
}

// familiesOf returns every POM that a parent or an import can be.
func (p *pass) familiesOf(ctx context.Context, id pom.ID, fetch bool) (all []*pom.Family, _ error) {
	var sources []source
	for _, v := range p.matching(id) {
		sources = append(sources, source{hosted: v})
	}
	if len(sources) == 0 && !hasProperty(id.Group) && !hasProperty(id.Artifact) {
		sources = append(sources, source{outside: id, inherited: fetch})
	}
	for _, s := range sources {
		if _, known := p.families[s]; !known {
			if err := p.loadFamilies(ctx, s); err != nil {
				return nil, err
			}
		}
		all = append(all, p.families[s]...)
	}
	return all, nil
}

func (p *pass) loadFamilies(ctx context.Context, s source) error {
	p.families[s] = nil // a cycle ends here
	if s.hosted != nil && s.hosted.removed {
		p.spare(s.hosted, "inherited from by a version that came meanwhile")
		if err := p.bringBack(ctx, s.hosted); err != nil {
			return err
		}
	}
	descriptors, err := p.descriptors(ctx, s)
	if len(descriptors) == 0 && s.inherited {
		p.note("a hosted POM inherits from or imports %s, which no upstream has, so it counts as needing every version of what it leaves open", s)
	}
	var families []*pom.Family
	for _, d := range descriptors {
		if d.outline != nil && err == nil {
			var family *pom.Family
			family, err = p.familyOf(ctx, d, s.hosted != nil || s.inherited)
			families = append(families, family)
		}
	}
	p.families[s] = families
	return err
}

// management is the search for a project's managed version, through parents and imports.
type management struct {
	*pass
	of    project
	fetch bool
	seen  map[*pom.Family]bool
	// incomplete is set if a POM that could have another is missing.
	found, incomplete bool
}

func (m *management) in(ctx context.Context, family *pom.Family) error {
	if m.seen[family] {
		return nil
	}
	m.seen[family] = true
	next := slices.Clone(family.Parents)
	for _, mention := range family.Mentions {
		switch mention.Role {
		case pom.Inherited:
			m.incomplete = m.incomplete || len(family.Parents) == 0
		case pom.Imported:
			imported, err := m.familiesOf(ctx, mention.ID, m.fetch)
			if err != nil {
				return err
			}
			next, m.incomplete = append(next, imported...), m.incomplete || len(imported) == 0
		case pom.Managed, pom.ForBuild:
			m.found = m.found || mention.Version != "" && m.of == project{mention.Group, mention.Artifact}
		}
	}
	for _, other := range next {
		if err := m.in(ctx, other); err != nil {
			return err
		}
	}
	return nil
}
