package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var hostName = regexp.MustCompile(`^[A-Za-z0-9._-]*$`)

func (l *loader) checkListen(c *Config) error {
	at := l.at(&c.Listen)
	host, port, err := net.SplitHostPort(c.Listen)
	_, notIP := netip.ParseAddr(host)
	if err != nil || notIP != nil && !hostName.MatchString(host) {
		return at.errorf("%s is not a listen address; write it like 127.0.0.1:8080, or :8080 for every interface", at.quote(c.Listen))
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return at.errorf("the port must be a number from 0 to 65535")
	}
	return nil
}

func (l *loader) resolveDataDir(c *Config) error {
	if c.DataDir != "" {
		return l.resolvePath(&c.DataDir)
	}
	cacheDir, err := os.UserCacheDir()
	if err != nil {
		return fmt.Errorf("no data directory (%w); set --data, %sDATA or data_dir", err, envPrefix)
	}
	c.DataDir = filepath.Join(cacheDir, "repoproxy")
	return nil
}

func (l *loader) checkCache(c *Config) error {
	for _, limit := range []*Size{&c.Cache.MaxSize, &c.Cache.MaxArtifactSize} {
		if *limit == 0 {
			return l.at(limit).errorf("must be more than 0")
		}
	}
	return nil
}

// resolvePath makes a decoded path absolute.
func (l *loader) resolvePath(field *string) error {
	at := l.at(field)
	path, err := at.absolutePath(*field)
	if err != nil {
		return at.errorf("%v", err)
	}
	*field = path
	return nil
}

// absolutePath resolves ~ and a path that is relative to the origin.
func (o origin) absolutePath(path string) (string, error) {
	if path == "~" || strings.HasPrefix(filepath.ToSlash(path), "~/") {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", fmt.Errorf("cannot expand ~: %w", err)
		}
		path = filepath.Join(home, path[1:])
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(o.dir, path)
	}
	return filepath.Abs(path)
}

func (l *loader) resolveTLS(c *Config) error {
	t := &c.TLS
	if t.Cert == "" && t.Key == "" {
		return nil
	}
	for _, field := range []*string{&t.Cert, &t.Key} {
		if *field == "" {
			return l.at(t).errorf("needs both cert and key")
		} else if strings.Contains(*field, "-----BEGIN") {
			return l.at(field).errorf("expected the path of a PEM file, not its content")
		} else if err := l.resolvePath(field); err != nil {
			return err
		}
	}
	if _, err := tls.LoadX509KeyPair(t.Cert, t.Key); err != nil {
		return l.at(&t.Cert).errorf("%v", err)
	}
	return nil
}

func (l *loader) resolvePublicURL(c *Config) error {
	if c.PublicURL == "" {
		return nil
	}
	at := l.at(&c.PublicURL)
	address, credentials, err := at.parseURL(c.PublicURL)
	if err != nil || credentials != nil || address.Scheme == "file" {
		return at.errorf("expected an http or https URL without credentials, such as https://tools.example/maven")
	}
	// The prefix is optional in requests, so it must not read as a route.
	first, _, _ := strings.Cut(strings.TrimPrefix(address.Path, "/"), "/")
	if slices.Contains([]string{"maven2", "repository", "tag", "layout", "api", "ui", "forward"}, first) {
		return at.errorf("the path cannot start with /%s, which is one of the server's own", first)
	}
	c.PublicURL = address.String()
	return nil
}

func (l *loader) resolveLogs(c *Config) error {
	for _, name := range []*string{&c.Log.Access, &c.Log.Audit} {
		if *name == "" || *name == "stdout" || *name == "stderr" {
			continue
		}
		if err := l.resolvePath(name); err != nil {
			return err
		}
		// The server creates its data directory, and no other.
		if dir := filepath.Dir(*name); dir != c.DataDir {
			if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
				l.warn(l.at(name), "the server will not start while there is no directory %s", dir)
			}
		}
	}
	return nil
}

func (l *loader) checkContact(c *Config) error {
	const maxLength = 200
	if len(c.Contact) > maxLength || strings.ContainsFunc(c.Contact, func(r rune) bool { return r < ' ' || r > '~' || strings.ContainsRune(`()\`, r) }) {
		return l.at(&c.Contact).errorf("expected an e-mail address or a URL: up to %d ASCII characters on one line, without parentheses", maxLength)
	}
	return nil
}
