package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/migrate/transfer"
)

func newMigrateFiles() *cobra.Command {
	command := &cobra.Command{
		Use: "files URL|FOLDER", Short: "Copy the old server's hosted repositories into the running server",
		Long: "Copy the old server's hosted repositories into the running server, with dates and deployers.\n" +
			"It can be stopped at any time. Run again, it copies only what is new.\n\n" + migrateLogin,
		Example: "  repoproxy migrate files https://nexus.example.com\n" +
			"  repoproxy migrate files https://acme.example.com/artifactory --repository libs-release-local=releases\n" +
			"  repoproxy migrate files sonatype-work/nexus/storage",
	}
	flags := addTransferFlags(command)
	command.RunE = action(func(command *cobra.Command, args []string) error {
		result, err := flags.run(command, args[0], transfer.Copy)
		if result.From == "" {
			return err
		}
		switch err := cmp.Or(show(flags.out, result, renderCopied), err); {
		case err != nil:
			return fmt.Errorf("%w; what was copied stays, and another run goes on from there", err)
		case result.Problems.Count > 0:
			return fmt.Errorf("%s; the rest was copied, and another run tries only what is lacking", count(result.Problems.Count, "problem"))
		}
		return nil
	})
	return command
}

// checked is what 'migrate check' prints.
type checked struct {
	Safe bool `json:"safe"`
	transferred
}

func newMigrateCheck() *cobra.Command {
	command := &cobra.Command{
		Use: "check URL|FOLDER", Short: "Compare the old server with the running one, and say whether it is safe to switch",
		Long: "Compare the old server with the running one, file by file and version list by version list.\n" +
			"It exits with 0 only if it is safe to switch.\n\n" + migrateLogin,
		Example: "  repoproxy migrate check https://nexus.example.com",
	}
	flags := addTransferFlags(command)
	command.RunE = action(func(command *cobra.Command, args []string) error {
		result, err := flags.run(command, args[0], transfer.Check)
		if result.From == "" {
			return err
		}
		if err == nil && result.Problems.Count > 0 {
			err = errors.New(count(result.Problems.Count, "problem"))
		} else if err == nil && !slices.ContainsFunc(result.Repositories, func(c *transfer.Counts) bool { return c.Files > 0 }) {
			err = errors.New("found no file to compare; the old server shows only what the login may read")
		}
		render := func(t *table, c checked) { renderChecked(t, c, len(flags.repositories) > 0) }
		if shown := show(flags.out, checked{err == nil, result}, render); err == nil {
			return shown
		}
		return fmt.Errorf("not safe to switch: %w", err)
	})
	return command
}

// run returns what was done even with an error, unless nothing was: then From is empty.
func (f *transferFlags) run(command *cobra.Command, address string, work func(context.Context, transfer.Options) (transfer.Report, error)) (transferred, error) {
	result, done, err := f.open(command, address)
	if err != nil {
		return transferred{}, err
	}
	defer done()
	fmt.Fprintf(command.ErrOrStderr(), "from %s (%s) to %s\n", printable(result.From), result.Kind, f.options.Target.Server)
	shown := &transferProgress{command: command}
	f.options.Progress = shown.update
	result.Report, err = work(command.Context(), f.options)
	if shown.close(); err != nil && len(result.Repositories) == 0 {
		return transferred{}, err
	} else if err != nil {
		result.Error = err.Error()
	}
	return result, err
}
