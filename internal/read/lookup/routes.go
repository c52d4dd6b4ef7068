package lookup

import (
	"cmp"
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
	Upstreams                    []*upstream.Upstream
	Sources                      map[string]source.Source
	Standalone                   []string
	Groups                       map[string][]string
	Format                       func(layout.Path) (merge.Format, bool)
	MetadataTTL, NotFoundTTL     time.Duration
	Expired                      func(layout.Path) time.Time
	Deny, AllowYoung, Unverified []pattern.Pattern
	Offline                      bool
}

// Routes is a Config put to use. It is never changed, only replaced.
type Routes struct {
	Policy *policy.Policy
	// Views has each repository by name, and the aggregate, /maven2, under "".
	Views map[string]*View
	// All is the aggregate with the standalone upstreams too. No URL serves it.
	All *View

	reader  *Reader
	config  Config
	members map[string]*member
}

// View is what one URL serves: the aggregate, a group, or a single one.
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
	standalone := func(u *upstream.Upstream) bool { return slices.Contains(config.Standalone, u.Name()) }
	routes.All = &View{routes, "", config.Upstreams}
	routes.Views[""] = &View{routes, "", slices.DeleteFunc(slices.Clone(config.Upstreams), standalone)}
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
	routes.Policy = policy.New(config.Deny, config.AllowYoung, rules...).WithUnverified(config.Unverified)
	upstream.Link(config.Upstreams, r.servedFile)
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

// AnswerTime is how long a client may have to wait for a path's first byte: usual, but
// for an upstream with a patience of its own a fifth more than that, in which a lower
// upstream's file can still be sent.
func (v *View) AnswerTime(path layout.Path, usual time.Duration) (longest time.Duration) {
	if !slices.ContainsFunc(v.Upstreams, func(u *upstream.Upstream) bool { return u.Patience() > 0 }) {
		return usual
	}
	check := v.Policy.For(path)
	for _, u := range v.Upstreams {
		if !check.Source(u.Name()).Refuses() {
			longest = max(longest, cmp.Or(u.Patience()+u.Patience()/5, usual))
		}
	}
	return cmp.Or(longest, usual)
}

func (rs *Routes) query(m *member, path layout.Path) source.Query {
	q := source.Query{
		File:        fetch.File{Key: cache.Key{Upstream: m.Name(), Path: path.String()}, Path: path, Source: m.Source()},
		MetadataTTL: rs.config.MetadataTTL, NotFoundTTL: rs.config.NotFoundTTL,
	}
	if rs.config.Expired != nil {
		q.Expired = rs.config.Expired(path)
	}
	if format, merged := rs.config.Format(path); merged {
		q.Format = new(format)
	}
	return q
}
