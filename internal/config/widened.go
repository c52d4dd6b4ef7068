package config

import (
	"fmt"
	"slices"

	"repoproxy/internal/maven/pattern"
)

// Widened describes each way in which a new configuration lets somebody do or get what the old one did not.
func Widened(old, next *Config) []string {
	var w widenings
	w.ofAccess(old, next)
	w.each("policy.deny no longer has %s", only(old.Policy.Deny, next.Policy.Deny))
	w.each("policy.allow_young now has %s", only(next.Policy.AllowYoung, old.Policy.AllowYoung))
	w.each("policy.unverified now has %s", only(next.Policy.Unverified, old.Policy.Unverified))
	w.each("forward.tunnel now has %s", onlyNames(next.Forward.Tunnel, old.Forward.Tunnel))
	w.each("no upstream owns %s any more", only(old.claims(), next.claims()))
	for _, u := range next.Upstreams {
		before := old.upstream(u.Name)
		w.ofUpstream(before, u, next.Auth.Anonymous == "read")
		for _, claim := range u.Owns {
			if slices.ContainsFunc(old.claims(), claim.Overlaps) && (before == nil || !slices.ContainsFunc(before.Owns, claim.Overlaps)) {
				w.add("upstream %s may now serve %s, which another owned", u.Name, claim)
			}
		}
	}
	return w
}

type widenings []string

func (w *widenings) add(format string, args ...any) { *w = append(*w, fmt.Sprintf(format, args...)) }

func (w *widenings) each(format string, subjects []string) {
	for _, subject := range subjects {
		w.add(format, subject)
	}
}

// ofUpstream takes nil for the old settings of one that is new.
func (w *widenings) ofUpstream(old *Upstream, next Upstream, anonymous bool) {
	if anonymous && next.HasCredentials() && (old == nil || !old.HasCredentials()) {
		w.add("anybody may now read upstream %s with its credentials", next.Name)
	}
	if old == nil {
		return
	}
	w.each("upstream "+next.Name+" no longer excludes %s", only(old.Exclude, next.Exclude))
	if len(old.Include) > 0 && (len(next.Include) == 0 || len(only(next.Include, old.Include)) > 0) {
		w.add("upstream %s is asked for more than its include had", next.Name)
	}
	if next.MinAge < old.MinAge {
		w.add("upstream %s's min_age has fallen to %s", next.Name, next.MinAge)
	}
	if strictness := []string{"warn", "verify", "require"}; slices.Index(strictness, next.Checksums) < slices.Index(strictness, old.Checksums) {
		w.add("upstream %s's checksums is now %s", next.Name, next.Checksums)
	}
}

// HasCredentials reports whether the upstream is sent anything that its readers would borrow.
func (u Upstream) HasCredentials() bool { return u.Username != "" || len(u.Headers) > 0 }

// HasCredentials reports whether any upstream has.
func (c *Config) HasCredentials() bool {
	return slices.ContainsFunc(c.Upstreams, Upstream.HasCredentials)
}

func (c *Config) upstream(name string) *Upstream {
	if i := slices.IndexFunc(c.Upstreams, func(u Upstream) bool { return u.Name == name }); i >= 0 {
		return &c.Upstreams[i]
	}
	return nil
}

func (c *Config) claims() (all []pattern.Pattern) {
	for _, u := range c.Upstreams {
		all = append(all, u.Owns...)
	}
	return all
}

// only returns the texts of the patterns in some that are not in others.
func only(some, others []pattern.Pattern) []string {
	texts := func(patterns []pattern.Pattern) (all []string) {
		for _, p := range patterns {
			all = append(all, p.String())
		}
		return all
	}
	return onlyNames(texts(some), texts(others))
}

func onlyNames(some, others []string) []string {
	left := slices.DeleteFunc(slices.Clone(some), func(name string) bool { return slices.Contains(others, name) })
	return slices.Compact(slices.Sorted(slices.Values(left)))
}
