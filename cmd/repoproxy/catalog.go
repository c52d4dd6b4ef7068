package main

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/catalog"
	"repoproxy/internal/serve/api"
)

// addPaging returns what adds the paging flags' values to a query.
func addPaging(command *cobra.Command, limit int) func(url.Values) url.Values {
	offset := command.Flags().Int("offset", 0, "skip the first `N` results")
	command.Flags().IntVar(&limit, "limit", limit, "print at most `N` results")
	return func(query url.Values) url.Values {
		query.Set("offset", strconv.Itoa(*offset))
		query.Set("limit", strconv.Itoa(limit))
		return query
	}
}

func renderPaging[T any](t *table, r api.Results[T]) {
	if next := r.Offset + len(r.Items); next < r.Total {
		t.text(fmt.Sprintf("and %d more; go on with --offset %d", r.Total-next, next))
	}
	if r.Behind {
		t.text("the catalog is still catching up with the cache, so there may be more")
	}
}

func newSearch() *cobra.Command {
	command := &cobra.Command{
		Use:     "search TEXT...",
		Short:   "Find cached projects by name, coordinates, description, licence or checksum",
		Example: "  repoproxy search json parser\n  repoproxy search 'org.slf4j:slf4j-api:[1.7,2)'",
		Args:    cobra.MinimumNArgs(1),
	}
	paged := addPaging(command, 50)
	return (&operation[api.Results[catalog.Match]]{
		method: http.MethodGet, name: "search", render: renderMatches,
		query: func(args []string) url.Values {
			return paged(url.Values{"q": {layout.WithoutSecrets(strings.Join(args, " "))}})
		},
	}).attach(command)
}

func renderMatches(t *table, r api.Results[catalog.Match]) {
	if r.Total == 0 {
		t.text("nothing cached matches")
	}
	for _, m := range r.Items {
		const shown = 4
		others := strings.Join(m.Versions[1:min(len(m.Versions), shown+1)], ", ")
		if more := len(m.Versions) - shown - 1; more > 0 {
			others += fmt.Sprintf(" and %d more", more)
		}
		if others != "" {
			others = "also " + others
		}
		t.row(m.String(), m.Name, m.File+others)
	}
	renderPaging(t, r)
}

func newUsedBy() *cobra.Command {
	command := &cobra.Command{
		Use:     "used-by COORDS|NAME",
		Short:   "List the cached versions that depend on a project, and the tags that fetched them",
		Example: "  repoproxy used-by log4j-core\n  repoproxy used-by 'org.apache.logging.log4j:log4j-core:<2.17.1' --transitive",
		Args:    cobra.ExactArgs(1),
	}
	transitive := command.Flags().Bool("transitive", false, "also list what depends on it through others")
	paged := addPaging(command, 1000)
	return (&operation[api.Usage]{
		method: http.MethodGet, name: "used-by", render: renderUsage,
		query: func(args []string) url.Values {
			return paged(url.Values{"coordinates": {layout.WithoutSecrets(args[0])}, "transitive": {strconv.FormatBool(*transitive)}})
		},
	}).attach(command)
}

func renderUsage(t *table, u api.Usage) {
	for _, note := range u.Notes {
		t.text(note)
	}
	if u.Unknown {
		renderPaging(t, u.Results)
		return
	}
	for _, cached := range u.Cached {
		line := fmt.Sprintf("cached: %s from %s", cached.String(), cached.Repository)
		if len(cached.Tags) > 0 {
			line += ", fetched by " + strings.Join(cached.Tags, ", ")
		}
		t.text(line)
	}
	if len(u.Cached) == 0 {
		t.text("no matching version is cached")
	}
	if t.row(""); u.Total == 0 {
		t.text("nothing cached refers to it")
	} else {
		t.header("USED BY", "AS", "TAGS", "THROUGH")
	}
	for _, user := range u.Items {
		as := string(user.Kind)
		if user.Kind == catalog.Dependency {
			as = user.Scope
		}
		if user.Optional {
			as += ", optional"
		}
		t.row(user.String(), as, strings.Join(user.Tags, ","), strings.Join(user.Chain, " > "))
	}
	renderPaging(t, u.Results)
}

func newReindex() *cobra.Command {
	command := &cobra.Command{Use: "reindex", Short: "Rebuild the catalog, and the metadata of hosted repositories", Args: cobra.NoArgs}
	remote, out := addRemote(command), addOutput(command)
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		result, err := api.RunTask[api.Reindexed](command.Context(), client, "reindex", nil, nil, func(api.Progress) {})
		if err != nil {
			return err
		}
		return show(out, result, renderReindexed)
	})
	return command
}

func renderReindexed(t *table, r api.Reindexed) {
	for _, file := range r.Problems {
		t.row("unservable", file.Upstream, file.Path, file.Problem)
	}
	if t.text(fmt.Sprintf("rebuilt the catalog in %.1f s", r.Seconds)); r.Unservable > 0 {
		t.text("no build would get " + count(r.Unservable, "hosted file"))
	}
}
