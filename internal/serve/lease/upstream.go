package lease

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"repoproxy/internal/config"
	"repoproxy/internal/maven/public"
)

// withRepository returns a configuration that has a build's repository as an upstream, and
// that one's name. The configured upstreams stay, so that their rules hold.
func withRepository(cfg config.Config, repository Repository) (_ *config.Config, name string, _ error) {
	address, err := url.Parse(repository.URL)
	if err != nil || public.Key(repository.URL) == "" || address.Hostname() == "" || address.User != nil || address.RawQuery != "" {
		return nil, "", errors.New("a repository needs an http or https URL without credentials or a query")
	}
	var through *url.URL
	if repository.Proxy != "" {
		if through, err = url.Parse(repository.Proxy); err != nil {
			return nil, "", errors.New("the build's HTTP proxy has no valid address")
		}
	}
	reach := func(u *config.Upstream) { u.Proxy, u.Authorities = through, repository.Authorities }
	cfg.Upstreams = slices.Clone(cfg.Upstreams)

	// The defaults need no login. One that a build has for Central is for publishing.
	service, _ := public.At(repository.URL)
	if cfg.DefaultUpstreams && hasUpstream(&cfg, service.Name) {
		for i := range cfg.Upstreams { // one may redirect to another
			reach(&cfg.Upstreams[i])
		}
		return &cfg, service.Name, nil
	}
	u := config.NewUpstream(nameOf(address), strings.TrimRight(repository.URL, "/"))
	u.Username, u.Password, u.Headers = repository.Username, config.Secret(repository.Password), map[string]config.Secret{}
	for header, value := range repository.Headers {
		u.Headers[header] = config.Secret(value)
	}
	reach(&u)
	if hasUpstream(&cfg, u.Name) {
		return &cfg, u.Name, nil // the operator has named one so, to serve the bundles of runs
	}
	cfg.Upstreams, cfg.Standalone = append(cfg.Upstreams, u), append(slices.Clip(cfg.Standalone), u.Name)
	return &cfg, u.Name, nil
}

var unfitForName = regexp.MustCompile(`[^a-z0-9.-]+`)

// nameOf depends on the address alone, so that a new token or another id finds the same
// files. It hides the path, which some services put a token in.
func nameOf(address *url.URL) string {
	host := unfitForName.ReplaceAllString(strings.ToLower(address.Hostname()), "-")
	sum := sha256.Sum256([]byte(public.Key(address.String())))
	return fmt.Sprintf("%.60s-%x", host, sum[:6])
}

var madeName = regexp.MustCompile(`-[0-9a-f]{12}$`)

// isOfRun tells an upstream that a run has added from one that was taken out of the configuration.
func isOfRun(name string) bool { return name == Local || madeName.MatchString(name) }

func hasUpstream(cfg *config.Config, name string) bool {
	return slices.ContainsFunc(cfg.Upstreams, func(u config.Upstream) bool { return u.Name == name })
}

// offlineWith returns an offline configuration with further upstreams, of which only the names are known.
func offlineWith(cfg config.Config, added, admitted []string) *config.Config {
	cfg.Offline, cfg.Standalone, cfg.Upstreams = true, nil, slices.Clone(cfg.Upstreams)
	// In a fixed order, since that decides which of two copies a bundle has in its root.
	for _, name := range slices.Sorted(slices.Values(slices.Concat(added, admitted))) {
		if !hasUpstream(&cfg, name) {
			cfg.Upstreams = append(cfg.Upstreams, config.NewUpstream(name, "http://offline.invalid"))
		}
	}
	groups := map[string][]string{bundleGroup: admitted}
	maps.Copy(groups, cfg.Groups)
	cfg.Groups = groups
	return &cfg
}
