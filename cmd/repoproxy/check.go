package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/spf13/cobra"

	"repoproxy/internal/config"
	"repoproxy/internal/serve/auth"
	"repoproxy/internal/store/hosted"
)

// unopened stands in for a hosted repository, which a check must not create.
func unopened(string) (*hosted.Repository, error) { return new(hosted.Repository), nil }

func newCheck() *cobra.Command {
	command := &cobra.Command{Use: "check [FILE]", Short: "Validate a configuration without starting anything"}
	flags := addConfigFlags(command)
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		cfg, err := loadConfig(*flags)
		if err != nil {
			return err
		}
		if _, err := (upstreams{}).routing(cfg, unopened, nil); err != nil {
			return err
		}
		if _, err := accessRules(cfg, auth.Rules{}); err != nil {
			return err
		}
		warnings, err := checkHosting(command.Context(), cfg)
		if err != nil {
			return err
		}
		warnings = slices.Concat(cfg.Warnings, warnings)
		printWarnings(command, warnings)
		_, err = fmt.Fprint(command.OutOrStdout(), checkSummary(cfg, len(warnings)))
		return err
	})
	return command
}

// checkSummary also says what was not looked at.
func checkSummary(cfg *config.Config, warnings int) string {
	text := fmt.Sprintf("ok: %s, %s", count(len(cfg.Upstreams), "upstream"), count(len(cfg.Groups), "group"))
	if warnings > 0 {
		text += ", " + count(warnings, "warning")
	}
	if text += "\n"; !cfg.FromFile {
		text += "no setting came from a file\n"
	}
	for _, u := range cfg.Upstreams {
		if u.PasswordCommand.IsSet() {
			text += "the password_command of " + u.Name + " was not run\n"
		}
	}
	if cfg.Auth.OIDC.Issuer != "" || len(cfg.Auth.Workloads) > 0 {
		text += "no identity provider or issuer was contacted\n"
	}
	return text
}

// checkHosting fails where the server would refuse to start. It asks the bucket only
// if that hosts something, or has done so for this data directory.
func checkHosting(ctx context.Context, cfg *config.Config) (warnings []string, _ error) {
	place, names := hosted.Options{Dir: hostedDir(cfg)}, hostedNames(cfg)
	if cfg.Cache.Shared != "" && (len(names) > 0 || place.HasHosted()) {
		b, err := openBucket(cfg)
		if err != nil {
			return nil, err
		}
		defer b.Close()
		place.Bucket = b.Folder(hostedFolder)
	}
	for _, name := range names {
		if err := place.Check(name); errors.Is(err, fs.ErrPermission) { // the server may run as another user
			warnings = append(warnings, fmt.Sprintf("could not look at hosted repository %s: %v", name, err))
		} else if err != nil {
			return nil, err
		}
	}
	return append(warnings, hostingWarnings(ctx, place, names)...), nil
}
