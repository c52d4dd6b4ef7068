package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/intercept"
	"repoproxy/internal/client/run"
	"repoproxy/internal/config"
	"repoproxy/internal/platform"
	"repoproxy/proxy"
)

// runDir, in the data directory, has what runs keep.
const runDir = "run"

// besideBuildGC is the GOGC of a run and its server. They are small and short-lived, and the build needs the CPU.
const besideBuildGC = 400

// exitCode is the error of a command that has said all, and ends with that code.
type exitCode int

func (e exitCode) Error() string { return fmt.Sprintf("exit code %d", int(e)) }

type runFlags struct {
	config *config.Flags
	remote remote
	run.Options
}

func newRun() *cobra.Command {
	command := &cobra.Command{
		Use: "run [flags] -- COMMAND...", Short: "Run a build through the cache, with no set-up", DisableFlagsInUseLine: true,
		Long: "Run a command, and point each Maven, Gradle or sbt that it starts at the proxy.\n" +
			"It uses the server on the data directory or that of the last login, or runs one for as long as it needs it.\n" +
			"With no upstream configured, the build's own repositories and logins are used.",
		Example: "  repoproxy run -- mvn verify\n" +
			"  repoproxy run --bundle deps.tar -- ./gradlew build\n" +
			"  repoproxy run --bundle deps.tar --offline -- ./build.sh",
	}
	f := &runFlags{config: addConfigFlags(command), remote: remote{command: command, lasting: true}}
	flags := command.Flags()
	flags.SetInterspersed(false) // the flags after the command are its own
	flags.Lookup("listen").Usage = "`ADDR` for a server that it starts (default: a free port on 127.0.0.1)"
	flags.StringVar(&f.remote.server, "server", "", "use the server at `URL` (default: $REPOPROXY_SERVER, or that of the last login)")
	flags.StringVar(&f.remote.token, "token", "", "`TOKEN` for that server, or a job's JWT (default: $REPOPROXY_TOKEN, or the saved login)")
	flags.StringVar(&f.Bundle, "bundle", "", "read `FILE` if it exists, and replace it with what a successful build used")
	flags.StringVar(&f.Tag, "tag", "", "record what the build uses under `TAG`")
	flags.StringArrayVar(&f.Direct, "direct", nil, "leave the repository with this `ID` or URL alone; repeatable")
	command.Args = func(command *cobra.Command, args []string) error {
		switch {
		case len(args) == 0 || args[0] == "":
			return errors.New("name the command to run, as in: repoproxy run -- mvn verify")
		case command.Flags().Changed("bundle") && (f.Bundle == "" || f.Bundle == "-"):
			return errors.New("--bundle needs the name of a file")
		case f.Tag != "":
			return proxy.CheckTag(f.Tag)
		}
		return nil
	}
	command.RunE = action(func(command *cobra.Command, args []string) error {
		f.Command, f.Save = args, saveBundle
		result, err := f.run(command.Context())
		if failed, ok := errors.AsType[run.StartError](err); ok {
			result, err = run.Result{ExitCode: failed.ExitCode, Line: failed.Error()}, nil
		}
		if err != nil {
			return err
		}
		fmt.Fprintln(command.ErrOrStderr(), "repoproxy:", printable(result.Line))
		if result.ExitCode != 0 {
			return exitCode(result.ExitCode)
		}
		return nil
	})
	return command
}

func (f *runFlags) run(ctx context.Context) (run.Result, error) {
	if err := intercept.LeaveOuterRun(); err != nil {
		return run.Result{}, err
	} else if err := run.CheckCommand(f.Command[0]); err != nil {
		return run.Result{}, err
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(besideBuildGC)
	}
	f.remote.flags = config.Flags{File: f.config.File, DataDir: f.config.DataDir}
	joined, err := joinServer(ctx, &f.remote, *f.config, f.Bundle != "")
	if err != nil {
		return run.Result{}, err
	}
	defer joined.leave()
	f.Server, f.Preload, f.StateDir = joined.Server, joined.prefetch, filepath.Join(joined.dataDir, runDir)
	// With --server there may be no data directory that can be written.
	if joined.dataDir == "" || os.MkdirAll(f.StateDir, 0o700) != nil {
		if f.StateDir, err = os.MkdirTemp("", "repoproxy-run-"); err != nil {
			return run.Result{}, err
		}
		defer os.RemoveAll(f.StateDir)
	}
	result, err := run.Run(ctx, f.Options)
	if joined.note != "" {
		result.Line += "; " + joined.note
	}
	return result, err
}

// runHook is what a shim of run starts. It comes before cobra, which would read the tool's flags.
func runHook(dir, program string, args []string) {
	path, args, env, err := intercept.Hook(context.Background(), dir, program, args)
	if err == nil {
		err = platform.Exec(path, args, env)
	}
	fmt.Fprintln(os.Stderr, "repoproxy:", printable(err.Error()))
	os.Exit(127)
}
