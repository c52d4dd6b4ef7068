package main

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

func newExplain() *cobra.Command {
	command := &cobra.Command{
		Use:     "explain PATH|URL|COORDS",
		Short:   "Show what each upstream said, which rule applied and who won",
		Example: "  repoproxy explain junit:junit:4.13.2\n  repoproxy explain junit/junit/maven-metadata.xml",
		Args:    cobra.ExactArgs(1),
	}
	repository := command.Flags().String("repository", "", "ask one group or upstream, by `NAME`, instead of all")
	return (&operation[proxy.Explanation]{
		method: http.MethodGet, name: "explain", render: renderExplanation,
		query: func(args []string) url.Values {
			return url.Values{"target": {layout.WithoutSecrets(args[0])}, "repository": {*repository}}
		},
	}).attach(command)
}

func renderExplanation(t *table, e proxy.Explanation) {
	t.text(fmt.Sprintf("%s (%s)", e.Path, e.Kind))
	answer := fmt.Sprintf("%d %s", e.Status, http.StatusText(e.Status))
	if len(e.ServedBy) > 0 {
		answer += fmt.Sprintf(" from %s (%s)", strings.Join(e.ServedBy, ", "), e.Outcome)
	}
	if e.Reason != "" {
		answer += ": " + e.Reason
	}
	t.text(answer)
	t.row("")
	t.header("UPSTREAM", "ANSWER", "DETAIL")
	for _, v := range e.Upstreams {
		details := []string{v.Rule, v.Error}
		if v.SHA1 != "" {
			details = append(details, size(v.Size), "sha1 "+v.SHA1)
		}
		if !v.Checked.IsZero() {
			details = append(details, "checked "+humanize.Time(v.Checked))
		}
		if slices.Contains(e.ServedBy, v.Upstream) {
			v.Answer += ", served"
		}
		t.row(v.Upstream, v.Answer, strings.Join(slices.DeleteFunc(details, func(d string) bool { return d == "" }), "; "))
	}
}
