package config

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// Workload is a rule that admits CI jobs or pods by the claims of their JWT.
type Workload struct {
	Name     string `key:"name"`
	Issuer   string `key:"issuer"`
	Audience string `key:"audience" default:"repoproxy"`
	CAFile   string `key:"ca_file"`
	// IssuerTokenFile holds a Bearer token for asking the issuer, and KeysFile its keys, so that it need not be asked.
	IssuerTokenFile string `key:"issuer_token_file"`
	KeysFile        string `key:"keys_file"`
	Claims          Claims `key:"claims"`
	// Lifetime is that of the token for which the JWT is exchanged.
	Lifetime Duration `key:"lifetime" default:"2h"`
	Grants   []Grant  `key:"grants"`
}

// Claims has the accepted values of each claim. A nested claim's name is joined with dots.
type Claims map[string][]string

func (c Claims) String() string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(c)) {
		pairs = append(pairs, fmt.Sprintf("%s: %q", name, c[name]))
	}
	return "{" + strings.Join(pairs, ", ") + "}"
}

// decodeClaims does not split a value at commas or spaces, as other lists do: each part would admit more.
func (l *loader) decodeClaims(at setting, prefix string, into *Claims) error {
	if at.kind != mappingNode && at.kind != nullNode {
		return at.errorf(`expected a mapping, such as {repository_owner_id: "42"}`)
	}
	for _, e := range at.entries {
		name, values := prefix+e.key, e.value.items
		switch {
		case e.value.flaw != nil:
			return e.value.flaw
		case e.stray:
			return e.errorf("%s: %s", at.key, strayEntry)
		case len(e.value.entries) > 0:
			if err := l.decodeClaims(setting{e.value, at.key}, name+".", into); err != nil {
				return err
			}
			continue
		case (*into)[name] != nil:
			return e.errorf("claims: %.100q is given twice", name)
		case len(values) == 0:
			values = []*node{e.value}
		}
		for _, value := range values {
			text, err := l.textOf(value)
			if err != nil {
				return value.errorf("claims: %v", err)
			} else if value.kind != scalarNode || strings.TrimSpace(text) == "" {
				return e.errorf("claims: %.100q needs a value, or a list of values", name)
			}
			if *into == nil {
				*into = Claims{}
			}
			(*into)[name] = append((*into)[name], strings.TrimSpace(text))
		}
	}
	return nil
}

func (l *loader) resolveWorkloads(c *Config) error {
	for i := range c.Auth.Workloads {
		w := &c.Auth.Workloads[i]
		at := l.at(w)
		switch {
		case w.Name == "" || strings.ContainsAny(w.Name, ":\r\n"):
			return at.errorf("a workload needs a name, without a colon")
		case slices.ContainsFunc(c.Auth.Workloads[:i], func(earlier Workload) bool { return earlier.Name == w.Name }):
			return l.at(&w.Name).errorf("duplicate workload name %q", w.Name)
		case w.Issuer == "":
			return at.errorf("workload %q needs an issuer, such as https://token.actions.githubusercontent.com", w.Name)
		}
		for _, check := range []func() error{
			func() error { return l.checkIssuer(&w.Issuer) },
			func() error { return l.checkClaims(w) },
			func() error { return l.checkLifetime(&w.Lifetime) },
			func() error { return l.resolveIssuerFiles(w) },
			func() error { return l.checkGrants(c, w.Grants) },
		} {
			if err := check(); err != nil {
				return err
			}
		}
		if len(w.Grants) == 0 {
			return at.errorf("workload %q needs grants, such as [{can: [read]}]", w.Name)
		}
	}
	return nil
}

func (l *loader) resolveIssuerFiles(w *Workload) error {
	if w.KeysFile != "" && w.CAFile+w.IssuerTokenFile != "" {
		return l.at(&w.KeysFile).errorf("with keys_file the issuer is not asked, so ca_file and issuer_token_file have no effect")
	}
	if w.KeysFile != "" {
		if err := l.resolvePath(&w.KeysFile); err != nil {
			return err
		}
	}
	if w.IssuerTokenFile != "" {
		if _, err := l.readSecretFile(&w.IssuerTokenFile, "token"); err != nil {
			return err
		}
	}
	return l.resolveCAFile(&w.CAFile)
}

// checkClaims refuses a rule that admits every job of its issuer, or a stranger's at a public service.
func (l *loader) checkClaims(w *Workload) error {
	at := l.at(w)
	if len(w.Claims) == 0 {
		return at.errorf("workload %q has no claims, and so would admit every job that its issuer knows; add one such as repository_owner_id, namespace_id or sub", w.Name)
	}
	narrows := func(name string) bool {
		return name != "iss" && name != "aud" && !slices.ContainsFunc(w.Claims[name], func(value string) bool { return strings.Trim(value, "*") == "" })
	}
	if !slices.ContainsFunc(slices.Collect(maps.Keys(w.Claims)), narrows) {
		return at.errorf("the claims of workload %q would admit every job that its issuer knows; give one besides iss and aud a value other than *", w.Name)
	}
	address, _ := url.Parse(w.Issuer) // checkIssuer has
	var owners []string
	switch strings.ToLower(address.Host + strings.TrimRight(address.Path, "/")) {
	case "token.actions.githubusercontent.com":
		owners = []string{"repository_owner_id", "repository_id", "repository_owner", "repository", "enterprise_id", "enterprise", "workflow_ref", "sub"}
	case "gitlab.com":
		owners = []string{"namespace_id", "project_id", "job_namespace_id", "job_project_id", "namespace_path", "project_path", "job_namespace_path", "job_project_path", "sub"}
	default:
		return nil
	}
	namesOwner := func(name string) bool {
		return w.Claims[name] != nil && !slices.ContainsFunc(w.Claims[name], leavesOwnerOpen)
	}
	if address.Path != "" {
		return l.at(&w.Issuer).errorf("the JWTs of %s have no slash at the end of their issuer", address.Host)
	} else if !slices.ContainsFunc(owners, namesOwner) {
		return at.errorf("anybody can get a token from %s, so workload %q needs a claim that names the owner, with no * in the owner's name: %s", address.Host, w.Name, strings.Join(owners, ", "))
	}
	return nil
}

// leavesOwnerOpen reports whether a wildcard comes before the end of the owner's name,
// which is at a slash, or at the @ that GitHub puts before the owner's number.
func leavesOwnerOpen(value string) bool {
	before, _, wild := strings.Cut(value, "*")
	return wild && !strings.ContainsAny(before, "/@")
}
