package newconfig

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/public"
)

func (p *plan) translateUpstream(u *repository) {
	old := u.old
	if old.Unknown != nil {
		p.note(guessed, u, "The settings are unknown, since %s. It takes both releases and snapshots, and has no patterns.", p.whyUnknown(old.Unknown))
	}
	if old.Layout == "STRICT" {
		p.note(lost, u, "The strict layout policy: files outside Maven's layout are taken too.")
	} else if !slices.Contains([]string{"", "PERMISSIVE", "maven-2-default"}, old.Layout) {
		p.note(lost, u, "The layout %s. Files keep their paths, but only those in Maven's layout count as versions; see docs/layouts.md.", old.Layout)
	}
	if old.Priority {
		p.note(lost, u, "Priority resolution. Put it first in its groups, or give it owns.")
	}
	p.translateRules(u)
	if u.isHosted() {
		p.translateHosted(u)
	} else {
		p.translateProxy(u)
	}
}

func (p *plan) whyUnknown(cause error) string {
	switch status := oldserver.StatusOf(cause); {
	case status == http.StatusBadRequest && p.server.Kind == oldserver.Artifactory:
		return "Artifactory's free edition does not give them"
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return "this user may not read them"
	case status != 0:
		return fmt.Sprintf("the old server answered %d", status)
	}
	return "the old server's answer could not be read"
}

func (p *plan) translateHosted(u *repository) {
	old := u.old
	if old.WritePolicy == "ALLOW" && !old.NoReleases {
		p.note(lost, u, "Redeployable releases (write policy ALLOW). Here a release never changes, and a redeploy with other bytes gets a 409.")
	} else if old.WritePolicy == "DENY" {
		p.note(lost, u, "Being read-only (write policy DENY). Leave it out of the repositories of each user who can deploy.")
	}
	if len(old.CleanupPolicies) > 0 {
		p.note(lost, u, "The cleanup policies %s. Write them as its retention, which 'repoproxy prune' applies.", strings.Join(old.CleanupPolicies, ", "))
	}
	if old.Federated {
		p.note(lost, u, "Federation: nothing is sent to other sites, or taken from them.")
	}
	if old.Offline {
		p.note(lost, u, "Being offline. It is in no group, since it served nothing there, but has its own URL and is part of /maven2.")
	}
	if old.Unlisted {
		p.note(lost, u, "Its files, unless 'migrate files' has a login that may browse it. This one sees only its settings.")
	}
}

func (p *plan) translateProxy(u *repository) {
	old := u.old
	if address, user, ok := p.remoteOf(u); ok {
		u.url = address
		p.translateLogin(u, user)
	} else {
		p.askOldServer(u)
	}
	if old.Offline {
		u.exclude = []string{everything}
		p.note(lost, u, "Being offline. It excludes everything instead; remove that to use it.")
	} else if old.Blocked {
		u.exclude = []string{everything}
		p.note(lost, u, "What it has cached: it is blocked from asking its remote, and so excludes everything here. If builds need those files, deploy them to a hosted repository.")
	}
	if len(old.CleanupPolicies) > 0 {
		p.note(lost, u, "The cleanup policies %s. cache.max_size bounds what is cached; retention is for hosted repositories.", strings.Join(old.CleanupPolicies, ", "))
	}
	if age := old.ContentAge; age.Known && age.Duration != oldserver.Never && !old.NoReleases {
		p.note(lost, u, "The maximum age of components: a release is never fetched again.")
	}
}

// remoteOf returns a proxy's address without anything that may be a secret, and the login that was in it.
func (p *plan) remoteOf(u *repository) (address string, user *url.Userinfo, ok bool) {
	text := strings.TrimSpace(u.old.RemoteURL)
	remote, err := url.Parse(text)
	if err != nil || remote.Hostname() == "" || remote.Scheme != "http" && remote.Scheme != "https" {
		return "", nil, false
	}
	// In user:123/x@host, what reads as a port and a path is a password.
	if port, err := strconv.ParseUint(remote.Port(), 10, 16); strings.Contains(remote.Host, ":") && remote.User == nil && strings.Contains(text, "@") ||
		remote.Port() != "" && (err != nil || port == 0) {
		return "", nil, false
	}
	bare := url.URL{Scheme: remote.Scheme, Host: remote.Host, Path: layout.PathWithoutParameters(remote), RawPath: remote.RawPath}
	if remote.RawQuery != "" || bare.Path != remote.Path {
		p.note(lost, u, "The parameters of its URL, which may hold a secret. Send a token with headers instead.")
	}
	if strings.HasPrefix(public.Key(bare.String())+"/", public.Key(p.server.URL)+"/") {
		p.note(lost, u, "Its url is on the old server. Change it before that stops, or gives up its host name.")
	}
	return strings.TrimRight(bare.String(), "/"), remote.User, true
}

// translateLogin refers to a variable for each secret. No server gives out the ones that it keeps.
func (p *plan) translateLogin(u *repository, inURL *url.Userinfo) {
	username, kind := strings.TrimSpace(u.old.Username), strings.ToLower(u.old.Login)
	if strings.HasPrefix(kind, "bearer") {
		u.login = []string{`headers: {Authorization: "Bearer ` + p.variable(u, "TOKEN") + `"}`}
		return
	} else if username == "" && kind == "" && inURL == nil {
		return
	} else if kind != "" && kind != "username" {
		p.note(lost, u, "Authentication of the type %s. The login is sent as Basic authentication.", u.old.Login)
	}
	password, _ := inURL.Password()
	// A name without a password is a token, as is one before the like of GitHub's x-oauth-basic.
	if username == "" && password != "" && !strings.HasPrefix(password, "x-") {
		username = inURL.Username()
	}
	written := scalar(username)
	if username == "" || strings.ContainsFunc(username, func(r rune) bool { return r == ':' || !unicode.IsPrint(r) }) {
		written = p.variable(u, "USERNAME")
	}
	u.login = []string{"username: " + written, "password: " + p.variable(u, "PASSWORD")}
}

// fillerWords are in the names of many proxies, and say nothing of what they lead to.
var fillerWords = regexp.MustCompile(`maven2?|mvn|remote|proxy|mirror|repository|[^a-z0-9]`)

// serviceByName returns the public repository that a proxy is named after, if any.
func (r *repository) serviceByName() (public.Repository, bool) {
	word := fillerWords.ReplaceAllString(strings.ToLower(r.old.Name), "")
	names := map[string]string{"repo1": public.Central, "gradleplugins": public.GradlePlugins, "gradlepluginportal": public.GradlePlugins}
	if name, has := names[word]; has {
		word = name
	}
	return public.Named(word)
}

// askOldServer is for a proxy whose own address is unknown or of no use. One that
// its name suggests might be the wrong one, or out of the network's reach.
func (p *plan) askOldServer(u *repository) {
	u.url = p.server.URL + "/" + url.PathEscape(u.old.Name)
	if p.server.Kind == oldserver.Nexus {
		u.url = p.server.URL + "/repository/" + url.PathEscape(u.old.Name)
	}
	p.note(guessed, u, "Its remote URL is unknown or not valid here, so it asks the old server. Put in the real url, and that one's login or none, before the old server stops or gives up its host name.")
	if service, named := u.serviceByName(); named {
		p.note(guessed, u, "By its name, the real url is %s", service.URLs[0])
	}
	user, secret := p.server.LoginVariables()
	if user != "" {
		u.login = []string{"username: " + p.refer(user), "password: " + p.refer(secret)}
	} else if secret != "" {
		u.login = []string{`headers: {Authorization: "Bearer ` + p.refer(secret) + `"}`}
	}
}

// translateAges takes the shortest of each kind, since here they hold for all upstreams.
func (p *plan) translateAges() {
	p.metadataTTL = p.shortest("cache.metadata_ttl", func(s oldserver.Settings) oldserver.Age { return s.MetadataAge })
	p.notFoundTTL = p.shortest("cache.not_found_ttl", func(s oldserver.Settings) oldserver.Age { return s.NotFoundAge })
}

func (p *plan) shortest(key string, ageOf func(oldserver.Settings) oldserver.Age) string {
	proxies := slices.DeleteFunc(slices.Clone(p.upstreams), func(u *repository) bool {
		return u.isHosted() || u.old.Offline || u.old.Blocked || !ageOf(u.old).Known
	})
	least := oldserver.Never
	for _, u := range proxies {
		least = min(least, ageOf(u.old).Duration)
	}
	for _, u := range proxies {
		if age := ageOf(u.old).Duration; age == oldserver.Never {
			p.note(lost, u, "An age of -1, for no expiry: %s holds for every upstream.", key)
		} else if age != least {
			p.note(lost, u, "Its own age of %s: %s holds for every upstream, and is the shortest.", duration(age), key)
		}
	}
	if least == oldserver.Never {
		return ""
	}
	return duration(least)
}

func duration(d time.Duration) string {
	switch {
	case d == 0:
		return "0"
	case d%time.Hour == 0:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d%time.Minute == 0:
		return fmt.Sprintf("%dm", d/time.Minute)
	}
	return fmt.Sprintf("%ds", d/time.Second)
}
