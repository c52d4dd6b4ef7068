package main

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/serve/api"
)

func newDelete() *cobra.Command {
	command := &cobra.Command{
		Use: "delete COORDS|PATH", Short: "Delete a version, or one file, from a hosted repository, for good",
		Example: "  repoproxy delete com.acme:lib:1.0 --repository team\n  repoproxy delete tools/install.sh", Args: cobra.ExactArgs(1),
	}
	remote := addRemote(command)
	repository := command.Flags().String("repository", "", "the hosted repository's `NAME` (default: the only one)")
	command.RunE = action(func(command *cobra.Command, args []string) error {
		path, err := deletedPath(args[0])
		if err != nil {
			return err
		}
		client, err := remote.client()
		if err != nil {
			return err
		}
		if *repository == "" {
			if *repository, err = onlyHosted(command, client); err != nil {
				return err
			}
		}
		response, err := client.Do(command.Context(), http.MethodDelete, layout.Escape("/repository/"+*repository+"/"+path.String()), nil, nil)
		if err != nil {
			return err
		}
		fmt.Fprintf(command.OutOrStdout(), "deleted %s from %s\n", printable(args[0]), *repository)
		return response.Body.Close()
	})
	return command
}

// deletedPath reads a path, or the coordinates of a version, which stand for its directory.
func deletedPath(text string) (layout.Path, error) {
	if first, _, _ := strings.Cut(text, "/"); !strings.Contains(first, ":") {
		return layout.Parse(text)
	}
	c, err := layout.ParseCoordinates(text)
	if err != nil {
		return layout.Path{}, err
	}
	// Anything narrower or vaguer could be taken for less than it deletes.
	if c.Version == "" || version.IsRange(c.Version) || c.Classifier != "" || c.Version != layout.BaseVersion(c.Version) {
		return layout.Path{}, errors.New("give one whole version, as G:A:V, of which all files are deleted; or the path of one file")
	}
	path, err := c.Path()
	return path.Dir(), err
}

func onlyHosted(command *cobra.Command, client *api.Client) (string, error) {
	status, err := api.Call[api.Status](command.Context(), client, http.MethodGet, "status", nil)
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
	case len(names) > 1:
		return "", fmt.Errorf("choose one of %s with --repository", strings.Join(names, ", "))
	}
	return names[0], nil
}
