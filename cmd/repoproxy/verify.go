package main

import (
	"fmt"
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
)

func newVerify() *cobra.Command {
	command := &cobra.Command{Use: "verify", Short: "Rehash every cached file, and report or repair damage", Args: cobra.NoArgs}
	remote, out := addRemote(command), addOutput(command)
	repair := command.Flags().Bool("repair", false, "drop damaged files, so that they are fetched again")
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		bar := newProgress(command, -1, inBytes)
		result, err := api.RunTask[api.Verification](command.Context(), client, "verify", url.Values{"repair": {strconv.FormatBool(*repair)}}, nil, bar.update)
		if bar.Close(); err == nil {
			err = show(out, result, renderVerification)
		}
		if left := result.Damaged - result.Removed; err == nil && left > 0 {
			return fmt.Errorf("%s left; 'repoproxy verify --repair' drops them", count(left, "damaged file"))
		}
		return err
	})
	return command
}

func renderVerification(t *table, v api.Verification) {
	for _, damage := range v.Problems {
		state := "damaged"
		if damage.Removed {
			state = "removed"
		}
		t.row(state, damage.Upstream, damage.Path, damage.Problem)
	}
	t.row(fmt.Sprintf("checked %s (%s): %d damaged, %d removed, %s swept", count(v.Files, "file"), size(v.Bytes), v.Damaged, v.Removed, count(v.Orphans, "orphan")))
}
