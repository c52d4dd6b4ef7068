package run

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"repoproxy/internal/client/preload"
	"repoproxy/internal/client/relay"
	"repoproxy/internal/maven/pom"
	"repoproxy/internal/maven/public"
	"repoproxy/internal/maven/settings"
	"repoproxy/internal/serve/lease"
)

// takeover decides which of Maven's repositories go through the relay. Each keeps its id,
// by which Maven knows the files in its local repository, and finds a login.
type takeover struct {
	*maven
	run     *run
	history *history
	refresh bool
	mirrors []settings.Mirror
	// environment is that of the project, and models are its modules'.
	environment *pom.Environment
	models      []*pom.Model
	// parents has nil for one that could not be read.
	parents map[pom.ID]*pom.Project
	remotes map[remoteKey]*remote
	// mirrored are the repositories that get a mirror of their own.
	mirrored []*remote
}

// secretHeader carries the run's secret. A password would change what "mvn deploy" sends under the same id.
const secretHeader = "X-Repoproxy-Run"

type remoteKey struct{ id, url string }

// remote is a server that Maven asks: a mirror, or a repository that has none.
type remote struct {
	remoteKey
	isMirror, blocked bool
	// route is nil if Maven must ask it directly. obstacle then says why, if that is worth saying.
	route    *relay.Route
	obstacle string
}

func newTakeover(r *run, m *maven) *takeover {
	return &takeover{maven: m, run: r, mirrors: m.settings.Mirrors(), parents: map[pom.ID]*pom.Project{}, remotes: map[remoteKey]*remote{}}
}

func (t *takeover) remoteOf(repository pom.Repository) *remote {
	if i := settings.MirrorOf(t.mirrors, repository.ID, repository.URL, repository.Layout); i >= 0 {
		return t.mirror(i)
	}
	return t.decide(&remote{remoteKey: remoteKey{repository.ID, repository.URL}}, repository.Layout, repository.ID == public.Central)
}

func (t *takeover) mirror(i int) *remote {
	m, central := t.mirrors[i], withCentral(nil)[0]
	forCentral := settings.MirrorOf(t.mirrors, central.ID, central.URL, central.Layout) == i
	return t.decide(&remote{remoteKey: remoteKey{m.ID, m.URL}, isMirror: true, blocked: m.Blocked}, m.Layout, forCentral)
}

// decide returns the decision that was made for a remote, which it makes if there is none.
func (t *takeover) decide(r *remote, layout string, forCentral bool) *remote {
	if earlier := t.remotes[r.remoteKey]; earlier != nil && earlier.isMirror == r.isMirror {
		return earlier
	}
	t.remotes[r.remoteKey] = r
	address, err := url.Parse(r.url)
	switch {
	case r.blocked, strings.HasPrefix(r.url, "file:"):
	case t.run.isDirect(r.id, r.url):
		r.obstacle = "as asked"
	case layout != "default":
		r.obstacle = "its layout is " + layout
	case !r.isMirror && (r.id == "" || strings.ContainsAny(r.id, ",*!$:") || slices.ContainsFunc(t.mirrors, func(m settings.Mirror) bool { return m.ID == r.id })):
		r.obstacle = "no mirror can have its id"
	case err == nil && public.Key(r.url) != "" && address.RawQuery == "" && !strings.Contains(r.url, "${"):
		r.obstacle = t.route(r, address, forCentral)
	case t.run.record.servesAll(): // the bundle has its files, whatever its address
		r.obstacle = t.route(r, &url.URL{Scheme: "http", Host: "offline.invalid", Path: "/" + r.id}, forCentral)
	case strings.Contains(r.url, "${"):
		r.obstacle = "its URL has a property that only Maven knows"
	default:
		r.obstacle = "its URL is not plain HTTP or HTTPS"
	}
	return r
}

// route gives a remote its route, or returns why it cannot have one.
func (t *takeover) route(r *remote, address *url.URL, forCentral bool) (obstacle string) {
	own, _ := t.settings.Login(r.id)
	target := relay.Target{ForCentral: forCentral, Repository: lease.Repository{Headers: own.Headers, Refresh: t.refresh}}
	if own.Username != "" {
		target.Username, target.Password = own.Username, own.Password
	} else if address.User != nil {
		target.Username = address.User.Username()
		target.Password, _ = address.User.Password()
	}
	address.User, address.Fragment = nil, ""
	target.URL = address.String()
	plan := t.run.relay.Plan(target)
	if !plan.Relayed {
		return "it is none of the server's upstreams"
	}
	if service, _ := public.At(target.URL); service.Name == public.Central { // it asks for no login: this one is for publishing
		target.Username, target.Password, target.Headers = "", "", nil
	} else if plan.Borrowed && own.Obscure != "" && !t.run.Server.Offline {
		return own.Obscure
	}
	if plan.Borrowed && !t.run.Server.Offline {
		through, known := t.settings.Proxy(address)
		if !known {
			return "the login of its HTTP proxy is encrypted"
		} else if through != nil {
			target.Proxy = through.String()
		}
		if obstacle = t.reach(&target, address); obstacle != "" {
			return obstacle
		}
	}

	var login relay.Login
	switch {
	case !plan.NeedsLogin:
	case plan.Borrowed && !t.run.Server.Offline && own.Username != "" && own.Password != "" && target.Password == own.Password:
		login = relay.Login{Username: own.Username, Password: own.Password} // it is all that the route lends
	default:
		login = relay.Login{Header: secretHeader, Password: t.run.secret}
	}
	r.route = t.run.relay.Add(target, login)
	return ""
}

// takeAll settles which of the project's repositories get a mirror. If not all of them are
// known, an unknown one may have Central's id.
func (t *takeover) takeAll(repositories []pom.Repository, allKnown bool) {
	for _, repository := range repositories {
		r := t.remoteOf(repository)
		hasNamesake := slices.ContainsFunc(repositories, func(other pom.Repository) bool {
			return other.ID == repository.ID && !isSameAddress(other.URL, repository.URL)
		})
		// A bundle, and the configured upstreams, stand in whatever the address is.
		anyAddress := t.run.record.servesAll() || repository.ID == public.Central && t.run.Server.Configured
		switch {
		case r.isMirror, r.route == nil, anyAddress:
		case hasNamesake:
			r.route, r.obstacle = nil, "its id has several URLs"
		case repository.Name == impliedName && !allKnown:
			r.route, r.obstacle = nil, "the project or one of its parents could not be read"
		}
		if r.route == nil && r.obstacle != "" && !t.isOffline() {
			t.run.note(fmt.Sprintf("%s was left direct (%s)", r.id, r.obstacle))
		} else if r.route != nil && !r.isMirror && !slices.ContainsFunc(t.mirrored, func(other *remote) bool { return other.id == r.id }) {
			t.mirrored = append(t.mirrored, r)
		}
	}
}

func isSameAddress(a, b string) bool {
	first, isPublic := public.At(a)
	second, _ := public.At(b)
	return strings.TrimRight(a, "/") == strings.TrimRight(b, "/") || isPublic && first.Name == second.Name
}

// inOrder returns the servers that Maven asks for dependencies or for plugins.
func (t *takeover) inOrder(repositories []pom.Repository, plugins bool) (asked []preload.Repository) {
	var remotes []*remote
	for _, repository := range repositories {
		if repository.Plugins != plugins {
			continue
		}
		r := t.remoteOf(repository)
		if r.blocked {
			continue
		}
		i := slices.Index(remotes, r)
		if i < 0 {
			i, remotes, asked = len(remotes), append(remotes, r), append(asked, preload.Repository{})
		}
		asked[i].Releases, asked[i].Snapshots = asked[i].Releases || repository.Releases, asked[i].Snapshots || repository.Snapshots
		if r.route != nil {
			asked[i].Name = r.route.Name
		}
	}
	return asked
}

// taken returns the remotes that go through the relay. Every mirror counts, since the
// repositories that dependencies declare may lead to it.
func (t *takeover) taken() []*remote {
	all := slices.Clone(t.mirrored)
	for i := range t.mirrors {
		if r := t.mirror(i); r.route != nil {
			all = append(all, r)
		}
	}
	return all
}

func (t *takeover) routesByID() map[string]string {
	routes := map[string]string{}
	for _, r := range t.taken() {
		routes[r.id] = r.route.Name
	}
	return routes
}
