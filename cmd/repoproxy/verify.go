package main

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
)

func newVerify() *cobra.Command {
	command := &cobra.Command{Use: "verify", Short: "Rehash every hosted and cached file, and report or repair damage", Args: cobra.NoArgs}
	remote, out := addRemote(command), addOutput(command)
	repair := command.Flags().Bool("repair", false, "drop damaged cached files, so that they are fetched again; hosted ones stay")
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
		if err != nil {
			return err
		}
		return damageLeft(result)
	})
	return command
}

func damageLeft(v api.Verification) error {
	var parts []string
	if v.HostedDamaged > 0 {
		parts = append(parts, count(v.HostedDamaged, "hosted file")+" damaged or missing; restore from a backup, or deploy again")
	}
	if left := v.Damaged - v.Removed - v.HostedDamaged; left > 0 {
		parts = append(parts, count(left, "damaged file")+" left; 'repoproxy verify --repair' drops them")
	} else if v.SetAside != "" && v.Files == v.HostedFiles {
		parts = append(parts, "nothing was checked: "+setAside(v.SetAside))
	}
	if len(parts) == 0 {
		return nil
	}
	return errors.New(strings.Join(parts, ". In the cache, "))
}

func renderVerification(t *table, v api.Verification) {
	for _, damage := range v.Problems {
		state := "damaged"
		if damage.Removed {
			state = "removed"
		}
		t.row(state, damage.Upstream, damage.Path, damage.Problem)
	}
	t.text(fmt.Sprintf("checked %s (%s): %d damaged, %d removed, %s swept", count(v.Files, "file"), size(v.Bytes), v.Damaged, v.Removed, count(v.Orphans, "orphan")))
	if v.Unchecked > 0 {
		t.text("skipped " + count(v.Unchecked, "hosted file") + " with no checksum to compare, or with a name that is never served")
	}
	for _, skipped := range v.Skipped {
		t.row("skipped: " + skipped) // unwrapped, so that the folder's name can be copied
	}
	if v.SetAside != "" {
		t.text("skipped: " + setAside(v.SetAside))
	}
}
