package config

import (
	"slices"

	"repoproxy/internal/maven/pattern"
)

// Grant gives rights in some repositories, or in all if it names none.
type Grant struct {
	Can          []string `key:"can" default:"read"`
	Repositories []string `key:"repositories"`
	// Patterns limit what may be deployed. They do not limit reading.
	Patterns []pattern.Pattern `key:"patterns"`
}

// AllGrants returns the user's grants, with their own can and repositories as the first.
func (u User) AllGrants() []Grant {
	if len(u.Can) == 0 {
		return u.Grants
	}
	return append([]Grant{{Can: u.Can, Repositories: u.Repositories}}, u.Grants...)
}

func (l *loader) checkGrants(c *Config, grants []Grant) error {
	for i := range grants {
		g := &grants[i]
		if len(g.Can) == 0 {
			return l.at(&g.Can).errorf("a grant needs read, deploy or admin")
		}
		// An empty list, as from an empty variable, would lift the limit that it was to set.
		for _, limit := range []struct {
			key    string
			length int
		}{{"repositories", len(g.Repositories)}, {"patterns", len(g.Patterns)}} {
			if at := l.at(g); limit.length == 0 && at.get(limit.key) != nil {
				return at.errorf("%s is empty; leave the key out for a grant without that limit", limit.key)
			}
		}
		if err := l.checkRights(c, g.Can, g.Repositories); err != nil {
			return err
		}
		deploys := slices.Contains(g.Can, "deploy")
		switch {
		case len(g.Patterns) > 0 && slices.Contains(g.Can, "admin"):
			return l.at(&g.Patterns).errorf("an admin cannot be limited to patterns")
		case len(g.Patterns) > 0 && !deploys:
			return l.at(&g.Patterns).errorf("patterns limit only the right to deploy; limit reading with repositories")
		case deploys && len(g.Repositories) > 0 && !slices.ContainsFunc(c.reach(*g), func(name string) bool { return c.upstream(name).Hosted }):
			l.warn(l.at(&g.Repositories), "none of these is a hosted repository, so nothing can be deployed with this grant")
		}
	}
	return nil
}

func (l *loader) checkRights(c *Config, can, repositories []string) error {
	for i, right := range can {
		if !slices.Contains([]string{"read", "deploy", "admin"}, right) {
			at := l.at(&can[i])
			return at.errorf("%s is not read, deploy or admin", at.quote(right))
		}
	}
	for i, name := range repositories {
		at := l.at(&repositories[i])
		if slices.Contains(can, "admin") {
			return at.errorf("an admin cannot be limited to repositories")
		}
		if c.Groups[name] == nil && c.upstream(name) == nil {
			return at.errorf("no upstream or group is named %s", at.quote(name))
		}
	}
	return nil
}

// reach names the upstreams in which a grant holds.
func (c *Config) reach(g Grant) (names []string) {
	for _, u := range c.Upstreams {
		covers := func(name string) bool { return name == u.Name || slices.Contains(c.Groups[name], u.Name) }
		if len(g.Repositories) == 0 || slices.ContainsFunc(g.Repositories, covers) {
			names = append(names, u.Name)
		}
	}
	return names
}
