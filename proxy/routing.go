package proxy

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// Routing is the part of the configuration that can change while serving.
type Routing struct {
	// Upstreams has the highest priority first.
	Upstreams []*upstream.Upstream
	// Groups lists upstreams' names, again by priority.
	Groups map[string][]string
	// MergeJSON selects the JSON files that are merged besides repo-metadata.json.
	MergeJSON []pattern.Pattern
	// MetadataTTL is how long what can change is served without asking again, and
	// NotFoundTTL the same for an absence.
	MetadataTTL, NotFoundTTL time.Duration
	Policy                   Policy
	// Offline serves what is cached, however old, and asks no upstream.
	Offline bool
}

// routes is a Routing with its views. It is never changed, only replaced.
type routes struct {
	Routing
	views     map[string]*view
	selective bool
}

// view is what one URL serves: all upstreams, a group, or a single one.
type view struct {
	*routes
	name    string // empty for all upstreams
	members []*upstream.Upstream
}

// Reconfigure applies routing to the requests that follow.
func (p *Proxy) Reconfigure(routing Routing) error {
	r := &routes{Routing: routing, views: map[string]*view{}}
	add := func(name string, members ...*upstream.Upstream) error {
		if r.views[name] != nil {
			return fmt.Errorf("the name %q is empty or used twice", name)
		}
		r.views[name] = &view{r, name, members}
		return nil
	}
	r.views[""] = &view{r, "", routing.Upstreams}
	for _, u := range routing.Upstreams {
		r.selective = r.selective || u.Selective()
		if err := add(u.Name(), u); err != nil {
			return err
		}
	}
	for group, names := range routing.Groups {
		var members []*upstream.Upstream
		for _, name := range names {
			member := routing.Upstream(name)
			if member == nil {
				return fmt.Errorf("group %s names %q, which is no upstream", group, name)
			}
			members = append(members, member)
		}
		if err := add(group, members...); err != nil {
			return err
		}
	}
	p.routes.Store(r)
	return nil
}

// Routing returns the routing in force. The caller must not change it.
func (p *Proxy) Routing() Routing { return p.routes.Load().Routing }

// Upstream returns the upstream of that name, or nil.
func (r Routing) Upstream(name string) *upstream.Upstream {
	if i := slices.IndexFunc(r.Upstreams, func(u *upstream.Upstream) bool { return u.Name() == name }); i >= 0 {
		return r.Upstreams[i]
	}
	return nil
}

func (p *Proxy) view(name string) (*view, error) {
	if v := p.routes.Load().views[name]; v != nil {
		return v, nil
	}
	return nil, &Error{Status: http.StatusNotFound, Message: fmt.Sprintf("no group or upstream is named %q", name)}
}

// Serves reports whether a cached file or absence counts under today's rules.
func (p *Proxy) Serves(key cache.Key) bool { return p.shows(p.routes.Load().views[""], key) }

// Refusal names the rule that keeps a file from being served from an upstream, if any.
func (p *Proxy) Refusal(u *upstream.Upstream, path layout.Path) string {
	r := p.routes.Load()
	if err := r.denial(path); err != nil {
		return err.Error()
	}
	return r.refusal(u, path)
}

// refusal names the rule that keeps path from u, and is empty if u may serve it.
// An owner counts whether or not it is in the view that was asked.
func (r *routes) refusal(u *upstream.Upstream, path layout.Path) string {
	if !r.selective {
		return ""
	}
	if _, owns := u.Owns(path); !owns {
		for _, other := range r.Upstreams {
			if claim, ok := other.Owns(path); ok {
				return fmt.Sprintf("%s owns %s", other.Name(), claim)
			}
		}
	}
	return u.Refusal(path)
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
