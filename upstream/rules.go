package upstream

import (
	"net/url"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/read/policy"
)

// Owns returns the pattern by which the upstream claims the path for itself.
func (u *Upstream) Owns(path layout.Path) (pattern.Pattern, bool) {
	return pattern.FirstCovering(u.config.Owns, path)
}

// Rules are the upstream's part of the policy.
func (u *Upstream) Rules() policy.Upstream {
	c := &u.config
	return policy.Upstream{
		Name: c.Name, Owns: c.Owns, Include: c.Include, Exclude: c.Exclude,
		NoReleases: c.NoReleases, NoSnapshots: c.NoSnapshots, MinAge: c.MinAge, Layout: c.Layout,
	}
}

// Refusal names the rule of this upstream that keeps the path from it, and is
// empty if there is none. Other upstreams' Owns are the caller's to apply.
func (u *Upstream) Refusal(path layout.Path) string {
	return policy.New(nil, nil, u.Rules()).For(path).Source(u.Name()).Rule
}

// Layout is the configured one.
func (u *Upstream) Layout() layout.Layout { return u.config.Layout }

// Immutable reports whether a file, once fetched, never has to be asked for again.
func (u *Upstream) Immutable(path layout.Path) bool {
	_, hasCoordinates := path.Coordinates()
	if u.Layout().IsRaw() || u.Layout().Translates() && !hasCoordinates {
		_, changes := pattern.FirstCovering(u.config.Mutable, path)
		return !changes && (path.Kind() == layout.Release || path.Kind() == layout.Loose && u.Layout().IsRaw() && !path.IsListing())
	}
	// A hosted repository refuses to replace whatever lies in a release's directory.
	return path.Kind() == layout.Release && (path.IsArtifact() || u.Hosted())
}

// Selective reports whether any rule narrows what the upstream, or another, may serve.
func (u *Upstream) Selective() bool { return u.Rules().Selective() }

// Below returns the path of a URL that lies under the upstream's or a mirror's.
func (u *Upstream) Below(target *url.URL) (path string, ok bool) {
	for _, e := range u.endpoints {
		if target.Path+"/" == e.base.Path && sameOrigin(target, e.base) {
			return "", true
		}
		if path, ok := strings.CutPrefix(target.Path, e.base.Path); ok && sameOrigin(target, e.base) {
			return path, true
		}
	}
	return "", false
}
