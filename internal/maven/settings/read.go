package settings

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// Settings is what Maven makes of the user's file and the global one together.
type Settings struct {
	// Documents are the user's and then the global one. Of two entries with one id, the first counts.
	Documents []*Document
	// Property looks up what ${NAME} stands for, env.NAME included.
	Property func(name string) (string, bool)
}

var expression = regexp.MustCompile(`\$\{([^}]+)\}`)

// Expand replaces the properties in a text. Those that are not known stay.
func (s Settings) Expand(text string) string {
	const maxDepth = 8
	for range maxDepth {
		expanded := expression.ReplaceAllStringFunc(text, func(whole string) string {
			if value, ok := s.Property(whole[2 : len(whole)-1]); ok {
				return value
			}
			return whole
		})
		if expanded == text {
			break
		}
		text = expanded
	}
	return strings.TrimSpace(text)
}

func (s Settings) value(e *Element, path ...string) string { return s.Expand(e.Value(path...)) }

// Value returns a top-level setting, such as localRepository.
func (s Settings) Value(name string) (value string) {
	for _, d := range s.Documents {
		value = cmp.Or(value, s.value(d.Root(), name))
	}
	return value
}

// Entry is an item of a section, and its place.
type Entry struct {
	ID string
	// Document is an index into Settings.Documents, and Index one into its section.
	Document, Index int
	element         *Element
}

func (s Settings) entries(section, item string) (all []Entry) {
	for d, document := range s.Documents {
		for i, e := range document.Root().All(section, item) {
			id := cmp.Or(s.value(e, "id"), "default")
			if !slices.ContainsFunc(all, func(other Entry) bool { return other.ID == id }) {
				all = append(all, Entry{id, d, i, e})
			}
		}
	}
	return all
}

// Profile is a <profile>, which has the syntax of one in a POM.
type Profile struct {
	ID, Source string
	// Listed is set if <activeProfiles> names it.
	Listed bool
}

// Profiles returns all of them, in order.
func (s Settings) Profiles() (profiles []Profile) {
	var listed []string
	for _, d := range s.Documents {
		for _, e := range d.Root().All("activeProfiles", "activeProfile") {
			listed = append(listed, s.Expand(e.Text))
		}
	}
	for _, e := range s.entries("profiles", "profile") {
		profiles = append(profiles, Profile{e.ID, s.Documents[e.Document].Source(e.element.Range), slices.Contains(listed, e.ID)})
	}
	return profiles
}

// Login is what Maven sends to a server.
type Login struct {
	Username, Password string
	Headers            map[string]string
	// Obscure, if set, says why the login cannot be known from the file.
	Obscure string
}

func (s Settings) server(id string) (_ Entry, found bool) {
	for _, e := range s.entries("servers", "server") {
		if e.ID == id {
			return e, true
		}
	}
	return Entry{}, false
}

// Login returns the <server> of a repository's or a mirror's id, if there is one.
func (s Settings) Login(id string) (login Login, found bool) {
	entry, found := s.server(id)
	if !found {
		return login, false
	}
	server := entry.element
	login = Login{Username: s.value(server, "username"), Password: s.value(server, "password"), Headers: map[string]string{}}
	texts := []string{login.Username, login.Password}
	for _, header := range server.All("configuration", "httpHeaders", "property") {
		value := s.value(header, "value")
		login.Headers[s.value(header, "name")], texts = value, append(texts, value)
	}
	switch {
	case isEncrypted(login.Password):
		login.Obscure = "its password is encrypted"
	case slices.ContainsFunc(texts, hasUnknownProperty):
		login.Obscure = "its login has a property that only Maven knows"
	case strings.ContainsFunc(strings.Join(texts, ""), func(r rune) bool { return r < ' ' || r > '~' }):
		login.Obscure = "its login is not ASCII, which Maven's versions encode differently"
	case slices.ContainsFunc(server.Find("configuration", "httpConfiguration").children(), func(method *Element) bool { return method.Find("headers") != nil }):
		login.Obscure = "it has headers in httpConfiguration"
	}
	return login, true
}

func (e *Element) children() []*Element {
	if e == nil {
		return nil
	}
	return e.Children
}

// A variable that is not set stays as it is written, for Maven too.
var (
	unsetVariable = regexp.MustCompile(`\$\{env\.[^}]+\}`)
	inBraces      = regexp.MustCompile(`(^|[^$])\{.+\}`)
)

func isEncrypted(password string) bool {
	return inBraces.MatchString(unsetVariable.ReplaceAllString(password, ""))
}

func hasUnknownProperty(text string) bool {
	return expression.MatchString(unsetVariable.ReplaceAllString(text, ""))
}

// Proxy returns the HTTP proxy through which Maven reaches an address, or nil. known is false
// if its login cannot be read from the file.
func (s Settings) Proxy(address *url.URL) (proxy *url.URL, known bool) {
	// For https Maven falls back on a proxy for http.
	for _, protocol := range []string{address.Scheme, "http"} {
		for _, entry := range s.entries("proxies", "proxy") {
			e := entry.element
			if strings.EqualFold(s.value(e, "active"), "false") || !strings.EqualFold(cmp.Or(s.value(e, "protocol"), "http"), protocol) ||
				MatchesHost(s.value(e, "nonProxyHosts"), address.Hostname()) {
				continue
			}
			proxy = &url.URL{Scheme: "http", Host: s.value(e, "host") + ":" + cmp.Or(s.value(e, "port"), "8080")}
			password := s.value(e, "password")
			if name := s.value(e, "username"); name != "" {
				proxy.User = url.UserPassword(name, password)
			}
			return proxy, !isEncrypted(password) && !hasUnknownProperty(proxy.Host+password)
		}
	}
	return nil, true
}

// MatchesHost reports whether a list such as "localhost|*.corp.example" has a host.
func MatchesHost(list, host string) bool {
	return slices.ContainsFunc(strings.Split(list, "|"), func(pattern string) bool {
		matches, _ := regexp.MatchString("(?i)^"+strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*")+"$", host) // it is quoted
		return matches
	})
}
