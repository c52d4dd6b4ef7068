package main

import (
	"fmt"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/api"
)

func newPurge() *cobra.Command {
	command := &cobra.Command{
		Use:     "purge PATTERN",
		Short:   "Forget the cached files and absences that match a pattern",
		Example: "  repoproxy purge com.acme:lib:1.0\n  repoproxy purge '**/maven-metadata.xml'",
		Args:    cobra.ExactArgs(1),
	}
	upstream := command.Flags().String("upstream", "", "purge only what came from the upstream of this `NAME`")
	return (&operation[api.Purged]{
		method: http.MethodPost, name: "purge",
		query: func(args []string) url.Values {
			return url.Values{"pattern": {layout.WithoutSecrets(args[0])}, "upstream": {*upstream}}
		},
		render: func(t *table, removed api.Purged) {
			t.text(fmt.Sprintf("purged %s (%s) and %s", count(removed.Files, "file"), size(removed.Bytes), count(removed.Absences, "known absence")))
			if removed.Shared > 0 {
				t.text(fmt.Sprintf("and %s from the shared cache; other replicas keep their own copies", count(removed.Shared, "object")))
			} else if removed.Files+removed.Absences == 0 {
				t.text("nothing cached matches the pattern")
			}
			if removed.Warning != "" {
				printWarnings(command, []string{removed.Warning})
			}
		},
	}).attach(command)
}
