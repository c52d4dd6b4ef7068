package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/store/retention"
)

func newPrune() *cobra.Command {
	command := &cobra.Command{
		Use: "prune", Short: "Show what the retention rules would remove from hosted repositories, or remove it",
		Example: "  repoproxy prune\n  repoproxy prune --apply", Args: cobra.NoArgs,
	}
	remote, out := addRemote(command), addOutput(command)
	apply := command.Flags().Bool("apply", false, "remove it; 'repoproxy restore' brings it back for seven days")
	forget := command.Flags().String("forget", "", "give up the replica of this `ID`, and the pinned tags that it no longer has")
	command.MarkFlagsMutuallyExclusive("apply", "forget")
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		if command.Flags().Changed("forget") {
			forgotten, err := api.Call[retention.Forgotten](command.Context(), client, http.MethodDelete, "replicas", url.Values{"id": {*forget}})
			if err != nil {
				return err
			}
			return show(out, forgotten, renderForgotten)
		}
		bar := newProgress(command, -1, inFiles)
		report, err := api.RunTask[retention.Report](command.Context(), client, "prune", url.Values{"apply": {strconv.FormatBool(*apply)}}, nil, bar.update)
		if bar.Close(); err == nil {
			err = show(out, report, renderPrune)
		}
		if err == nil && len(report.Problems) > 0 {
			return errors.New("the rules could not be applied in full: " + report.Problems[0])
		}
		return err
	})
	return command
}

func renderForgotten(t *table, f retention.Forgotten) {
	if t.text("forgot replica " + f.Replica); len(f.Tags) > 0 {
		t.text("these tags no longer spare anything: " + strings.Join(f.Tags, ", "))
	}
}

func renderPrune(t *table, r retention.Report) {
	if r.Rules == 0 {
		t.text("no hosted repository has a retention rule, so nothing is removed")
		return
	}
	verb := "would remove"
	if r.Applied {
		verb = "removed"
	}
	for _, list := range []struct {
		heading  string
		verdicts []retention.Verdict
	}{{strings.ToUpper(verb), r.Removed}, {"SPARED", r.Spared}} {
		if len(list.verdicts) == 0 {
			continue
		}
		t.header(list.heading, "FROM", "SIZE", "WHY")
		for _, v := range list.verdicts {
			t.row(v.Coordinates, v.Repository, size(v.Bytes), v.Reason)
		}
		t.row("")
	}
	for _, note := range r.Notes {
		t.text("note: " + note)
	}
	for _, problem := range r.Problems {
		t.text("skipped: " + problem)
	}
	t.text(fmt.Sprintf("%s %s (%s) of %d, and spared %d", verb, count(len(r.Removed), "version"), size(r.Bytes), r.Versions, len(r.Spared)))
	if r.ID != "" {
		t.text("for seven days, this undoes it: repoproxy restore --id " + r.ID)
	} else if len(r.Removed) > 0 {
		t.text("nothing has been removed; 'repoproxy prune --apply' does that")
	}
}
