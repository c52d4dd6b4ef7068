package setup

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"repoproxy/internal/maven/settings"
)

// Login is one that "repoproxy login" has saved. The zero value is none.
type Login struct {
	// ID stands for the Server in names and marks.
	ID, Server string
	// Token is empty after a logout.
	User, Token string
	// File is the properties file from which Gradle and Ivy read the two.
	File string
}

// validToken admits those that mean the same in every client's syntax. Maven would expand a "${...}".
var validToken = regexp.MustCompile(`^[\w.~+/=@:-]*$`)

func (l Login) check() error {
	if !validToken.MatchString(l.Token) || !validUser.MatchString(l.User) {
		return errors.New("the saved login has characters that a build tool could misread; use --user, and put the token in REPOPROXY_TOKEN")
	}
	return nil
}

// Copy is a file in which a build tool finds a Login. Only its owner can read it.
type Copy struct {
	Format string `json:"format"`
	Path   string `json:"path"`
}

// The formats of a Copy.
const (
	inSettings   = "maven"
	inProperties = "properties"
	inCoursier   = "coursier"
)

// Lend gives a Login to a client whose configuration has it in its Options. file is that
// configuration, which only for Maven holds the token itself.
func Lend(client, file string, l Login) (c Copy, err error) {
	switch client {
	case "maven":
		c = Copy{inSettings, file}
	case "sbt":
		c.Format = inCoursier
		c.Path, err = coursierCredentials()
	default:
		c = Copy{inProperties, l.File}
	}
	if err == nil {
		c.Path, err = filepath.Abs(c.Path)
	}
	if err == nil {
		_, err = c.fill(l, true)
	}
	if err != nil {
		return c, fmt.Errorf("the token could not be put in %s: %w", c.Path, err)
	}
	return c, nil
}

// Refresh puts a Login in place of the server's earlier one, and reports whether the file still has a place for it.
func (c Copy) Refresh(l Login) (found bool, _ error) { return c.fill(l, false) }

func (c Copy) fill(l Login, create bool) (found bool, _ error) {
	file, err := readUserFile(c.Path)
	if err != nil || file.content == nil && !create {
		return false, err
	} else if err := l.check(); err != nil {
		return true, err
	}
	var content []byte
	switch c.Format {
	case inSettings:
		content, found, err = l.fillSettings(file.content)
	case inCoursier:
		content, found = l.fillCoursier(string(file.content), create)
	default:
		content, found = fmt.Appendf(nil, "repoproxy.user=%s\nrepoproxy.token=%s\n", l.User, l.Token), true
	}
	if err != nil || !found {
		return false, err
	}
	file.private = true
	_, err = file.replace(content, false)
	return true, err
}

// keptLogin matches a login in Maven's settings, after the comment with its Login's ID.
var keptLogin = regexp.MustCompile(`(<!-- repoproxy login (\w+)[^>]*-->\s*<username>)[^<]*(</username>\s*<password>)[^<]*(</password>)`)

// withoutLogins empties every login that Lend has filled.
func withoutLogins(text string) string { return keptLogin.ReplaceAllString(text, "$1$3$4") }

func (l Login) fillSettings(file []byte) (_ []byte, found bool, _ error) {
	doc, err := settings.Parse(file)
	if err != nil {
		return nil, false, err
	}
	text := keptLogin.ReplaceAllStringFunc(doc.Text(), func(whole string) string {
		parts := keptLogin.FindStringSubmatch(whole)
		if parts[2] != l.ID {
			return whole
		}
		found = true
		return parts[1] + l.User + parts[3] + l.Token + parts[4]
	})
	err = doc.Replace(settings.Range{End: len(doc.Text())}, text)
	return doc.Bytes(), found, err
}

// coursierCredentials returns the file in which sbt's resolver looks for logins.
func coursierCredentials() (string, error) {
	dir, err := os.UserConfigDir()
	own := map[string]string{"darwin": "Coursier", "windows": filepath.Join("Coursier", "config")}[runtime.GOOS]
	return filepath.Join(cmp.Or(os.Getenv("COURSIER_CONFIG_DIR"), filepath.Join(dir, cmp.Or(own, "coursier"))), "credentials.properties"), err
}

// fillCoursier keeps the user's own lines. After a logout only a comment is left, since Coursier would send an empty password.
func (l Login) fillCoursier(file string, create bool) (_ []byte, found bool) {
	name := "repoproxy-" + l.ID
	mark := "# " + name + ": repoproxy login keeps these lines up to date"
	var text strings.Builder
	for line := range strings.Lines(file) {
		if strings.HasPrefix(line, mark) || strings.HasPrefix(line, name+".") {
			found = true
		} else {
			text.WriteString(strings.TrimSuffix(line, "\n") + "\n")
		}
	}
	text.WriteString(mark + "\n")
	if server, err := url.Parse(l.Server); err == nil && l.Token != "" {
		fmt.Fprintf(&text, "%[1]s.host=%[2]s\n%[1]s.realm=repoproxy\n%[1]s.username=%[3]s\n%[1]s.password=%[4]s\n%[1]s.https-only=%[5]t\n%[1]s.auto=true\n",
			name, server.Hostname(), l.User, l.Token, server.Scheme == "https")
	}
	return []byte(text.String()), found || create
}

// loginFields are a Login as a template sees it, with no secret.
type loginFields struct{ ID, File string }

func (l Login) fields(client string) loginFields {
	if client == "gradle" {
		return loginFields{l.ID, escapeGroovyLine(l.File)}
	}
	return loginFields{l.ID, escapeXML(l.File)}
}
