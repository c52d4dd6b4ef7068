// Package setup writes the configuration that points a build tool at the proxy.
package setup

import (
	"embed"
	"fmt"
	"net/url"
	"strings"
	"text/template"
)

// Options say where a client finds the proxy.
type Options struct {
	// Server is the proxy's base URL, such as http://127.0.0.1:8080.
	Server string
	// Repository names one group or upstream. Empty means all upstreams.
	Repository string
	// Tag, if set, has the server record what the build asks for.
	Tag string
	// User, if set, has the client log in with the token in REPOPROXY_TOKEN.
	User string
	// Login, if set in place of User, has the client log in with what Lend gives it.
	Login Login
	// Upstreams are the server's, if it could be asked. Without them, or with All, Gradle
	// sends every repository to the proxy, and otherwise only those that these stand for.
	Upstreams []Upstream
	All       bool
}

func (o Options) logsIn() bool { return o.User != "" || o.Login.ID != "" }

// Snippet is a complete configuration file.
type Snippet struct {
	Text string
	// SaveAs is where the client looks for the file. A leading "~/" stands for
	// the user's home directory.
	SaveAs string
}

// client is a build tool. Its template is templates/NAME.tmpl.
type client struct {
	name   string
	saveAs string
	// escape makes a URL plain text in the file's syntax.
	escape func(string) string
}

func clients() []client {
	return []client{
		{"maven", "~/.m2/settings.xml", escapeXML},
		{"gradle", "~/.gradle/init.d/repoproxy.gradle", escapeGroovy},
		{"sbt", "~/.sbt/repositories", escapeSbt},
		{"ivy", "ivysettings.xml", escapeIvy},
	}
}

// Clients returns the names that Render accepts.
func Clients() []string {
	var names []string
	for _, c := range clients() {
		names = append(names, c.name)
	}
	return names
}

// Render returns the configuration for the named client. It fails on an unknown
// client and on options that do not make a repository URL.
func Render(client string, o Options) (Snippet, error) {
	for _, c := range clients() {
		if c.name == client {
			return c.render(o)
		}
	}
	return Snippet{}, fmt.Errorf("unknown client %q: choose one of %s", client, strings.Join(Clients(), ", "))
}

//go:embed templates
var templates embed.FS

const sharedTemplates = "templates/gradle-shared.tmpl"

// fields are what a template sees. Strings are already escaped.
type fields struct {
	URL, Host, User string
	PlainHTTP       bool
	Gradle          gradleFields
	SbtPlugins      string
	Login           loginFields
}

func (c client) render(o Options) (Snippet, error) {
	location, err := o.repositoryURL()
	if err != nil {
		return Snippet{}, err
	}
	if !validUser.MatchString(o.User) {
		return Snippet{}, fmt.Errorf("user %q needs escaping; write the credentials into the file by hand", o.User)
	}
	if err := o.Login.check(); err != nil {
		return Snippet{}, err
	}
	base, _ := o.baseURL() // the location starts with it
	server, err := url.Parse(location)
	if err != nil {
		return Snippet{}, err
	}
	file, err := template.ParseFS(templates, "templates/"+c.name+".tmpl", sharedTemplates)
	if err != nil {
		return Snippet{}, err
	}
	var text strings.Builder
	err = file.Execute(&text, fields{
		URL:        c.escape(location),
		Host:       server.Hostname(),
		User:       o.User,
		Login:      o.Login.fields(c.name),
		PlainHTTP:  strings.HasPrefix(location, "http:"),
		Gradle:     o.gradleFields(base),
		SbtPlugins: escapeSbt(o.sbtPluginsURL()),
	})
	if err != nil {
		return Snippet{}, err
	}
	return Snippet{Text: text.String(), SaveAs: c.saveAs}, nil
}
