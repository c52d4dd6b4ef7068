package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/store/bundle"
	"repoproxy/proxy"
)

type importFlags struct {
	bundle.ImportOptions
	followLinks bool
}

func newImport() *cobra.Command {
	command := &cobra.Command{
		Use: "import BUNDLE|FOLDER", Short: "Verify, store and pin a bundle, a Maven repository or ~/.m2/repository", Args: cobra.ExactArgs(1),
		Example: "  repoproxy import app.tar\n" +
			"  repoproxy import ~/.m2/repository --into central\n" +
			"  zstd -dc app.tar.zst | repoproxy import -",
	}
	remote, out := addRemote(command), addOutput(command)
	var flags importFlags
	command.Flags().StringVar(&flags.Tag, "tag", "", "pin the files under `TAG` (default: the bundle's tag, or \"imported\")")
	command.Flags().StringVar(&flags.Into, "into", "", "store everything as coming from `UPSTREAM`")
	command.Flags().BoolVar(&flags.followLinks, "follow-links", false, "follow links that lead outside the folder")
	command.PreRunE = func(*cobra.Command, []string) error {
		if flags.Tag == "" {
			return nil
		}
		return proxy.CheckTag(flags.Tag)
	}
	command.RunE = action(func(command *cobra.Command, args []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		result, err := flags.upload(command, client, args[0])
		if err != nil {
			return err
		}
		if err := show(out, result, renderImported); err != nil {
			return err
		}
		if hidden := result.Hidden; hidden.Count > 0 {
			fmt.Fprintf(command.ErrOrStderr(), "repoproxy: warning: the server's rules hide %s; see 'repoproxy explain %s'\n",
				count(hidden.Count, "imported file"), printable(hidden.First[0].Path))
		}
		if result.Skipped.Count > 0 {
			return fmt.Errorf("%s: skipped %s", args[0], count(result.Skipped.Count, "file"))
		}
		return nil
	})
	return command
}

// upload checks all of the source before it sends any.
func (f importFlags) upload(command *cobra.Command, client *api.Client, name string) (result bundle.Imported, err error) {
	ctx := command.Context()
	checking := newProgress(command, -1, inBytes)
	checking.Describe("checking")
	source, err := bundle.Open(ctx, name, bundle.SourceOptions{FollowLinks: f.followLinks, Progress: checking})
	if checking.Close(); err != nil {
		return result, fmt.Errorf("%s: %w; nothing was imported", name, err)
	}
	defer source.Close()
	f.RawOnly = source.NotMaven != ""
	bar := newProgress(command, source.Size+1, inBytes)
	defer bar.Close()
	err = bundle.Pipe(
		func(to io.Writer) error { return source.Stream(ctx, io.MultiWriter(to, bar)) },
		func(stream io.Reader) (err error) {
			result, err = client.Import(ctx, stream, f.ImportOptions)
			return err
		})
	if err != nil && f.RawOnly {
		return result, fmt.Errorf("%s is not a Maven repository (%s): %w", name, source.NotMaven, err)
	} else if err != nil {
		return result, fmt.Errorf("%s: %w", name, err)
	}
	result.Skipped.Join(source.Skipped)
	return result, nil
}

func renderImported(t *table, m bundle.Imported) {
	renderProblems(t, "skipped", m.Skipped)
	t.text(fmt.Sprintf("imported %s (%s) and %s; %s already present; pinned as %s",
		count(m.Stored, "file"), size(m.Bytes), count(m.Absences, "absence"), count(m.Present, "file"), m.Tag))
	if m.Hosted > 0 {
		t.text(fmt.Sprintf("%s went into hosted repositories, where only delete and prune remove them", count(m.Hosted, "file")))
	}
}
