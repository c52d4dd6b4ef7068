package config

import (
	"cmp"
	"crypto/x509"
	"net/http"
	"net/url"
	"regexp"
	"strings"
)

var nameSyntax = regexp.MustCompile(`^[A-Za-z0-9._-]+$`)

const nameRule = "a name may hold only letters, digits, dots, underscores and hyphens, and not only dots"

// IsName reports whether an upstream or group can be a URL path segment.
func IsName(name string) bool {
	return nameSyntax.MatchString(name) && strings.Trim(name, ".") != ""
}

func (l *loader) resolveUpstreams(c *Config) error {
	places := map[string]string{}
	for i := range c.Upstreams {
		u := &c.Upstreams[i]
		name := l.at(&u.Name)
		switch first, duplicate := places[u.Name]; {
		case u.Name == "":
			return l.at(u).errorf("this upstream has no name")
		case !IsName(u.Name):
			return name.errorf("%s is not valid; %s", name.quote(u.Name), nameRule)
		case duplicate && name.layer == fromFile:
			return name.origin.errorf("duplicate upstream name %q; the first is at %s", u.Name, first)
		case duplicate:
			return name.errorf("duplicate upstream name %q", u.Name)
		case u.URL == "" && !u.Hosted:
			return l.at(u).errorf("upstream %q has no url, and is none of the presets: %s", u.Name, presetNames())
		}
		places[u.Name] = name.place
		if err := l.resolveUpstream(u); err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) resolveUpstream(u *Upstream) error {
	if err := cmp.Or(l.checkHosted(u), l.checkRetention(u)); err != nil || u.Hosted {
		return cmp.Or(err, l.checkMaxRequests(u))
	}
	inURL, err := l.resolveURL(&u.URL)
	if err != nil {
		return err
	}
	if err := l.resolveCredentials(u, inURL); err != nil {
		return err
	}
	for _, check := range []func(*Upstream) error{
		l.resolveMirrors,
		l.checkHeaders,
		func(u *Upstream) error { return l.resolveCAFile(&u.CAFile) },
		l.checkMissingStatuses,
		l.checkMaxRequests,
	} {
		if err := check(u); err != nil {
			return err
		}
	}
	return nil
}

// resolveURL puts a decoded URL in normal form and returns the credentials
// that it took out.
func (l *loader) resolveURL(field *string) (*url.Userinfo, error) {
	at := l.at(field)
	parsed, credentials, err := at.parseURL(*field)
	if err != nil {
		return nil, at.errorf("%v", err)
	}
	*field = parsed.String()
	return credentials, nil
}

func (l *loader) resolveMirrors(u *Upstream) error {
	for i := range u.Mirrors {
		credentials, err := l.resolveURL(&u.Mirrors[i])
		if err != nil {
			return err
		}
		if credentials != nil {
			return l.at(&u.Mirrors[i]).errorf("a mirror cannot have credentials of its own; it is sent the upstream's")
		}
	}
	return nil
}

func (l *loader) resolveCAFile(path *string) error {
	if *path == "" {
		return nil
	}
	if err := l.resolvePath(path); err != nil {
		return err
	}
	at := l.at(path)
	if strings.Contains(*path, "-----BEGIN") {
		return at.errorf("expected the path of a PEM file, not its content")
	}
	// Not readText: this must judge the bytes that the TLS client will get.
	pem, err := readBytes(*path)
	if err != nil {
		return at.errorf("%v", err)
	}
	if !x509.NewCertPool().AppendCertsFromPEM(pem) {
		return at.errorf("%s holds no PEM certificate (-----BEGIN CERTIFICATE-----, without a byte-order mark)", *path)
	}
	return nil
}

// checkMissingStatuses refuses the statuses of an outage, which would reach
// clients as a 404 that Maven remembers for a day.
func (l *loader) checkMissingStatuses(u *Upstream) error {
	for i, status := range u.MissingStatuses {
		if status/100 != 4 || status == http.StatusRequestTimeout || status == http.StatusTooManyRequests {
			return l.at(&u.MissingStatuses[i]).errorf("%d cannot mean a missing file; use a status from 400 to 499, other than 408 and 429", status)
		}
	}
	return nil
}

func (l *loader) checkMaxRequests(u *Upstream) error {
	if u.MaxRequests < 1 {
		return l.at(&u.MaxRequests).errorf("must be at least 1")
	}
	return nil
}
