package config

import (
	"slices"
	"strings"
)

// flattenGroups replaces each group's members with the upstreams they stand for.
func (l *loader) flattenGroups(c *Config) error {
	groups := l.at(&c.Groups).entries
	f := flattener{loader: l, declared: c.Groups, flat: map[string][]string{}}
	for _, u := range c.Upstreams {
		f.flat[u.Name] = []string{u.Name}
		f.names = append(f.names, u.Name)
	}
	for _, group := range groups {
		switch {
		case !IsName(group.key):
			return group.errorf("group name%s is not valid; %s", group.quotedKey(), nameRule)
		case f.flat[group.key] != nil:
			return group.errorf("duplicate name %q: a group cannot share its name with an upstream", group.key)
		case len(c.Groups[group.key]) == 0:
			return group.errorf("group %q is empty", group.key)
		}
		f.names = append(f.names, group.key)
	}
	for _, group := range groups {
		upstreams, err := f.upstreamsOf(group.key, nil)
		if err != nil {
			return err
		}
		c.Groups[group.key] = upstreams
	}
	return nil
}

type flattener struct {
	*loader
	names    []string            // of every upstream and group
	declared map[string][]string // the members of each group, as written
	flat     map[string][]string // the upstreams behind each name resolved so far
}

// upstreamsOf resolves a known name; trail holds the groups that led to it.
func (f flattener) upstreamsOf(name string, trail []string) ([]string, error) {
	if upstreams, done := f.flat[name]; done {
		return upstreams, nil
	}
	trail = append(trail, name)
	var upstreams []string
	for i, member := range f.declared[name] {
		if err := f.checkMember(&f.declared[name][i], trail); err != nil {
			return nil, err
		}
		nested, err := f.upstreamsOf(member, trail)
		if err != nil {
			return nil, err
		}
		for _, upstream := range nested {
			if !slices.Contains(upstreams, upstream) {
				upstreams = append(upstreams, upstream)
			}
		}
	}
	f.flat[name] = upstreams
	return upstreams, nil
}

func (f flattener) checkMember(member *string, trail []string) error {
	at, name := f.at(member), *member
	switch replacedBy, dropped := f.dropped[name]; {
	case slices.Contains(trail, name):
		return at.errorf("groups form a cycle: %s -> %s", strings.Join(trail, " -> "), name)
	case slices.Contains(f.names, name):
		return nil
	case dropped:
		return at.errorf("upstream %s is gone, because %s replaces the file's upstreams", at.quote(name), replacedBy)
	}
	return at.errorf("%s is not an upstream or group; the nearest name is %q", at.quote(name), nearest(name, f.names))
}
