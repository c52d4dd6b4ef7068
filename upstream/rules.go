package upstream

import (
	"net/url"
	"slices"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// Owns returns the pattern by which the upstream claims the path for itself.
func (u *Upstream) Owns(path layout.Path) (pattern.Pattern, bool) {
	return pattern.FirstCovering(u.config.Owns, path)
}

// Refusal names the rule of this upstream that keeps the path from it, and is
// empty if there is none. Other upstreams' Owns are the caller's to apply.
func (u *Upstream) Refusal(path layout.Path) string {
	if p, excluded := pattern.FirstCovering(u.config.Exclude, path); excluded {
		return "exclude: " + p.String()
	}
	touches := func(p pattern.Pattern) bool { return p.Touches(path) }
	if len(u.config.Include) > 0 && !slices.ContainsFunc(u.config.Include, touches) && !slices.ContainsFunc(u.config.Owns, touches) {
		return "include: no pattern matches"
	}
	path, _ = path.Subject()
	segments := path.Segments()
	inSnapshot := len(segments) >= 3 && layout.IsSnapshot(segments[len(segments)-1])
	switch {
	case inSnapshot && u.config.NoSnapshots:
		return "snapshots: false"
	case !inSnapshot && path.Kind() == layout.Release && u.config.NoReleases:
		return "releases: false"
	}
	return ""
}

// Layout is the configured one.
func (u *Upstream) Layout() layout.Layout { return u.config.Layout }

// Immutable reports whether a file, once fetched, never has to be asked for again.
func (u *Upstream) Immutable(path layout.Path) bool {
	_, hasCoordinates := path.Coordinates()
	if u.Layout().IsRaw() || u.Layout().Translates() && !hasCoordinates {
		if _, changes := pattern.FirstCovering(u.config.Mutable, path); changes {
			return false
		}
	}
	return path.Kind() == layout.Release || path.Kind() == layout.Loose && u.Layout().IsRaw()
}

// Selective reports whether any rule narrows what the upstream, or another, may serve.
func (u *Upstream) Selective() bool {
	c := &u.config
	return len(c.Owns)+len(c.Include)+len(c.Exclude) > 0 || c.NoReleases || c.NoSnapshots
}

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
