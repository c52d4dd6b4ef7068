package setup

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/maven/settings"
)

// ourID is what the templates call their entries.
const ourID = "repoproxy"

// mavenSettings are the root elements of the user's settings and of the installation's, which may be nil.
type mavenSettings struct{ user, global *settings.Element }

func (s mavenSettings) all(path ...string) []*settings.Element {
	return append(s.user.All(path...), s.global.All(path...)...)
}

// repositories are those of every profile, since any build can activate one.
func (s mavenSettings) repositories() []*settings.Element {
	return append(s.all("profiles", "profile", "repositories", "repository"), s.all("profiles", "profile", "pluginRepositories", "pluginRepository")...)
}

func withID(entries []*settings.Element, id string) []*settings.Element {
	return slices.DeleteFunc(entries, func(e *settings.Element) bool { return e.Value("id") != id })
}

// mergeMaven puts the template's entries before the user's own, and changes none of those.
func mergeMaven(file []byte, globalPath string, o Options) (merged []byte, notes []string, err error) {
	template, err := templateOf("maven", o)
	if err != nil {
		return nil, nil, err
	}
	x, err := openXML(file, "settings", ` xmlns="`+template.Root().Attributes["xmlns"]+`"`)
	if err != nil {
		return nil, nil, err
	}
	own := mavenSettings{user: x.Root(), global: readGlobalSettings(globalPath)}
	server, err := url.Parse(template.Root().Value("mirrors", "mirror", "url"))
	if err != nil {
		return nil, nil, err
	}
	plan := planMirrors(own, o)
	notes = slices.Concat(plan.notes, mavenWarnings(own))

	id := own.mirrorID(server, plan, o)
	ids, patterns := []string{id}, []string{plan.pattern()}
	for _, repository := range plan.exact {
		name := freeName(id+"-"+unsafeInID.ReplaceAllString(repository, "-"), func(name string) bool { return own.uses(name) || slices.Contains(ids, name) })
		ids, patterns = append(ids, name), append(patterns, repository)
		if own.uses(id) {
			notes = append(notes, fmt.Sprintf("Your login %q does not apply to the mirror %q. If the proxy needs one, pass --user.", id, name))
		}
	}
	named := func(id string, path ...string) string {
		return strings.Replace(markupAt(template, path...), ">"+ourID+"<", ">"+id+"<", 1)
	}
	var servers, mirrors []string
	for i, id := range ids {
		servers = append(servers, named(id, "servers", "server"))
		mirrors = append(mirrors, strings.Replace(named(id, "mirrors", "mirror"), ">*<", ">"+escapeXML(patterns[i])+"<", 1))
	}
	if o.logsIn() {
		x.prepend("servers", servers...)
	}
	profile := freeName(ourID, func(id string) bool { return len(withID(own.all("profiles", "profile"), id)) > 0 })
	x.prepend("mirrors", mirrors...)
	x.prepend("profiles", named(profile, "profiles", "profile"))
	x.prepend("activeProfiles", named(profile, "activeProfiles", "activeProfile"))
	notes = append(notes, x.bypassProxies(own.global, server.Hostname())...)
	return x.Bytes(), notes, x.err
}

var unsafeInID = regexp.MustCompile(`[^\w.-]`)

// readGlobalSettings returns nil for a file that it cannot read, which is Maven's to report.
func readGlobalSettings(path string) *settings.Element {
	file, _ := os.ReadFile(path)
	doc, err := settings.Parse(file)
	if err != nil {
		return nil
	}
	return doc.Root()
}

// uses reports whether a mirror, login or repository has the id.
func (s mavenSettings) uses(id string) bool {
	return len(withID(slices.Concat(s.all("mirrors", "mirror"), s.all("servers", "server"), s.repositories()), id)) > 0
}

// mirrorID is one that the user has not taken, unless they have a login for this very proxy under ours.
// Maven sends a login to any mirror with its id, and of two mirrors with one id it drops the second.
func (s mavenSettings) mirrorID(server *url.URL, plan mirrorPlan, o Options) string {
	clashes := func(e *settings.Element) bool {
		needed := slices.ContainsFunc(patternsOf(e), func(id string) bool { return slices.Contains(plan.kept, id) })
		return needed || !strings.HasPrefix(e.Value("url")+"/", server.Scheme+"://"+server.Host+"/")
	}
	hasLogin := len(withID(s.all("servers", "server"), ourID)) > 0
	if !o.logsIn() && hasLogin && !slices.ContainsFunc(withID(append(s.all("mirrors", "mirror"), s.repositories()...), ourID), clashes) {
		return ourID
	}
	return freeName(ourID, s.uses)
}

func mavenWarnings(s mavenSettings) (notes []string) {
	if s.user.Value("offline") == "true" {
		notes = append(notes, "Your settings say <offline>, so Maven asks nobody, not even the proxy.")
	}
	if slices.ContainsFunc(s.user.Children, func(e *settings.Element) bool { return strings.Contains(e.Name, ":") }) {
		notes = append(notes, "Maven 3 ignores elements with a namespace prefix, so those that were added have none.")
	}
	return notes
}

// bypassProxies keeps requests for a server on this machine from the user's HTTP proxies, which could not reach it.
func (x *markedXML) bypassProxies(global *settings.Element, host string) (notes []string) {
	isLocal := host == "localhost" || net.ParseIP(host).IsLoopback()
	own := len(x.Root().All("proxies", "proxy"))
	for i := range own + len(global.All("proxies", "proxy")) {
		proxy := mavenSettings{x.Root(), global}.all("proxies", "proxy")[i] // an edit outdates the list
		exempt := proxy.Find("nonProxyHosts")
		covers := func(pattern string) bool { matched, _ := path.Match(pattern, host); return matched }
		if proxy.Value("active") == "false" || slices.ContainsFunc(strings.Split(exempt.Value(), "|"), covers) {
			continue
		}
		if !isLocal || i >= own {
			notes = append(notes, fmt.Sprintf("Maven reaches %s through your HTTP proxy %q. If that cannot, add it to its <nonProxyHosts>.", host, proxy.Value("id")))
			continue
		}
		if exempt == nil {
			x.append(proxy, "<nonProxyHosts>"+host+"</nonProxyHosts>")
		} else {
			x.prefix(exempt, host+"|")
		}
		notes = append(notes, fmt.Sprintf("Added %s to the <nonProxyHosts> of your HTTP proxy %q.", host, proxy.Value("id")))
	}
	return notes
}
