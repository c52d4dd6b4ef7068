package config

import (
	"reflect"
	"slices"
	"strings"
)

// longGroup is a group that is written as a mapping.
type longGroup struct {
	Members  []string `key:"members"`
	DeployTo string   `key:"deploy_to"`
}

// shortenGroups leaves only its members of each group that is written as a mapping, and
// keeps the whole for resolveDeployTargets.
func (l *loader) shortenGroups(root *node) (*node, error) {
	groups := root.get("groups")
	if groups == nil {
		return root, nil
	}
	for _, e := range groups.entries {
		if e.value.isUnset() || e.value.kind != mappingNode || !IsName(e.key) {
			continue
		}
		group := new(longGroup)
		if err := l.decode(e.value, "groups."+e.key, reflect.ValueOf(group).Elem(), ""); err != nil {
			return nil, err
		} else if len(group.Members) == 0 {
			return nil, e.errorf("group %q is empty; list its upstreams under members", e.key)
		}
		l.longGroups[e.key] = group
		groups = groups.with(e.key, e.value.get("members"))
	}
	return root.with("groups", groups), nil
}

// resolveDeployTargets needs the groups flattened.
func (l *loader) resolveDeployTargets(c *Config) error {
	for _, e := range l.at(&c.Groups).entries {
		group := l.longGroups[e.key]
		if group == nil || group.DeployTo == "" {
			continue
		}
		at := l.at(&group.DeployTo)
		hosted := slices.DeleteFunc(slices.Clone(c.Groups[e.key]), func(name string) bool { return !c.upstream(name).Hosted })
		if len(hosted) == 0 {
			return at.errorf("the group has no member with hosted: true, so none can take a deploy")
		} else if !slices.Contains(hosted, group.DeployTo) {
			return at.errorf("%s is not one of the group's hosted members, which are: %s", at.quote(group.DeployTo), strings.Join(hosted, ", "))
		}
		if c.DeployTo == nil {
			c.DeployTo = map[string]string{}
		}
		c.DeployTo[e.key] = group.DeployTo
	}
	return nil
}

// flattenDeployTargets adds them to what Changes compares.
func (c *Config) flattenDeployTargets(into map[string]flatValue) {
	for group, member := range c.DeployTo {
		into["groups."+group+".deploy_to"] = flatValue{shown: member}
	}
}
