package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/migrate/oldserver"
)

// migrateLogin ends the help of each command that reads from an old server.
const migrateLogin = "The old server is only read. To log in there, set " + oldserver.UserVariable + " and\n" +
	oldserver.PasswordVariable + ", or " + oldserver.TokenVariable + " for an access token."

func newMigrate() *cobra.Command {
	command := &cobra.Command{
		Use: "migrate", Short: "Move from Nexus or Artifactory",
		Long: "Move from Nexus or Artifactory: write a configuration, copy the files, and check the copy.\n\n" + migrateLogin,
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 && isPlainWord(args[0]) {
				return fmt.Errorf("unknown command %q; migrate has config, files and check", args[0])
			}
			return errors.New("name a step before the old server's URL: config, files or check")
		},
	}
	command.AddCommand(newMigrateConfig(), newMigrateFiles(), newMigrateCheck())
	return command
}

// isPlainWord is false of a URL, which may hold a password and is not to be repeated.
func isPlainWord(text string) bool { return !strings.ContainsAny(text, ":/@") }

// connectOld finds the old server at an address, with the environment's login. The caller must Close it.
func connectOld(command *cobra.Command, address string) (*oldserver.Server, error) {
	return oldserver.Connect(command.Context(), address, oldserver.Options{Getenv: os.Getenv, UserAgent: userAgent("")})
}
