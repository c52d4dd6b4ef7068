package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// The upstreams. Only team is hosted, and only central ignores case.
const (
	team    = "team"
	corp    = "corp"
	central = "central"
)

// The repositories besides each upstream's own.
const (
	everyUpstream = ""
	publicGroup   = "public"
	// portal is an upstream, the lowest, that only redirects to central. So to the model it is a
	// repository of central alone, which must keep every promise by central's cache and rules.
	portal = "portal"
)

// The users, whose tokens are made from their names. The guest is limited to central.
const (
	operator = "operator"
	guest    = "guest"
)

// The lifetimes differ, so that a list can expire while an absence holds.
const (
	metadataTTL = 10 * time.Minute
	notFoundTTL = time.Hour
	minimumAge  = 72 * time.Hour
)

// rulePattern is a pattern together with what it means. The zero value covers nothing.
type rulePattern struct {
	text     string
	scope    gav      // a group or a project
	versions []string // nil for all
}

func patternOf(c gav) rulePattern {
	p := rulePattern{text: c.String(), scope: c.at("")}
	if c.version != "" {
		p.versions = []string{c.version}
	}
	return p
}

func (p rulePattern) covers(c gav) bool {
	return p.scope.group == c.group && (p.scope.artifact == "" || p.scope.artifact == c.artifact) &&
		(p.versions == nil || slices.Contains(p.versions, c.version))
}

func (p rulePattern) coversAnyCase(c gav) bool { return p.covers(c.lower()) }

func (p rulePattern) setting() []string { return strings.Fields(p.text) }

type upstreamRules struct {
	owns, include, exclude          rulePattern
	noReleases, noSnapshots, minAge bool
}

// ruleSet is a configuration, and what the documentation says that it means.
type ruleSet struct {
	identity identityRules
	// order has the configured upstreams, which always include central.
	order []string
	// group has the members of publicGroup, of which those in order count.
	group                        []string
	of                           map[string]upstreamRules
	deny, allowYoung, unverified rulePattern
	offline                      bool
}

func initialRules() ruleSet {
	return ruleSet{order: []string{team, corp, central}, group: []string{corp, central}, of: map[string]upstreamRules{}}
}

func (r ruleSet) clone() ruleSet {
	r.of = maps.Clone(r.of)
	return r
}

func (r ruleSet) withoutPolicy() ruleSet {
	r = r.clone()
	r.deny, r.allowYoung = rulePattern{}, rulePattern{}
	for name, rules := range r.of {
		rules.minAge = false
		r.of[name] = rules
	}
	return r
}

// members is empty for a repository that is not configured.
func (r ruleSet) members(repository string) []string {
	names := []string{repository}
	switch repository {
	case everyUpstream:
		names = r.order
	case publicGroup:
		names = r.group
	case portal:
		names = []string{central}
	}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !slices.Contains(r.order, name) })
}

// sources lists, by priority, the upstreams that may serve a path in a repository.
func (r ruleSet) sources(repository string, p repoPath) []string {
	if repository == portal && r.owns(central, p) {
		return nil
	}
	return slices.DeleteFunc(r.members(repository), func(name string) bool { return !r.admits(name, p) })
}

func (r ruleSet) admits(upstream string, p repoPath) bool {
	c, rules := p.gav(), r.of[upstream]
	owned := slices.ContainsFunc(r.order, func(name string) bool { return r.owns(name, p) })
	switch {
	case owned && !r.owns(upstream, p),
		rules.exclude.coversAnyCase(c),
		rules.include.text != "" && !rules.include.covers(c),
		rules.noSnapshots && c.isSnapshot(),
		rules.noReleases && p.kind() == releaseFile:
		return false
	}
	return true
}

// owns lets a claim to another spelling yield to a claim to this very one.
func (r ruleSet) owns(upstream string, p repoPath) bool {
	asSpelt := func(name string) bool { return r.of[name].owns.covers(p.gav()) }
	return asSpelt(upstream) || r.of[upstream].owns.coversAnyCase(p.gav()) && !slices.ContainsFunc(r.order, asSpelt)
}

// hides reports whether deny keeps a path out of lists, and denies whether clients are refused it too.
func (r ruleSet) hides(p repoPath) bool { return r.deny.coversAnyCase(p.gav()) }

func (r ruleSet) denies(p repoPath) bool {
	describes := p.subject() == p.gav().pom() || p.kind() == snapshotMetadata
	return r.hides(p) && (r.deny.versions == nil || !describes)
}

// holdsBack reports whether min_age applies to a path at an upstream.
func (r ruleSet) holdsBack(upstream string, p repoPath) bool {
	return r.of[upstream].minAge && p.kind() == releaseFile && !r.allowYoung.covers(p.gav())
}

func tokenOf(user string) string { return "token-of-the-" + user }

// yaml writes the configuration file.
func (w *world) yaml(r ruleSet) []byte {
	text := fmt.Appendf(nil, `offline: %t
prefetch: false
cache: {metadata_ttl: %s, not_found_ttl: %s, min_free: 0, max_size: 64MB}
auth:
  anonymous: none
  users:
    - {name: %s, token: %s, can: [admin]}
    - {name: %s, token: %s, repositories: [%s]}
%s
groups: {%s: %s}
policy: {deny: %s, allow_young: %s, unverified: %s}
upstreams:
`, r.offline, metadataTTL, notFoundTTL, operator, tokenOf(operator), guest, tokenOf(guest), central, w.identityYAML(r),
		publicGroup, string(flow(r.members(publicGroup)))+r.deployGroupYAML(), flow(r.deny.setting()), flow(r.allowYoung.setting()), flow(r.unverified.setting()))
	for _, name := range r.order {
		rules := r.of[name]
		keys := map[string]any{
			"name": name, "owns": rules.owns.setting(), "include": rules.include.setting(), "exclude": rules.exclude.setting(),
			"releases": !rules.noReleases, "snapshots": !rules.noSnapshots,
		}
		if name == team {
			keys["hosted"], keys["retention"] = true, modelRetention()
		} else {
			keys["url"] = w.remotes[name].url
		}
		if name == corp {
			keys["username"], keys["password_file"], keys["patience"] = "ci", w.passwordFile, "1m"
		}
		if rules.minAge {
			keys["min_age"] = minimumAge.String()
		}
		text = fmt.Appendf(text, "  - %s\n", flow(keys))
	}
	return fmt.Appendf(text, "  - {name: %s, url: %q}\n", portal, w.portal.URL())
}

// flow writes a value in YAML's flow style, of which JSON is a part.
func flow(value any) []byte {
	text, _ := json.Marshal(value) // strings and booleans cannot fail
	return text
}
