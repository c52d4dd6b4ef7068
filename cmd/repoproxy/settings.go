package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"repoproxy/internal/config"
)

// addConfigFlags also lets the command take its configuration file as an argument.
func addConfigFlags(command *cobra.Command) *config.Flags {
	f := &config.Flags{}
	flags := command.Flags()
	flags.StringVar(&f.File, "config", "", "configuration `FILE`")
	flags.StringVar(&f.Listen, "listen", "", "`ADDR` to listen on (default 127.0.0.1:8080)")
	flags.StringVar(&f.DataDir, "data", "", "data `DIR` (default: repoproxy in the user's cache directory)")
	flags.StringArrayVar(&f.Upstreams, "upstream", nil, "an upstream as `[NAME=]URL`, or a preset such as central or google; repeat it, highest priority first")
	flags.BoolFunc("offline", "serve only what is cached, and contact no upstream", func(value string) error {
		f.Offline = value
		return nil
	})
	command.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) > 1:
			return fmt.Errorf("expected one configuration file, not %d arguments", len(args))
		case len(args) == 1 && f.File != "":
			return errors.New("give the configuration file as an argument or with --config, not both")
		case len(args) == 1 && strings.Contains(args[0], "://"):
			return errors.New("the argument is a configuration file; give an upstream's URL with --upstream")
		case len(args) == 1 && args[0] == "": // an unset variable, for which the defaults must not pass
			return errors.New("the name of the configuration file is empty")
		case len(args) == 1:
			f.File = args[0]
		}
		return nil
	}
	return f
}

func loadConfig(flags config.Flags) (*config.Config, error) {
	return loadConfigWith(flags, os.LookupEnv)
}

func loadConfigWith(flags config.Flags, lookupEnv func(string) (string, bool)) (*config.Config, error) {
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if runtime.GOOS == "windows" { // where case does not matter
			name = strings.ToUpper(name)
		}
		flags.Variables = append(flags.Variables, name)
	}
	return config.Load(flags, lookupEnv)
}
