package main

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/store/hosted"
)

func newRestore() *cobra.Command {
	command := &cobra.Command{
		Use: "restore [COORDS|PATH]", Short: "Bring back what was pruned or deleted in the last seven days, or list it",
		Example: "  repoproxy restore\n  repoproxy restore com.acme:lib:1.0\n  repoproxy restore --id 4f7kq2ma", Args: cobra.MaximumNArgs(1),
	}
	remote, out := addRemote(command), addOutput(command)
	repository := command.Flags().String("repository", "", "the hosted repository's `NAME` (default: the only one whose trash has it)")
	id := command.Flags().String("id", "", "restore from the prune or deletion of this `ID`: all of it, unless COORDS are given")
	command.RunE = action(func(command *cobra.Command, args []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		target := deletion{repository: *repository}
		if len(args) > 0 {
			if target, err = parseTarget(args[0], *repository, client); err != nil {
				return err
			}
		}
		query := url.Values{"repository": {target.repository}, "path": {target.path.String()}, "id": {*id}}
		if len(args) == 0 && !command.Flags().Changed("id") {
			all, err := api.Call[[]hosted.Trashed](command.Context(), client, http.MethodGet, "trash", query)
			if err != nil {
				return err
			}
			return show(out, all, renderTrash)
		}
		bar := newProgress(command, -1, inFiles)
		all, err := api.RunTask[[]hosted.Restored](command.Context(), client, "restore", query, nil, bar.update)
		if bar.Close(); err == nil {
			err = show(out, all, renderRestored)
		}
		if err != nil {
			return err
		}
		if err = notRestored(all); err == nil && len(args) > 0 && *id == "" {
			left, _ := api.Call[[]hosted.Trashed](command.Context(), client, http.MethodGet, "trash", query) // the restoring has succeeded either way
			for _, item := range left {
				printWarnings(command, []string{fmt.Sprintf("%s is still in the trash from an earlier removal; --id %s brings that back", item.Name, item.ID)})
			}
		}
		return err
	})
	return command
}

// parseTarget reads the argument of delete or restore.
func parseTarget(argument, repository string, client *api.Client) (deletion, error) {
	text := withOwnRoute(layout.WithoutSecrets(layout.Trim(argument)))
	target, err := parseDeletion(text, repository)
	// A server that is being moved from has the same repositories under the same names.
	if err == nil && layout.IsURL(text) && strings.Contains(text, "/repository/") && !isSameHost(text, client.Server) {
		err = fmt.Errorf("the URL is another server's; if %s is meant, give the path and --repository", client.Server)
	}
	return target, err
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

func renderTrash(t *table, all []hosted.Trashed) {
	if len(all) == 0 {
		t.text("there is nothing to restore")
		return
	}
	t.header("NAME", "FROM", "SIZE", "ID", "REMOVED")
	for _, item := range all {
		how := "deleted"
		if item.Pruned {
			how = "pruned"
		}
		t.row(item.Name, item.Repository, size(item.Bytes), item.ID, fmt.Sprintf("%s by %s at %s", how, item.By, item.At.Local().Format("2006-01-02 15:04")))
	}
	t.text(fmt.Sprintf("%s can be restored, each for seven days after its removal", describeTrash(all)))
}

func describeTrash(all []hosted.Trashed) string {
	var bytes int64
	for _, item := range all {
		bytes += item.Bytes
	}
	return fmt.Sprintf("%s (%s)", count(len(all), "item"), size(bytes))
}

func renderRestored(t *table, all []hosted.Restored) {
	var pruned bool
	for _, item := range all {
		if item.Problem != "" {
			t.text(fmt.Sprintf("not restored: %s in %s (ID %s): %s", item.Name, item.Repository, item.ID, item.Problem))
			continue
		}
		t.row(fmt.Sprintf("restored %s to %s (%s, %s)", item.Name, item.Repository, count(item.Files, "file"), size(item.Bytes)))
		pruned = pruned || item.Pruned
	}
	if pruned {
		t.text("the next prune may remove it again, unless the rule is changed or a tag with it is pinned")
	}
}

func notRestored(all []hosted.Restored) error {
	var names []string
	for _, item := range all {
		if item.Problem != "" {
			names = append(names, item.Name)
		}
	}
	if len(names) > 3 {
		names = append(names[:3], fmt.Sprintf("and %d more", len(names)-3))
	} else if len(names) == 0 {
		return nil
	}
	return fmt.Errorf("not restored, and still in the trash: %s", strings.Join(names, ", "))
}
