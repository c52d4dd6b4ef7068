package setup

import (
	"strings"
	"text/template"
)

// RelayOptions describe the relay of "repoproxy run" to Gradle.
type RelayOptions struct {
	// A repository's URL becomes Prefix + SCHEME/HOST/PATH + Separator.
	Prefix, Separator string
	// KeyFile holds what the build logs in with. The script adds to DirectFile a line for each
	// repository that it leaves alone: its name and host, a tab and the reason.
	KeyFile, DirectFile string
	// All redirects every repository, and otherwise only those that are Known or under the
	// Server are. Each is a public.Key.
	All    bool
	Known  []string
	Server string
	// Direct has the names and the public.Keys of those to leave alone.
	Direct []string
	// Offline lets a build do without a login whose properties are not set.
	Offline bool
	Deploy  DeployOptions
}

// DeployOptions lead what is published to the server through the relay. The zero value leaves it alone.
type DeployOptions struct {
	// Prefix + NAME takes the place of Server/repository/NAME. Server is a public.Key, with 127.0.0.1 for localhost.
	Prefix, Server string
	// Exchanged is set if REPOPROXY_TOKEN holds a JWT, which is no password.
	Exchanged bool
}

// RenderRelay returns the init script for a run.
func RenderRelay(o RelayOptions) (string, error) {
	escapeAll := func(texts []string) (escaped []string) {
		for _, text := range texts {
			escaped = append(escaped, escapeGroovyLine(text))
		}
		return escaped
	}
	o.KeyFile, o.DirectFile, o.Server = escapeGroovyLine(o.KeyFile), escapeGroovyLine(o.DirectFile), escapeGroovyLine(o.Server)
	o.Deploy.Server = escapeGroovyLine(o.Deploy.Server)
	o.Known, o.Direct = escapeAll(o.Known), escapeAll(o.Direct)
	file, err := template.ParseFS(templates, "templates/gradle-run.tmpl", sharedTemplates)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	err = file.Execute(&text, o)
	return text.String(), err
}

func escapeGroovyLine(text string) string {
	return strings.NewReplacer("\n", `\n`, "\r", `\r`).Replace(escapeGroovy(text))
}
