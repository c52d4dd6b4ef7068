package relay

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/maven/public"
	"repoproxy/internal/serve/lease"
	"repoproxy/proxy"
)

// Only Gradle knows its repositories, and with its configuration cache no script of ours
// runs to tell of them. So each request says it all. The URL is
// gradlePrefix + SCHEME/HOST/PATH + gradleSeparator + FILE, and the password a form with
// the relay's key and the repository's own login.
const gradlePrefix, gradleSeparator = "/gradle/", "/~/"

// gradleStart is what is known of the latest start of Gradle.
type gradleStart struct {
	refresh bool
	// routes are those that it has asked.
	routes map[string]*Route
}

// StartGradle returns what Gradle's init script needs. refresh is as in lease.Repository.
// likely are public repositories, which can be asked before Gradle does.
func (r *Relay) StartGradle(refresh bool, trustStore string, likely []string) setup.RelayOptions {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.gradle = gradleStart{refresh, map[string]*Route{}}
	for _, service := range public.All() {
		for _, address := range service.URLs {
			t := Target{Repository: lease.Repository{URL: address, Refresh: refresh}, TrustStore: trustStore}
			if name := gradleRouteName(address); slices.Contains(likely, name) && r.Plan(t).Relayed {
				r.put(r.newGradleRoute(t))
			}
		}
	}
	options := setup.RelayOptions{Prefix: "http://" + r.Address + gradlePrefix, Separator: gradleSeparator, All: r.Lease != nil || r.Offline, Offline: r.Offline}
	if r.Deploys {
		options.Deploy = setup.DeployOptions{Prefix: "http://" + r.Address + deployPrefix, Server: loopbackKey(r.URL), Exchanged: r.Exchanged}
	}
	if options.All {
		return options // with the port of a run's own server, the script would differ each time
	}
	options.Server = public.Key(r.URL)
	for _, route := range r.configuredRoutes() {
		options.Known = append(options.Known, route.From)
	}
	return options
}

// gradleRouteName has a character that no request by name can have, since these routes have no Login of their own.
func gradleRouteName(address string) string { return gradlePrefix[1:] + routeName(address) }

func (r *Relay) newGradleRoute(t Target) *Route {
	return &Route{Name: gradleRouteName(t.URL), relay: r, target: t, path: r.Plan(t).path}
}

func (r *Relay) gradleRoute(request *http.Request, escaped string) (_ *Route, path string, _ error) {
	_, password, _ := request.BasicAuth()
	form, err := url.ParseQuery(password)
	if err != nil || !isEqual(form.Get("key"), r.Key) {
		return nil, "", errLogin()
	}
	address, path, found := strings.Cut(escaped, gradleSeparator)
	scheme, rest, _ := strings.Cut(address, "/")
	host, below, _ := strings.Cut(rest, "/")
	host, _ = url.PathUnescape(host) // without a host there is no plan
	t := Target{
		Repository: lease.Repository{URL: scheme + "://" + host + "/" + below, Username: form.Get("username"), Password: form.Get("password")},
		TrustStore: form.Get("trustStore"), TrustStorePassword: form.Get("trustStorePassword"),
	}
	if name := form.Get("header"); name != "" {
		t.Headers = map[string]string{name: form.Get("value")}
	}
	if path, err = url.PathUnescape(path); err != nil || !found || !r.Plan(t).Relayed {
		return nil, "", &proxy.Error{Status: http.StatusBadRequest, Message: "this run has no such repository"}
	}
	t.Proxy = UnlessInEnvironment(t.URL, form.Get("proxy"))

	r.mu.Lock()
	defer r.mu.Unlock()
	t.Refresh = r.gradle.refresh
	// Two projects of a build can have different logins for one address.
	if route := r.gradle.routes[address+" "+password]; route != nil {
		return route, path, nil
	}
	route := r.newGradleRoute(t)
	if r.gradle.routes != nil {
		r.gradle.routes[address+" "+password] = route
	}
	r.put(route)
	return route, path, nil
}

// UnlessInEnvironment returns the HTTP proxy that a JVM's properties give for an address, or ""
// if this program's own variables, such as HTTPS_PROXY, name one.
func UnlessInEnvironment(address, proxy string) string {
	if parsed, err := url.Parse(address); err == nil {
		if through, _ := http.ProxyFromEnvironment(&http.Request{URL: parsed}); through != nil {
			return ""
		}
	}
	return proxy
}
