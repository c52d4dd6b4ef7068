package lookup

import (
	"fmt"
	"slices"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/policy"
	"repoproxy/internal/read/source"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// Config is a proxy.Routing, which describes the fields.
type Config struct {
	Upstreams                []*upstream.Upstream
	Sources                  map[string]source.Source
	Groups                   map[string][]string
	Format                   func(layout.Path) (merge.Format, bool)
	MetadataTTL, NotFoundTTL time.Duration
	Deny, AllowYoung         []pattern.Pattern
	Offline                  bool
}

// Routes is a Config put to use. It is never changed, only replaced.
type Routes struct {
	Policy *policy.Policy
	// Views has each repository by name, and that of all upstreams under "".
	Views map[string]*View

	reader  *Reader
	config  Config
	members map[string]*member
}

// View is what one URL serves: all upstreams, a group, or a single one.
type View struct {
	*Routes
	Name string
	// Upstreams are its members, by priority.
	Upstreams []*upstream.Upstream
}

// member is an upstream's settings, and the source of its files.
type member struct {
	*upstream.Upstream
	files source.Source
}

// Routes returns those in force.
func (r *Reader) Routes() *Routes { return r.routes.Load() }

// Configure applies config to the requests that follow.
func (r *Reader) Configure(config Config) error {
	routes := &Routes{reader: r, config: config, Views: map[string]*View{}, members: map[string]*member{}}
	routes.Views[""] = &View{routes, "", config.Upstreams}
	add := func(name string, members ...*upstream.Upstream) error {
		if routes.Views[name] != nil {
			return fmt.Errorf("the name %q is empty or used twice", name)
		}
		routes.Views[name] = &View{routes, name, members}
		return nil
	}
	var rules []policy.Upstream
	for _, u := range config.Upstreams {
		if err := add(u.Name(), u); err != nil {
			return err
		}
		routes.members[u.Name()], rules = &member{u, r.sourceOf(u, config)}, append(rules, u.Rules())
	}
	for group, names := range config.Groups {
		var members []*upstream.Upstream
		for _, name := range names {
			if routes.members[name] == nil {
				return fmt.Errorf("group %s names %q, which is no upstream", group, name)
			}
			members = append(members, routes.members[name].Upstream)
		}
		if err := add(group, members...); err != nil {
			return err
		}
	}
	routes.Policy = policy.New(config.Deny, config.AllowYoung, rules...)
	r.routes.Store(routes)
	return nil
}

// sourceOf is the only place that tells the kinds of source apart.
func (r *Reader) sourceOf(u *upstream.Upstream, config Config) source.Source {
	if given := config.Sources[u.Name()]; given != nil {
		return given
	}
	var files source.Source = source.Remote{Upstream: u, Store: r.store}
	if config.Offline && !u.Hosted() {
		files = source.Offline{Source: files, Store: r.store}
	}
	if r.opts.Shared != nil && !u.Hosted() {
		files = source.Shared{Source: files, Open: r.opts.Shared, Store: r.store, Limit: r.opts.recallLimit(), Patience: r.opts.Refresh, Log: r.opts.Log}
	}
	return files
}

// Rank is an upstream's place among the members, or -1.
func (v *View) Rank(name string) int {
	return slices.IndexFunc(v.Upstreams, func(u *upstream.Upstream) bool { return u.Name() == name })
}

// Has reports whether an upstream is a member.
func (v *View) Has(name string) bool { return v.Rank(name) >= 0 }

func (rs *Routes) query(m *member, path layout.Path) source.Query {
	q := source.Query{
		File:        fetch.File{Key: cache.Key{Upstream: m.Name(), Path: path.String()}, Path: path, Source: m.Source()},
		MetadataTTL: rs.config.MetadataTTL, NotFoundTTL: rs.config.NotFoundTTL,
	}
	if format, merged := rs.config.Format(path); merged {
		q.Format = new(format)
	}
	return q
}
