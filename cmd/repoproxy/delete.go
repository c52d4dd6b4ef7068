package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/version"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/store/hosted"
)

func newDelete() *cobra.Command {
	command := &cobra.Command{
		Use: "delete COORDS|PATH", Short: "Delete a version, or one file, from a hosted repository",
		Example: "  repoproxy delete com.acme:lib:1.0 --repository team\n  repoproxy delete tools/install.sh --erase\n  repoproxy delete --trash",
	}
	remote := addRemote(command)
	repository := command.Flags().String("repository", "", "the hosted repository's `NAME` (default: the only one that has it)")
	erase := command.Flags().Bool("erase", false, "delete it for good, also from the trash; otherwise 'repoproxy restore' brings it back for seven days")
	trash := command.Flags().Bool("trash", false, "with no argument: erase all that could still be restored, to free its space now")
	command.Args = func(command *cobra.Command, args []string) error {
		if *trash && len(args) > 0 {
			return errors.New("--trash empties all of it, and takes no argument; --erase is for one version or file")
		} else if *trash {
			return nil
		}
		return cobra.ExactArgs(1)(command, args)
	}
	command.RunE = action(func(command *cobra.Command, args []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		} else if *trash {
			return emptyTrash(command, client, *repository)
		}
		target, err := parseTarget(args[0], *repository, client)
		if err == nil && target.repository == "" {
			target.repository, err = target.onlyHolder(command.Context(), client, *erase)
		}
		if err != nil {
			return err
		}
		verb, query := "deleted", url.Values{}
		if *erase {
			verb, query = "erased", url.Values{"erase": {"true"}}
		}
		response, err := client.Do(command.Context(), http.MethodDelete, target.in(target.repository), query, nil)
		if err != nil {
			return err
		}
		fmt.Fprintf(command.OutOrStdout(), "%s %s from %s\n", verb, printable(target.name), printable(target.repository))
		return response.Body.Close()
	})
	return command
}

func emptyTrash(command *cobra.Command, client *api.Client, repository string) error {
	erased, err := api.Call[[]hosted.Trashed](command.Context(), client, http.MethodDelete, "trash", url.Values{"repository": {repository}})
	if err == nil {
		fmt.Fprintf(command.OutOrStdout(), "erased %s from the trash\n", describeTrash(erased))
	}
	return err
}

func isSameHost(a, b string) bool {
	hostOf := func(address string) string {
		u, err := url.Parse(address)
		if err != nil {
			return address
		}
		return strings.Replace(strings.ToLower(u.Host), "localhost", "127.0.0.1", 1)
	}
	return hostOf(a) == hostOf(b)
}

// deletion is a file, or a version's directory. name is what it is called in messages.
type deletion struct {
	name, repository string
	path             layout.Path
}

func (d deletion) in(repository string) string {
	return layout.Escape("/repository/" + repository + "/" + d.path.String())
}

var errNotOneVersion = errors.New("give one whole version, as G:A:V, which stands for all its files; or the path of one file")

// parseDeletion reads a path, a URL, or the coordinates of a version, which stand for its directory.
func parseDeletion(text, repository string) (deletion, error) {
	if layout.IsPath(text) {
		path, err := layout.Parse(text)
		return deletion{text, repository, path}, err
	}
	if _, below, ok := strings.Cut(text, "/repository/"); ok && layout.IsURL(text) {
		return parseDeletedURL(below, repository)
	}
	c, err := layout.ParseCoordinates(text)
	if err != nil {
		return deletion{}, err
	}
	// Anything narrower or vaguer could be taken for less than it deletes, or for another version.
	vague := c.Version == "" || version.IsRange(c.Version) || version.IsKeyword(c.Version) || strings.Contains(text, "->")
	narrow := c.Classifier != "" || c.Version != layout.BaseVersion(c.Version) || strings.HasSuffix(text, "@"+c.Extension) ||
		layout.IsURL(text) && !strings.HasSuffix(strings.TrimSuffix(text, "/"), "/"+c.Version)
	if vague || narrow {
		return deletion{}, errNotOneVersion
	}
	path, err := c.Path()
	return deletion{c.GAV(), repository, path.Dir()}, err
}

// parseDeletedURL reads what follows /repository/ in a URL.
func parseDeletedURL(escaped, repository string) (deletion, error) {
	below, err := url.PathUnescape(escaped)
	if err != nil {
		return deletion{}, err
	}
	named, rest, _ := strings.Cut(below, "/")
	if repository != "" && repository != named {
		return deletion{}, fmt.Errorf("the URL names the repository %s, and --repository names %s", named, repository)
	}
	path, err := layout.Parse(rest)
	return deletion{rest, named, path}, err
}
