package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"repoproxy/internal/config"
	"repoproxy/internal/store/hosted"
)

// unopened stands in for a hosted repository, which a check must not create.
func unopened(string) (*hosted.Repository, error) { return new(hosted.Repository), nil }

func newCheck() *cobra.Command {
	command := &cobra.Command{Use: "check", Short: "Validate a configuration without starting anything", Args: cobra.NoArgs}
	flags := addConfigFlags(command)
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		cfg, err := config.Load(*flags, os.LookupEnv)
		if err != nil {
			return err
		}
		if _, err := (upstreams{}).routing(cfg, unopened, nil); err != nil {
			return err
		}
		_, err = fmt.Fprintf(command.OutOrStdout(), "ok: %s, %s\n", count(len(cfg.Upstreams), "upstream"), count(len(cfg.Groups), "group"))
		return err
	})
	return command
}
