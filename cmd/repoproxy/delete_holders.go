package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/store/hosted"
	"repoproxy/proxy"
)

// onlyHolder names the only hosted repository, or the only one that has the target.
// It does not choose while any of them might have it too.
func (d deletion) onlyHolder(ctx context.Context, client *api.Client, orInTrash bool) (string, error) {
	status, err := api.Call[api.Status](ctx, client, http.MethodGet, "status", nil)
	var names []string
	for _, u := range status.Upstreams {
		if u.Hosted {
			names = append(names, u.Name)
		}
	}
	switch {
	case err != nil:
		return "", err
	case len(names) == 0:
		return "", errors.New("the server has no hosted repository; 'repoproxy purge' forgets cached files")
	case len(names) == 1:
		return names[0], nil
	}
	holders, err := d.holders(ctx, client, names)
	if err == nil && orInTrash {
		holders, err = d.withTrashHolders(ctx, client, holders)
	}
	if err != nil {
		return "", fmt.Errorf("%w; choose one of %s with --repository", err, strings.Join(names, ", "))
	}
	switch len(holders) {
	case 0:
		return "", fmt.Errorf("none of the hosted repositories (%s) has %s", strings.Join(names, ", "), d.name)
	case 1:
		return holders[0], nil
	}
	return "", fmt.Errorf("several repositories have %s; choose one of %s with --repository", d.name, strings.Join(holders, ", "))
}

// holders asks the read path, which sees what the catalog has not yet, and for a
// version also the catalog, which has what a rule hides from the read path.
func (d deletion) holders(ctx context.Context, client *api.Client, names []string) (holders []string, _ error) {
	dir := strings.TrimSuffix(d.path.String(), "/") + "/" // a version's path may lack its slash
	catalogued, err := cataloguedIn(ctx, client, dir)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		has := slices.Contains(catalogued, name)
		for _, path := range slices.Compact([]string{d.path.String(), dir}) {
			query := url.Values{"target": {"/repository/" + name + "/" + path}}
			answer, err := api.Call[proxy.Explanation](ctx, client, http.MethodGet, "explain", query)
			switch {
			case err != nil:
				return nil, err
			case answer.Status == http.StatusOK:
				has = true
			case answer.Status != http.StatusNotFound && (answer.Status != http.StatusForbidden || len(catalogued) == 0):
				return nil, fmt.Errorf("cannot tell whether %s has it: %s", name, answer.Reason)
			}
		}
		if has {
			holders = append(holders, name)
		}
	}
	return holders, nil
}

func (d deletion) withTrashHolders(ctx context.Context, client *api.Client, holders []string) ([]string, error) {
	trashed, err := api.Call[[]hosted.Trashed](ctx, client, http.MethodGet, "trash", url.Values{"path": {d.path.String()}})
	for _, item := range trashed {
		if !slices.Contains(holders, item.Repository) {
			holders = append(holders, item.Repository)
		}
	}
	return holders, err
}

// cataloguedIn names the repositories in which the catalog has a version's directory.
func cataloguedIn(ctx context.Context, client *api.Client, dir string) (repositories []string, _ error) {
	c, err := layout.ParseLocation(dir)
	if err != nil || c.Version == "" {
		return nil, nil // it is no version's
	}
	for offset, total := 0, 1; offset < total; {
		query := url.Values{"coordinates": {c.PackageURL()}, "limit": {"1000"}, "offset": {strconv.Itoa(offset)}}
		page, err := api.Call[api.Results[catalog.ID]](ctx, client, http.MethodGet, "versions", query)
		if err != nil {
			return nil, err
		}
		for _, id := range page.Items {
			if id.Version == c.Version {
				repositories = append(repositories, id.Repository)
			}
		}
		offset, total = offset+len(page.Items), page.Total
	}
	return repositories, nil
}
