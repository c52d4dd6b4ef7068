package proxy

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/read/lookup"
	"repoproxy/internal/read/source"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// Routing is the part of the configuration that can change while serving.
type Routing struct {
	// Upstreams has the highest priority first.
	Upstreams []*upstream.Upstream
	// Sources has the files of those that are upstream.Config.Local, by name.
	Sources map[string]source.Source
	// Standalone names those that are served under their own names only, and not in /maven2.
	Standalone []string
	// Groups lists upstreams' names, again by priority.
	Groups map[string][]string
	// MergeJSON selects the JSON files that are merged besides repo-metadata.json.
	MergeJSON []pattern.Pattern
	// MetadataTTL is how long what can change is served without asking again, and
	// NotFoundTTL the same for an absence.
	MetadataTTL, NotFoundTTL time.Duration
	// Expired, if set, gives a time before which what was learnt of a path has expired too, or zero.
	Expired func(layout.Path) time.Time
	Policy  Policy
	// Offline serves what is cached, however old, and asks no upstream.
	Offline bool
}

// Policy keeps versions from clients, whether or not they are cached.
type Policy struct {
	Deny []pattern.Pattern
	// AllowYoung exempts from the upstreams' MinAge.
	AllowYoung []pattern.Pattern
	// Unverified are served although they are empty, or unlike their checksum or their name.
	Unverified []pattern.Pattern
}

// Reconfigure applies routing to the requests that follow.
func (p *Proxy) Reconfigure(r Routing) error {
	err := p.reader.Configure(lookup.Config{
		Upstreams: r.Upstreams, Sources: r.Sources, Standalone: r.Standalone, Groups: r.Groups, Format: r.Format, Offline: r.Offline,
		MetadataTTL: r.MetadataTTL, NotFoundTTL: r.NotFoundTTL, Expired: r.Expired,
		Deny: r.Policy.Deny, AllowYoung: r.Policy.AllowYoung, Unverified: r.Policy.Unverified,
	})
	if err == nil {
		p.routing.Store(&r)
	}
	return err
}

// Routes is the routing in force, for this module's features to ask what a path resolves to.
func (p *Proxy) Routes() *lookup.Routes { return p.reader.Routes() }

// Routing returns the routing in force. The caller must not change it.
func (p *Proxy) Routing() Routing { return *p.routing.Load() }

// Upstream returns the upstream of that name, or nil.
func (r Routing) Upstream(name string) *upstream.Upstream {
	if i := slices.IndexFunc(r.Upstreams, func(u *upstream.Upstream) bool { return u.Name() == name }); i >= 0 {
		return r.Upstreams[i]
	}
	return nil
}

func (p *Proxy) view(name string) (*lookup.View, error) {
	if v := p.Routes().Views[name]; v != nil {
		return v, nil
	}
	return nil, &Error{Status: http.StatusNotFound, Message: fmt.Sprintf("no group or upstream is named %q", name)}
}

// Serves reports whether a cached file or absence counts under today's rules.
func (p *Proxy) Serves(key cache.Key) bool { return !p.Routes().All.Verdict(key).Refuses() }

// Refusal names the rule that keeps a file of an upstream from being listed or served, if any.
func (p *Proxy) Refusal(u *upstream.Upstream, path layout.Path) string {
	check := p.Routes().Policy.For(path)
	if denied := check.Listed(); denied.Refuses() {
		return denied.Error()
	}
	return cmp.Or(check.Source(u.Name()).Rule, u.Refusal(path)) // u need not be one of the Routing's
}

// Format says how a path is merged, if it is.
func (r Routing) Format(path layout.Path) (merge.Format, bool) {
	if path.Kind() == layout.Metadata {
		switch path.Name() {
		case layout.MavenMetadata:
			return merge.MavenMetadata, true
		case layout.RepoMetadata:
			return merge.RepoMetadata, true
		}
		return merge.ArchetypeCatalog, true
	}
	if path.Kind() == layout.Directory || path.Kind() == layout.Checksum {
		return 0, false
	}
	if _, isSignature := path.Signed(); isSignature {
		return 0, false
	}
	// A pattern such as **/*.json must not reach an artifact, which is served byte for byte.
	if _, isArtifact := path.Coordinates(); isArtifact {
		return 0, false
	}
	_, listed := pattern.FirstCovering(r.MergeJSON, path)
	return merge.JSON, listed
}
