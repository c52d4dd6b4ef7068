package config

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// withoutOverriddenCredentials clears the credentials that a higher source has
// given in another form. A variable's password_file thus replaces the file's
// password, even if that refers to a variable that is not set.
func (l *loader) withoutOverriddenCredentials(upstream *node) *node {
	layerOf := func(key string) layer {
		if value := upstream.get(key); !value.isUnset() {
			return value.layer
		}
		return fromDefault
	}
	usernameLayer, passwordLayer := layerOf("username"), max(layerOf("password"), layerOf("password_file"), layerOf("password_command"))
	if address, err := url.Parse(l.textAt(upstream, "url")); err == nil {
		if address.User.Username() != "" {
			usernameLayer = max(usernameLayer, layerOf("url"))
		}
		if _, ok := address.User.Password(); ok {
			passwordLayer = max(passwordLayer, layerOf("url"))
		}
	}
	for key, winner := range map[string]layer{"username": usernameLayer, "password": passwordLayer, "password_file": passwordLayer, "password_command": passwordLayer} {
		if upstream.get(key) != nil && layerOf(key) < winner {
			upstream = upstream.with(key, &node{})
		}
	}
	return upstream
}

// resolveCredentials settles Username and Password from their keys, the
// password file and the credentials found in the URL, which may be nil.
func (l *loader) resolveCredentials(u *Upstream, inURL *url.Userinfo) error {
	address, username, password := l.at(&u.URL), l.at(&u.Username), l.at(&u.Password)
	if u.PasswordFile != "" {
		if u.Password != "" {
			return l.at(&u.PasswordFile).errorf("give either password or password_file, not both")
		}
		password = l.at(&u.PasswordFile)
		var err error
		if u.Password, err = l.readSecretFile(&u.PasswordFile, "password"); err != nil {
			return err
		}
	}
	if name := inURL.Username(); u.Username == "" {
		u.Username, username = name, address
	} else if name != "" && name != u.Username && username.layer == address.layer {
		return username.errorf("the url holds another username; keep one of them")
	}
	if text, _ := inURL.Password(); u.Password == "" {
		u.Password, password = Secret(text), address
	} else if text != "" && password.layer == address.layer {
		return password.errorf("the url holds a password too; keep one of them")
	}
	hasCommand := u.PasswordCommand.IsSet()
	switch {
	case hasCommand && u.Password != "":
		return l.at(&u.PasswordCommand).errorf("give only one of password, password_file and password_command")
	case hasCommand && u.Username == "":
		return l.at(&u.PasswordCommand).errorf("a password needs a username")
	case u.Password != "" && u.Username == "":
		return password.errorf("a password needs a username; send a bare token with headers")
	case strings.Contains(u.Username, ":"):
		return username.errorf("a username cannot hold a colon")
	}
	// A YAML block scalar and a secret made with echo both end in a newline.
	u.Password = Secret(strings.TrimRight(u.Password.Reveal(), "\r\n"))
	return nil
}

// readSecretFile keeps the path out of its errors, in case it is the secret
// itself under the wrong key.
func (l *loader) readSecretFile(path *string, what string) (Secret, error) {
	if err := l.resolvePath(path); err != nil {
		return "", err
	}
	text, err := readText(*path)
	if err != nil {
		return "", l.at(path).errorf("cannot read the file: %v", err)
	}
	secret, err := onlyLine(text, "the file", what)
	if err != nil {
		return "", l.at(path).errorf("%v", err)
	}
	return Secret(secret), nil
}

// onlyLine returns the secret that a text, described by from, consists of.
func onlyLine(text, from, what string) (string, error) {
	switch text = strings.TrimRight(text, "\n"); {
	case text == "":
		return "", fmt.Errorf("%s is empty", from)
	case strings.Contains(text, "\n"):
		return "", fmt.Errorf("%s has several lines; it must hold only the %s", from, what)
	}
	return text, nil
}

func (l *loader) checkHeaders(u *Upstream) error {
	seen := map[string]bool{}
	for _, header := range l.at(&u.Headers).entries {
		name := http.CanonicalHeaderKey(header.key)
		value := strings.TrimSpace(u.Headers[header.key].Reveal())
		switch {
		case !httpguts.ValidHeaderFieldName(name):
			return header.errorf("headers: not a valid header name; write it like Private-Token: value")
		case seen[name]:
			return header.errorf("headers: %s is given twice", name)
		case isManagedHeader(name):
			return header.errorf("headers: %s is set by the proxy and cannot be configured", name)
		case name == "Authorization" && u.Username != "":
			return header.errorf("headers: give either Authorization or username and password, not both")
		case value == "":
			return header.errorf("headers: %s has no value", name)
		case !httpguts.ValidHeaderFieldValue(value):
			return header.errorf("headers: the value of %s holds a line break or control character", name)
		}
		seen[name] = true
		u.Headers[header.key] = Secret(value)
	}
	return nil
}

// isManagedHeader reports whether a fixed value would break the transfer, or
// change which bytes come back.
func isManagedHeader(canonicalName string) bool {
	switch canonicalName {
	case "Accept-Encoding", "Connection", "Content-Length", "Host", "Range", "Transfer-Encoding", "Upgrade":
		return true
	}
	return strings.HasPrefix(canonicalName, "If-")
}
