package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// release is set by the linker in a release build, and never changed at run time.
var release string

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		return cmp.Or(release, info.Main.Version, "dev")
	}
	return cmp.Or(release, "dev")
}

func newVersion() *cobra.Command {
	type about struct {
		Version  string `json:"version"`
		Go       string `json:"go"`
		Platform string `json:"platform"`
	}
	command := &cobra.Command{Use: "version", Short: "Print the version", Args: cobra.NoArgs}
	out := addOutput(command)
	command.RunE = action(func(*cobra.Command, []string) error {
		return show(out, about{buildVersion(), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}, func(t *table, a about) {
			t.row(fmt.Sprintf("repoproxy %s (%s, %s)", a.Version, a.Go, a.Platform))
		})
	})
	return command
}
