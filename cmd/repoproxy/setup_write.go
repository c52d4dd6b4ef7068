package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/setup"
)

// writeSetup merges the configuration into the client's own file, or into the given one. It returns the file's name.
func writeSetup(command *cobra.Command, client, file string, options setup.Options) (string, error) {
	target, warnings, err := setup.Locate(client, file)
	if err != nil {
		return "", err
	}
	outcome, err := setup.Write(target, options)
	if err != nil {
		return "", err
	}
	undo := "repoproxy setup " + client + " --undo"
	if file != "" {
		undo += " --file FILE"
	}
	summary := map[setup.Change]string{
		setup.Unchanged: "%s has the proxy's settings already.",
		setup.Created:   "Created %s with the proxy's settings.",
		setup.Edited:    "Merged the proxy's settings into %s.",
	}[outcome.Change]
	outcome.Notes = append(outcome.Notes, fmt.Sprintf("Builds now need the server at %s. To go back: %s", options.Server, undo))
	printOutcome(command, fmt.Sprintf(summary, target.Path), outcome)
	printWarnings(command, warnings)
	return target.Path, nil
}

// undoSetup takes out what writeSetup added.
func undoSetup(command *cobra.Command, client, file string) error {
	target, _, err := setup.Locate(client, file)
	if err != nil {
		return err
	}
	outcome, err := setup.Undo(target)
	if err != nil {
		return err
	}
	summary := map[setup.Change]string{
		setup.Unchanged: "Nothing to undo in %s.",
		setup.Edited:    "Took the proxy's settings out of %s.",
		setup.Deleted:   "Deleted %s, which --write had created.",
	}[outcome.Change]
	printOutcome(command, fmt.Sprintf(summary, target.Path), outcome)
	return nil
}

func printOutcome(command *cobra.Command, summary string, outcome setup.Outcome) {
	lines := []string{summary}
	if outcome.Backup != "" {
		lines = append(lines, fmt.Sprintf("The backup is %s.", outcome.Backup))
	}
	for _, line := range append(lines, outcome.Notes...) {
		fmt.Fprintln(command.ErrOrStderr(), printable(line))
	}
}
