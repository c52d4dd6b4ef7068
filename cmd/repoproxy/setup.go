package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/setup"
)

func newSetup() *cobra.Command {
	clients := strings.Join(setup.Clients(), "|")
	var asProxy bool
	var trustStore string
	command := &cobra.Command{
		Use:       "setup " + clients,
		Short:     "Print the configuration that points a build tool at the proxy",
		ValidArgs: setup.Clients(),
		Args: func(_ *cobra.Command, args []string) error {
			if trustStore != "" && !asProxy {
				return errors.New("--truststore needs --forward")
			}
			if asProxy && len(args) == 0 {
				return nil
			}
			if len(args) != 1 || !slices.Contains(setup.Clients(), args[0]) {
				return fmt.Errorf("setup takes one of %s, not %q", clients, strings.Join(args, " "))
			}
			return nil
		},
	}
	remote := addRemote(command)
	var options setup.Options
	command.Flags().StringVar(&options.Repository, "repository", "", "use one group or upstream, by `NAME`, instead of all")
	command.Flags().StringVar(&options.Tag, "tag", "", "record what the build asks for under `TAG`")
	command.Flags().StringVar(&options.User, "user", "", "log in as `NAME`, with the token that the build finds in $REPOPROXY_TOKEN")
	command.Flags().BoolVar(&asProxy, "forward", false, "use the server as the build's HTTP proxy; with no client, print only the JVM flags")
	command.Flags().StringVar(&trustStore, "truststore", "", "with --forward, the `FILE` to write the trust store to (default: in the user's cache directory)")
	command.MarkFlagsMutuallyExclusive("forward", "repository")
	command.MarkFlagsMutuallyExclusive("forward", "tag")
	command.RunE = action(func(command *cobra.Command, args []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		if asProxy {
			return setupForward(command, client, strings.Join(args, ""), setup.ForwardOptions{TrustStore: trustStore, User: options.User})
		}
		options.Server = client.Server
		snippet, err := setup.Render(args[0], options)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprint(command.OutOrStdout(), snippet.Text); err != nil {
			return err
		}
		if isTerminal(command.OutOrStdout()) {
			fmt.Fprintf(command.ErrOrStderr(), "\nSave this as %s.\n", snippet.SaveAs)
		}
		return nil
	})
	return command
}
