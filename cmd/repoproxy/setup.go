package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/setup"
	"repoproxy/internal/serve/api"
)

func newSetup() *cobra.Command {
	clients := strings.Join(setup.Clients(), "|")
	var asProxy, write, undo bool
	var trustStore, file string
	command := &cobra.Command{
		Use:       "setup " + clients,
		Short:     "Print or write the configuration that points a build tool at the proxy",
		ValidArgs: setup.Clients(),
		Args: func(command *cobra.Command, args []string) error {
			switch {
			case trustStore != "" && !asProxy:
				return errors.New("--truststore needs --forward")
			case write && undo:
				return errors.New("pass either --write or --undo")
			case asProxy && (write || undo):
				return errors.New("--forward prints options for a shell, so it has no file for --write or --undo")
			case command.Flags().Changed("file") && (file == "" || !write && !undo):
				return errors.New("--file needs a name, and --write or --undo")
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
	remote.lasting = true
	var options setup.Options
	command.Flags().StringVar(&options.Repository, "repository", "", "use one group or upstream, by `NAME`, instead of all")
	command.Flags().StringVar(&options.Tag, "tag", "", "record what the build asks for under `TAG`")
	command.Flags().StringVar(&options.User, "user", "", "log in as `NAME`, with the token that the build finds in $REPOPROXY_TOKEN (default: use the saved login)")
	command.Flags().BoolVar(&options.All, "all", false, "for gradle, and for maven with --write, also redirect the repositories that are none of the server's upstreams")
	command.Flags().BoolVar(&asProxy, "forward", false, "use the server as the build's HTTP proxy; with no client, print only the JVM flags")
	command.Flags().StringVar(&trustStore, "truststore", "", "with --forward, the `FILE` to write the trust store to (default: in the user's cache directory)")
	command.Flags().BoolVar(&write, "write", false, "merge the configuration into the client's own file, after making a backup")
	command.Flags().BoolVar(&undo, "undo", false, "take out what --write added")
	command.Flags().StringVar(&file, "file", "", "with --write or --undo, the `FILE` to edit (default: the one that the client reads)")
	command.MarkFlagsMutuallyExclusive("forward", "repository")
	command.MarkFlagsMutuallyExclusive("forward", "tag")
	command.MarkFlagsMutuallyExclusive("forward", "all")
	command.RunE = action(func(command *cobra.Command, args []string) error {
		if undo {
			return undoSetup(command, args[0], file)
		}
		client, err := remote.client()
		if err != nil {
			return err
		}
		if asProxy {
			return setupForward(command, client, strings.Join(args, ""), setup.ForwardOptions{TrustStore: trustStore, User: options.User})
		}
		options.Server = client.Server
		if _, err := setup.Render(args[0], options); err != nil { // a mistake needs no server to show
			return err
		}
		if write || options.Repository != "" || args[0] == "gradle" || args[0] == "sbt" {
			if options, err = withServer(command, client, args[0], options); err != nil {
				return err
			}
		}
		if options.User == "" && client.Token != "" && client.Session != nil {
			return setupWithLogin(command, client, args[0], file, write, options)
		} else if write {
			_, err := writeSetup(command, args[0], file, options)
			return err
		}
		return printSetup(command, args[0], options)
	})
	return command
}

func printSetup(command *cobra.Command, tool string, options setup.Options) error {
	snippet, err := setup.Render(tool, options)
	if err != nil {
		return err
	}
	if _, err := fmt.Fprint(command.OutOrStdout(), snippet.Text); err != nil {
		return err
	}
	if isTerminal(command.OutOrStdout()) {
		fmt.Fprintf(command.ErrOrStderr(), "\nSave this as %s, or pass --write.\n", snippet.SaveAs)
	}
	return nil
}

// withServer asks the server for its upstreams, and fails if it has no such repository.
// A server that cannot be asked, as while an image is being built, costs only a warning.
func withServer(command *cobra.Command, client *api.Client, tool string, options setup.Options) (setup.Options, error) {
	ctx, cancel := context.WithTimeout(command.Context(), 10*time.Second)
	defer cancel()
	status, err := api.Call[api.Status](ctx, client, http.MethodGet, "status", nil)
	if err != nil {
		consequence := "the file sends every repository to /maven2"
		if options.Repository != "" {
			consequence = fmt.Sprintf("it may have no repository %q", options.Repository)
		} else if tool == "maven" || tool == "ivy" {
			consequence = "builds may not reach it either"
		}
		printWarnings(command, []string{fmt.Sprintf("could not ask the server for its upstreams, so %s: %v", consequence, err)})
		return options, command.Context().Err()
	}
	names := slices.Sorted(maps.Keys(status.Groups))
	for _, u := range status.Upstreams {
		names = append(names, u.Name)
	}
	if options.Repository != "" && !slices.Contains(names, options.Repository) {
		return options, fmt.Errorf("the server has no group or upstream named %q that you may read, only %s", options.Repository, strings.Join(names, ", "))
	}
	return status.Setup(options), nil
}
