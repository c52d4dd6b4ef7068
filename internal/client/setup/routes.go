package setup

import (
	"slices"
	"strings"
	"unicode"

	"repoproxy/internal/maven/public"
)

// Upstream is what the server says of one of its upstreams.
type Upstream struct {
	Name string
	// URLs are its own and its mirrors'.
	URLs []string
	// Standalone is set if it is no part of /maven2.
	Standalone bool
}

// publicRepository returns the one that the upstream is, by its address or else by its name.
func (u Upstream) publicRepository() public.Repository {
	for _, address := range u.URLs {
		if known, ok := public.At(address); ok {
			return known
		}
	}
	known, _ := public.Named(u.Name)
	return known
}

// Route leads from a declared repository's public.Key to the URL that replaces it.
type Route struct{ From, To string }

// gradleFields are what the init script is made from.
type gradleFields struct {
	Server string
	// All sends a repository that has no route to the default URL.
	All    bool
	Routes []Route
}

// redirectsAll is true where a build must not go around the proxy, or nothing is known of it.
func (o Options) redirectsAll() bool {
	return o.All || o.Repository != "" || o.Tag != "" || len(o.Upstreams) == 0
}

// Routes send each upstream's addresses to that upstream, and Central's to the aggregate.
func (o Options) Routes() (routes []Route) {
	add := func(repository string, addresses []string) {
		to := o
		to.Repository = repository
		target, err := to.repositoryURL()
		for _, address := range addresses {
			key := public.Key(address)
			taken := slices.ContainsFunc(routes, func(r Route) bool { return r.From == key })
			if err == nil && key != "" && !taken && !strings.ContainsFunc(key, unicode.IsControl) {
				routes = append(routes, Route{key, target})
			}
		}
	}
	if o.Repository != "" {
		return nil
	}
	if central, _ := public.Named(public.Central); !o.redirectsAll() {
		add("", central.URLs)
	}
	for _, u := range o.Upstreams {
		if u.publicRepository().Name == public.Central {
			add("", u.URLs)
		}
		add(u.Name, u.URLs)
	}
	for _, u := range o.Upstreams {
		if service := u.publicRepository(); service.Name != public.Central {
			add(u.Name, service.URLs)
		}
		// A build may name the proxy already, and must then not end up in the aggregate.
		if own, err := (Options{Server: o.Server, Repository: u.Name}).repositoryURL(); err == nil && o.redirectsAll() {
			add(u.Name, []string{own})
		}
	}
	return routes
}

func (o Options) gradleFields(server string) gradleFields {
	fields := gradleFields{Server: escapeGroovy(server), All: o.redirectsAll()}
	for _, r := range o.Routes() {
		fields.Routes = append(fields.Routes, Route{escapeGroovy(r.From), escapeGroovy(r.To)})
	}
	return fields
}

// sbtPluginsURL leads to the upstream that has sbt's older plugins, if there is one.
func (o Options) sbtPluginsURL() string {
	for _, u := range o.Upstreams {
		if u.publicRepository().Name == public.SbtPlugins && o.Repository == "" {
			o.Repository = u.Name
			location, _ := o.repositoryURL() // a name that makes no URL gets no line
			return location
		}
	}
	return ""
}
