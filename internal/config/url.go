package config

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// parseURL returns a repository's URL in normal form and, apart from it, any
// credentials it held. Errors never repeat the text: a malformed URL gives no
// way to tell which part is the password.
func (o origin) parseURL(text string) (*url.URL, *url.Userinfo, error) {
	const example = "write it like https://repo.example.com/maven2 or file:///srv/maven"
	text = strings.TrimSpace(text)
	if strings.ContainsAny(text, "?#") {
		return nil, nil, errors.New("a repository URL cannot have a query (?) or fragment (#); send a token with headers or password")
	}
	parsed, err := url.Parse(text)
	switch {
	case err != nil && strings.Contains(text, "@"):
		return nil, nil, errors.New("not a valid URL; percent-encode the credentials, or move them to username and password")
	case err != nil:
		return nil, nil, errors.New("not a valid URL; " + example)
	case parsed.Scheme == "file":
		parsed, err = o.absoluteFileURL(parsed)
		return parsed, nil, err
	case parsed.Scheme != "http" && parsed.Scheme != "https":
		return nil, nil, errors.New("not an http, https or file URL; " + example)
	case parsed.Hostname() == "":
		return nil, nil, errors.New("the URL has no host; " + example)
	}
	if port := parsed.Port(); port != "" {
		if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 {
			return nil, nil, errors.New("the URL's port must be a number from 1 to 65535")
		}
	}
	// RawPath keeps the %2F in a GitLab project path.
	parsed.RawPath = strings.TrimRight(parsed.RawPath, "/")
	parsed.Path = strings.TrimRight(parsed.Path, "/")
	parsed.Host = strings.ToLower(parsed.Host)
	credentials := parsed.User
	parsed.User = nil
	return parsed, credentials, nil
}

func (o origin) absoluteFileURL(parsed *url.URL) (*url.URL, error) {
	path, err := parsed.Path, error(nil)
	switch host := parsed.Host; {
	case parsed.User != nil:
		return nil, errors.New("a file URL cannot have credentials")
	case parsed.Opaque != "":
		path, err = url.PathUnescape(parsed.Opaque)
	case host == "." || host == ".." || host == "~":
		path = host + path
	case host != "" && host != "localhost":
		return nil, errors.New("a file URL cannot name a host; write file:///absolute/path or file:relative/path")
	}
	if err != nil || strings.Trim(path, "/") == "" {
		return nil, errors.New("the file URL names no directory; write file:///absolute/path or file:relative/path")
	}
	if drivePath := strings.TrimPrefix(path, "/"); filepath.VolumeName(drivePath) != "" {
		path = drivePath
	}
	if path, err = o.absolutePath(filepath.FromSlash(path)); err != nil {
		return nil, err
	}
	return &url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}, nil
}

// maxDerivedName keeps log lines readable.
const maxDerivedName = 80

var unfitForName = regexp.MustCompile(`[^A-Za-z0-9./-]+`)

// nameFromURL names an upstream after its host, port and path. The cache is
// keyed by name, so the result must not change between versions, and a name
// that had to drop characters gets a hash to keep it apart from its likes.
func nameFromURL(u *url.URL) string {
	location := u.Hostname()
	if u.Scheme == "file" {
		location = "file"
	}
	if port := u.Port(); port != "" && u.Scheme+port != "http80" && u.Scheme+port != "https443" {
		location += "/" + port
	}
	location += u.Path
	readable := unfitForName.ReplaceAllString(location, "-")
	if readable != location || len(readable) > maxDerivedName {
		hash := sha256.Sum256([]byte(location))
		readable = fmt.Sprintf("%.*s-%x", maxDerivedName, readable, hash[:4])
	}
	return strings.ReplaceAll(readable, "/", "_")
}
