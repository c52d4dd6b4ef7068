package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"repoproxy/internal/config"
	"repoproxy/internal/store/hosted"
)

func hostedNames(cfg *config.Config) (names []string) {
	for _, u := range cfg.Upstreams {
		if u.Hosted {
			names = append(names, u.Name)
		}
	}
	return names
}

// hostingWarnings names what hides deployed files or puts them at risk.
func hostingWarnings(ctx context.Context, place hosted.Options, names []string) []string {
	warnings, err := place.Unserved(ctx, names)
	if err != nil && ctx.Err() == nil && len(names) > 0 {
		warnings = append(warnings, fmt.Sprintf("could not look for hosted repositories that are no longer configured: %v", err))
	}
	if cacheDir, err := os.UserCacheDir(); err == nil && len(names) > 0 && place.Bucket == nil {
		if within, err := filepath.Rel(cacheDir, place.Dir); err == nil && filepath.IsLocal(within) {
			warnings = append(warnings, fmt.Sprintf("deployed files are kept in %s, in a cache directory that cleaners may empty; set data_dir or --data", place.Dir))
		}
	}
	return warnings
}

// warnOfHosting logs and returns the warnings for a configuration that has been applied.
func (a *app) warnOfHosting(ctx context.Context, cfg *config.Config) []string {
	warnings := hostingWarnings(ctx, a.hosted.Options, hostedNames(cfg))
	for _, name := range hostedNames(cfg) {
		if err := a.hosted.Check(name); err != nil {
			warnings = append(warnings, err.Error())
		}
	}
	for _, warning := range warnings {
		a.log.Warn("hosted files are at risk", "cause", warning)
	}
	return warnings
}
