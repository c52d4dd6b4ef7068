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
)

func newDelete() *cobra.Command {
	command := &cobra.Command{
		Use: "delete COORDS|PATH", Short: "Delete a version, or one file, from a hosted repository, for good",
		Example: "  repoproxy delete com.acme:lib:1.0 --repository team\n  repoproxy delete tools/install.sh", Args: cobra.ExactArgs(1),
	}
	remote := addRemote(command)
	repository := command.Flags().String("repository", "", "the hosted repository's `NAME` (default: the only one that has it)")
	command.RunE = action(func(command *cobra.Command, args []string) error {
		text := withOwnRoute(layout.WithoutSecrets(layout.Trim(args[0])))
		target, err := parseDeletion(text, *repository)
		if err != nil {
			return err
		}
		client, err := remote.client()
		if err != nil {
			return err
		}
		// A server that is being moved from has the same repositories under the same names.
		if layout.IsURL(text) && strings.Contains(text, "/repository/") && !isSameHost(text, client.Server) {
			return fmt.Errorf("the URL is another server's; to delete it from %s, give the path and --repository", client.Server)
		}
		if target.repository == "" {
			if target.repository, err = target.onlyHolder(command.Context(), client); err != nil {
				return err
			}
		}
		response, err := client.Do(command.Context(), http.MethodDelete, target.in(target.repository), nil, nil)
		if err != nil {
			return err
		}
		fmt.Fprintf(command.OutOrStdout(), "deleted %s from %s\n", printable(target.name), printable(target.repository))
		return response.Body.Close()
	})
	return command
}

// withOwnRoute turns a URL in the form of Nexus 2 or Artifactory into one under /repository/.
func withOwnRoute(text string) string {
	if address, err := url.Parse(text); err == nil && layout.IsURL(text) {
		if old, ok := layout.FindOldPath(address); ok {
			return (&url.URL{Scheme: address.Scheme, Host: address.Host, Path: old.In(old.Name)}).String()
		}
	}
	return text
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

var errNotOneVersion = errors.New("give one whole version, as G:A:V, of which all files are deleted; or the path of one file")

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
