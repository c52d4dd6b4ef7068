package setup

import (
	"fmt"
	"slices"
	"strings"

	"repoproxy/internal/maven/public"
	"repoproxy/internal/maven/settings"
)

// mirrorPlan says which of Maven's repositories go to the proxy, by id.
type mirrorPlan struct {
	// kept stay as they were, since the proxy is not known to have their files.
	kept []string
	// exact each need a mirror of their own: Maven prefers one that names just that id to any pattern.
	exact []string
	notes []string
}

func (p mirrorPlan) pattern() string { return strings.Join(append([]string{"*"}, p.kept...), ",!") }

// planMirrors sends the proxy everything but the private repositories that it lacks, so that
// a build that worked goes on working. Where nothing may go around the proxy, it sends those too.
func planMirrors(s mavenSettings, o Options) (p mirrorPlan) {
	all := o.All || o.Tag != "" || o.Repository != ""
	mirrors := s.all("mirrors", "mirror")
	var lacking []string
	for _, id := range s.repositoryIDs() {
		named := slices.IndexFunc(mirrors, func(m *settings.Element) bool { return m.Value("mirrorOf") == id })
		sources := withID(s.repositories(), id)
		if i := slices.IndexFunc(mirrors, func(m *settings.Element) bool { return slices.Contains(patternsOf(m), id) }); i >= 0 {
			sources = []*settings.Element{mirrors[max(named, i)]} // named is never before i
		}
		blocked := len(sources) > 0 && sources[0].Value("blocked") == "true"
		served := len(sources) > 0 && !slices.ContainsFunc(sources, func(e *settings.Element) bool { return !o.aggregates(e.Value("url")) })
		// A mirror's pattern has no way to spell an id with a comma.
		if id != public.Central && !strings.Contains(id, ",") && (blocked || !served && !all) {
			p.kept = append(p.kept, id)
			continue
		}
		if named >= 0 {
			p.exact = append(p.exact, id)
		} else if !served && (id != public.Central || len(sources) > 0 && o.isPrivate(sources[0].Value("url"))) {
			lacking = append(lacking, id)
		}
	}
	for _, m := range mirrors {
		if !p.overrides(m) || m.Value("blocked") == "true" {
			continue
		}
		note := fmt.Sprintf("The proxy takes the place of your mirror %q.", m.Value("id"))
		if address := m.Value("url"); !o.aggregates(address) && !o.isServer(address) && m.Value("id") != ourID {
			note += " If builds need files that only it has, make it an upstream."
		}
		p.notes = append(p.notes, note)
	}
	if len(p.kept) > 0 {
		p.notes = append(p.notes, "These repositories stay as they were, since they are not known as upstreams: "+strings.Join(p.kept, ", ")+".")
	}
	if len(lacking) > 0 {
		p.notes = append(p.notes, "These repositories go to the proxy, though they are not known as upstreams: "+strings.Join(lacking, ", ")+".")
	}
	p.notes = append(p.notes, "Any other repository that a POM declares goes to the proxy, which asks only its own upstreams.")
	return p
}

// overrides reports whether the plan takes any repository from one of the user's mirrors.
func (p mirrorPlan) overrides(mirror *settings.Element) bool {
	return slices.ContainsFunc(patternsOf(mirror), func(pattern string) bool {
		return !strings.HasPrefix(pattern, "!") && !slices.Contains(p.kept, pattern)
	})
}

func patternsOf(mirror *settings.Element) []string {
	return strings.FieldsFunc(mirror.Value("mirrorOf"), func(r rune) bool { return r == ',' || r <= ' ' })
}

// repositoryIDs are those that the settings declare, name in a mirror, or have a login for.
func (s mavenSettings) repositoryIDs() (ids []string) {
	add := func(id string) {
		if id != "" && !strings.Contains(id, "*") && !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	}
	for _, repository := range s.repositories() {
		add(repository.Value("id"))
	}
	for _, mirror := range s.all("mirrors", "mirror") {
		for _, pattern := range patternsOf(mirror) {
			add(strings.TrimPrefix(pattern, "!"))
		}
	}
	for _, server := range s.all("servers", "server") {
		if id := server.Value("id"); id != ourID && len(withID(s.all("mirrors", "mirror"), id)) == 0 {
			add(id)
		}
	}
	return ids
}

// aggregates reports whether /maven2 is known to have the repository at an address.
func (o Options) aggregates(address string) bool {
	known, isPublic := public.At(address)
	return slices.ContainsFunc(o.Upstreams, func(u Upstream) bool {
		has := slices.ContainsFunc(u.URLs, func(own string) bool { return public.Key(own) != "" && public.Key(own) == public.Key(address) })
		return !u.Standalone && (has || isPublic && u.publicRepository().Name == known.Name)
	})
}

func (o Options) isServer(address string) bool {
	base, _ := o.baseURL() // Render has checked it
	return strings.HasPrefix(public.Key(address)+"/", public.Key(base)+"/")
}

// isPrivate is false of the proxy, of a public repository, and of the placeholder http://central.
func (o Options) isPrivate(address string) bool {
	_, isPublic := public.At(address)
	return !isPublic && !o.isServer(address) && public.Key(address) != public.Central
}
