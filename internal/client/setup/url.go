package setup

import (
	"errors"
	"fmt"
	"html"
	"net/url"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf16"

	"repoproxy/proxy"
)

// validHost is stricter than net/url, which lets quotes and commas into a host.
var validHost = regexp.MustCompile(`^([\w.-]+|\[[0-9A-Fa-f:.]+\])(:\d+)?$`)

// validUser admits the names that mean the same in every client's syntax.
var validUser = regexp.MustCompile(`^[\w.@+-]*$`)

// baseURL returns the server's URL without a final slash. Braces, double
// quotes, backslashes and white space are percent-encoded. So "${" cannot occur,
// which Maven, Ivy and sbt would expand and offer no way to escape.
func (o Options) baseURL() (string, error) {
	// These errors do not quote the URL, which may hold a password.
	server, err := url.Parse(o.Server)
	switch {
	case err != nil, server.Scheme != "http" && server.Scheme != "https", !validHost.MatchString(server.Host):
		return "", errors.New("the server must be an http or https URL, such as http://127.0.0.1:8080")
	case server.User != nil:
		return "", errors.New("the server URL must not hold credentials")
	case server.RawQuery != "", server.Fragment != "":
		return "", errors.New("the server URL must not have a query or a fragment")
	}
	// The server announces itself by its /maven2 URL, so people paste that.
	prefix := strings.TrimSuffix(strings.TrimRight(server.EscapedPath(), "/"), "/maven2")
	return server.Scheme + "://" + server.Host + prefix, nil
}

// repositoryURL returns the URL that clients resolve from.
func (o Options) repositoryURL() (string, error) {
	base, err := o.baseURL()
	if err != nil {
		return "", err
	}
	if o.Tag != "" {
		if err := proxy.CheckTag(o.Tag); err != nil {
			return "", err
		}
		base += "/tag/" + o.Tag
	}

	switch name := o.Repository; {
	case name == "":
		return base + "/maven2", nil
	case name == ".", name == "..", strings.Contains(name, "/"):
		return "", fmt.Errorf("%q is not the name of a group or upstream", name)
	default:
		return base + "/repository/" + url.PathEscape(name), nil
	}
}

func escapeXML(location string) string {
	return html.EscapeString(location)
}

// escapeGroovy is for a single-quoted string, in which "$" means nothing. The result is
// ASCII, so that it does not matter how the file is saved.
func escapeGroovy(text string) string {
	var escaped strings.Builder
	for _, unit := range utf16.Encode([]rune(strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(text))) {
		if unit <= unicode.MaxASCII {
			escaped.WriteByte(byte(unit))
		} else {
			fmt.Fprintf(&escaped, `\u%04x`, unit)
		}
	}
	return escaped.String()
}

// escapeSbt hides the comma that would start the repository's options.
func escapeSbt(location string) string {
	return strings.ReplaceAll(location, ",", "%2C")
}

// escapeIvy hides the tokens and optional parts of Ivy's patterns, since the
// root becomes part of one. The brackets of an IPv6 host have to stay.
func escapeIvy(location string) string {
	parts := strings.SplitAfterN(location, "/", 4) // scheme, "/", host, path
	parts[3] = strings.NewReplacer("(", "%28", ")", "%29", "[", "%5B", "]", "%5D").Replace(parts[3])
	return escapeXML(strings.Join(parts, ""))
}
