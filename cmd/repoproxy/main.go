// Repoproxy is a caching, aggregating proxy for Maven repositories.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/intercept"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	if args := os.Args[1:]; len(args) >= 3 && args[0] == intercept.HookCommand {
		runHook(args[1], args[2], args[3:])
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	command, err := newRoot().ExecuteContextC(ctx)
	if err == nil {
		return
	} else if code, ok := errors.AsType[exitCode](err); ok {
		os.Exit(int(code))
	}
	if _, failed := errors.AsType[failure](err); !failed {
		fmt.Fprintf(os.Stderr, "repoproxy: %s (see '%s --help')\n", printable(err.Error()), command.CommandPath())
		os.Exit(exitUsage)
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) || errors.Is(err, context.Cause(ctx)) {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(os.Stderr, "repoproxy:", printable(err.Error()))
	os.Exit(exitFailure)
}

// failure is the error of a command that was called correctly. Any other comes
// from reading the command line.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// action adapts a command's work to cobra.
func action(run func(*cobra.Command, []string) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		if err := run(command, args); err != nil {
			return failure{err}
		}
		return nil
	}
}

func newRoot() *cobra.Command {
	root := newServe()
	root.Use, root.Version = "repoproxy", buildVersion()
	root.Short = "A caching, aggregating proxy for Maven repositories"
	root.Long = root.Short + ".\nWith no command it serves, and with no upstream it mirrors Maven Central,\nand Google's repository and the Gradle Plugin Portal under their own names."
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SuggestionsMinimumDistance = 2
	takeFile := root.Args
	root.Args = func(command *cobra.Command, args []string) error {
		if len(args) == 0 || strings.HasSuffix(args[0], ".yaml") || strings.HasSuffix(args[0], ".yml") {
			return takeFile(command, args)
		}
		if near := command.SuggestionsFor(args[0]); len(near) > 0 {
			return fmt.Errorf("unknown command %q; did you mean %q?", args[0], near[0])
		}
		return fmt.Errorf("unknown command %q", args[0])
	}
	root.AddCommand(newServe(), newCheck(), newSetup(), newStatus(), newExplain(), newSearch(), newUsedBy(), newReindex(), newGet(), newPurge(), newDelete(), newVerify(), newReload(), newToken(), newHealthcheck(), newVersion())
	root.AddCommand(newMissing(), newTags(), newPin(), newUnpin(), newUntag())
	root.AddCommand(newTokens(), newRevoke(), newPeople(), newLock(), newUnlock())
	root.AddCommand(newPrune(), newRestore())
	root.AddCommand(newWarm(), newRun(), newRunServer())
	root.AddCommand(newExport(), newImport(), newMigrate())
	root.AddCommand(newLogin(), newLogout(), newWhoami())
	return root
}
