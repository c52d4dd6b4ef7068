// Package policy says whether an upstream may serve a path, and whether a client
// may have it. Everything that shows or fetches files asks here.
package policy

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// Upstream holds the rules of one upstream.
type Upstream struct {
	Name                    string
	Owns, Include, Exclude  []pattern.Pattern
	NoReleases, NoSnapshots bool
	MinAge                  time.Duration
	Layout                  layout.Layout
}

// Selective reports whether any rule narrows what the upstream, or another, is asked for.
func (u Upstream) Selective() bool {
	return len(u.Owns)+len(u.Include)+len(u.Exclude) > 0 || u.NoReleases || u.NoSnapshots
}

// Verdict is a refusal. The zero Verdict allows.
type Verdict struct {
	// Rule is the setting that refuses.
	Rule string
	// Owner is the other upstream that Rule names, of which not every user may learn.
	Owner string
	// Advice is the way out, for a client that is refused.
	Advice string
	// Until is when the refusal ends by itself, if it does.
	Until time.Time
}

// Undisclosed stands for a Rule whose Owner the user may not learn of.
const Undisclosed = "a rule of the server"

// Refuses is false for the zero Verdict only.
func (v Verdict) Refuses() bool { return v.Rule != "" }

func (v Verdict) Error() string { return "refused by " + v.Rule + "; " + v.Advice }

// Policy is a set of rules. It is never changed.
type Policy struct {
	deny, claims []guard
	// denyWhole are those of deny that are not about versions.
	denyWhole              []guard
	allowYoung, unverified []pattern.Pattern
	upstreams              map[string]upstream
	// layouts are those of the upstreams that know a file by another name.
	layouts []layout.Layout
}

type upstream struct {
	Upstream
	owns, exclude []guard
}

// New prepares the rules. allowYoung exempts from the upstreams' MinAge.
func New(deny, allowYoung []pattern.Pattern, upstreams ...Upstream) *Policy {
	p := &Policy{deny: guards("", deny), allowYoung: allowYoung, upstreams: map[string]upstream{}}
	p.denyWhole = slices.DeleteFunc(slices.Clone(p.deny), guard.NamesVersions)
	for _, u := range upstreams {
		p.upstreams[u.Name] = upstream{u, guards(u.Name, u.Owns), guards(u.Name, u.Exclude)}
		p.claims = append(p.claims, p.upstreams[u.Name].owns...)
		if u.Layout.Translates() && !slices.ContainsFunc(p.layouts, u.Layout.Equal) {
			p.layouts = append(p.layouts, u.Layout)
		}
	}
	return p
}

// WithUnverified returns the policy with the patterns that Check.Unverified goes by.
func (p *Policy) WithUnverified(patterns []pattern.Pattern) *Policy {
	with := *p
	with.unverified = patterns
	return &with
}

// Within returns the part of the policy that bears on the versions in a project's
// directory, so that judging a long list of versions does not cost every rule.
func (p *Policy) Within(dir layout.Path) *Policy {
	if len(p.layouts) > 0 {
		return p // an alias may lie in another project
	}
	folded := dir.Folded()
	far := func(g guard) bool { return !g.TouchesProject(dir) && !g.folded.TouchesProject(folded) }
	near := *p
	near.deny, near.claims = slices.DeleteFunc(slices.Clone(p.deny), far), slices.DeleteFunc(slices.Clone(p.claims), far)
	return &near
}

// Restricts reports whether any rule could refuse a file of the upstream.
func (p *Policy) Restricts(name string) bool {
	u := p.upstreams[name]
	u.Owns = nil // if they bear on anything, they are among the claims
	return len(p.deny)+len(p.claims) > 0 || u.Selective() || u.MinAge > 0
}

// Check applies a Policy to one path. One goroutine may use it at a time.
type Check struct {
	policy *Policy
	path   layout.Path
	// These are worked out on first use.
	names       *names
	claim       *guard
	claimSought bool
}

// For starts the checks of a path.
func (p *Policy) For(path layout.Path) *Check { return &Check{policy: p, path: path} }

// Client says whether any client may have the path. A rule about versions spares their
// descriptors: Maven and Gradle read those of versions that they then discard, so refusing
// them would fail the very builds that have upgraded.
func (c *Check) Client() Verdict { return c.denial(c.policy.denyWhole) }

// Listed says whether a list or a listing may lead clients to the path, and so whether
// there is a point in deploying it. It spares no descriptor.
func (c *Check) Listed() Verdict { return c.denial(c.policy.deny) }

// denial leaves a list of versions to be filtered. That of a snapshot's builds goes with its POM.
func (c *Check) denial(ofDescriptors []guard) Verdict {
	rules := c.policy.deny
	if len(rules) == 0 {
		return Verdict{}
	}
	if c.path.Kind() == layout.Checksum {
		subject, _ := c.path.Subject()
		return c.policy.For(subject).denial(ofDescriptors)
	}
	if c.path.Kind() == layout.Metadata {
		if pom, ok := snapshotPOM(c.path); ok {
			return c.policy.For(pom).denial(ofDescriptors)
		}
		return Verdict{}
	}
	if isDescriptor(c.path) {
		rules = ofDescriptors
	}
	if g := c.first(rules); g != nil {
		return Verdict{Rule: fmt.Sprintf("policy.deny %q", g.Pattern), Advice: "use a version that the rule does not cover, or ask this server's operator to change it"}
	}
	return Verdict{}
}

// isDescriptor reports whether a path is a POM or Gradle's module metadata, or signs one.
func isDescriptor(path layout.Path) bool {
	if signed, ok := path.Signed(); ok {
		path = signed
	}
	return strings.HasSuffix(path.Name(), ".pom") || strings.HasSuffix(path.Name(), ".module")
}

// snapshotPOM returns the POM of the snapshot version whose directory holds path.
func snapshotPOM(path layout.Path) (layout.Path, bool) {
	segments := path.Folded().Segments()
	n := len(segments)
	if n < 3 || !layout.IsSnapshot(segments[n-1]) {
		return layout.Path{}, false
	}
	pom, err := path.Child(segments[n-2] + "-" + segments[n-1] + ".pom")
	return pom, err == nil
}

// Source says whether an upstream may be asked for the path, and serve it. An owner
// counts whether or not it is in the repository that was asked.
func (c *Check) Source(name string) Verdict {
	u := c.policy.upstreams[name]
	if _, owns := c.Owns(name); !owns && c.owner() != nil {
		return Verdict{Rule: fmt.Sprintf("%s owns %s", c.claim.upstream, c.claim.Pattern), Owner: c.claim.upstream}
	}
	if g := c.first(u.exclude); g != nil {
		return Verdict{Rule: "exclude: " + g.String()}
	}
	touches := func(p pattern.Pattern) bool { return p.Touches(c.path) }
	if len(u.Include) > 0 && !slices.ContainsFunc(u.Include, touches) && !slices.ContainsFunc(u.Owns, touches) {
		return Verdict{Rule: "include: no pattern matches"}
	}
	path, _ := c.path.Subject()
	if path.Kind() == layout.Loose && path.Folded().Kind() == layout.Metadata && c.policy.Within(path.Dir()).Restricts(name) {
		return Verdict{Rule: "the rules cannot filter a list under this spelling"}
	} else if !u.NoSnapshots && !u.NoReleases {
		return Verdict{}
	}
	segments := path.Segments()
	switch inSnapshot := len(segments) >= 3 && layout.IsSnapshot(segments[len(segments)-1]); {
	case inSnapshot && u.NoSnapshots:
		return Verdict{Rule: "snapshots: false"}
	case !inSnapshot && path.Kind() == layout.Release && u.NoReleases:
		return Verdict{Rule: "releases: false"}
	}
	return Verdict{}
}

// Owns returns the pattern by which an upstream owns the path. A claim to another
// spelling yields to a claim to this very one.
func (c *Check) Owns(name string) (pattern.Pattern, bool) {
	g := c.first(c.policy.upstreams[name].owns)
	if g == nil || !c.names.coveredAsSpelt(g) && c.owner() != nil && c.names.coveredAsSpelt(c.claim) {
		return pattern.Pattern{}, false
	}
	return g.Pattern, true
}

func (c *Check) owner() *guard {
	if !c.claimSought {
		c.claim, c.claimSought = c.first(c.policy.claims), true
	}
	return c.claim
}

// Unverified reports whether the path is served even if its checksum or its content speaks against it.
func (c *Check) Unverified() bool {
	_, covered := pattern.FirstCovering(c.policy.unverified, c.path)
	return covered
}

// NeedsAge reports whether an upstream's min_age applies to the path. It does not
// to snapshots, whose newest build is always young.
func (c *Check) NeedsAge(name string) bool {
	if c.policy.upstreams[name].MinAge <= 0 {
		return false
	}
	project, ok := c.project()
	_, allowed := pattern.FirstCovering(c.policy.allowYoung, c.path)
	return ok && !layout.IsSnapshot(project.Version) && !allowed
}

// project allows for an upstream that ignores case, and so has a file under an odd name too.
func (c *Check) project() (layout.Coordinates, bool) {
	if project, ok := c.path.Project(); ok {
		return project, true
	}
	return c.path.Folded().Project()
}

// Age says whether a client may have a file that NeedsAge and was published then.
func (c *Check) Age(name string, published, now time.Time) Verdict {
	minAge := c.policy.upstreams[name].MinAge
	until := published.Add(minAge)
	if !now.Before(until) {
		return Verdict{}
	}
	project, _ := c.project()
	version := project.Group + ":" + project.Artifact + ":" + project.Version
	return Verdict{
		Rule: fmt.Sprintf("min_age %s of upstream %s: %s dates from %s and will be allowed at %s",
			minAge, name, version, published.UTC().Format(time.RFC3339), until.UTC().Add(time.Second-1).Format(time.RFC3339)),
		Advice: fmt.Sprintf("to allow it now, add %q to policy.allow_young", version), Until: until,
	}
}
