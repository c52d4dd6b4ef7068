package main

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
)

func newWhoami() *cobra.Command {
	type described struct {
		Server string `json:"server"`
		api.Identity
	}
	command := &cobra.Command{
		Use: "whoami", Short: "Show who the server takes you for, and what you may do", Args: cobra.NoArgs,
		Example: "  repoproxy whoami\n  export REPOPROXY_TOKEN=$(repoproxy whoami --print-token)",
	}
	remote, out := addRemote(command), addOutput(command)
	printToken := command.Flags().Bool("print-token", false, "print only the token, once the server has accepted it")
	command.MarkFlagsMutuallyExclusive("json", "print-token")
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		identity, err := api.Call[api.Identity](command.Context(), client, http.MethodGet, "whoami", nil)
		switch {
		case err != nil:
			return err
		case !*printToken:
			return show(out, described{client.Server, identity}, func(t *table, d described) { renderIdentity(t, d.Server, d.Identity) })
		case identity.Kind == auth.KindAnonymous:
			return fmt.Errorf("you have no token for %s; %s", client.Server, cmp.Or(client.Advice(), "run repoproxy login"))
		}
		_, err = fmt.Fprintln(command.OutOrStdout(), printable(client.Token))
		return err
	})
	return command
}

func renderIdentity(t *table, server string, identity api.Identity) {
	if identity.Kind == auth.KindAnonymous {
		t.text("anonymous at " + server)
	} else {
		t.text(fmt.Sprintf("%s (%s) at %s%s", identity.Name, identity.Kind, server, until(identity.Expires)))
	}
	if identity.Kind == auth.KindWorkload {
		t.text("job: " + identity.Subject)
	}
	if len(identity.Groups) > 0 {
		t.text("groups: " + strings.Join(identity.Groups, ", "))
	}
	if len(identity.Grants) == 0 {
		t.text("no grants")
		return
	}
	t.row("")
	t.header("CAN", "REPOSITORIES", "PATTERNS", "FROM")
	for _, g := range identity.Grants {
		var rights []string
		for _, right := range g.Can {
			rights = append(rights, string(right))
		}
		t.row(strings.Join(rights, ", "), cmp.Or(strings.Join(g.Repositories, ", "), "all"), cmp.Or(strings.Join(g.Patterns, ", "), "all"), g.From)
	}
}
