package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/migrate/newconfig"
)

func newMigrateConfig() *cobra.Command {
	command := &cobra.Command{
		Use: "config URL", Short: "Print a configuration with the old server's repositories",
		Long: "Print a configuration with the old server's repositories. What cannot be carried over, and what\n" +
			"was guessed, stands in its comments and on standard error.\n\n" + migrateLogin,
		Example: "  repoproxy migrate config https://nexus.example.com > config.yaml", Args: cobra.ExactArgs(1),
	}
	command.RunE = action(func(command *cobra.Command, args []string) error {
		old, err := connectOld(command, args[0])
		if err != nil {
			return err
		}
		defer old.Close()
		stderr := command.ErrOrStderr()
		result, err := newconfig.Write(command.Context(), old, func(repository string) {
			if isTerminal(stderr) {
				fmt.Fprintln(stderr, "listing", printable(repository))
			}
		})
		if err != nil {
			return err
		}
		if _, err := fmt.Fprint(command.OutOrStdout(), result.YAML); err != nil {
			return err
		}
		fmt.Fprint(stderr, result.Summary)
		return nil
	})
	return command
}
