package main

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"repoproxy/internal/serve/api"
	"repoproxy/internal/store/bundle"
)

type exportFlags struct {
	tag, file string
	since     []string
}

func newExport() *cobra.Command {
	command := &cobra.Command{
		Use: "export FILE", Short: "Write the cache, or one tag, as a bundle for 'import'", Args: cobra.MaximumNArgs(1),
		Long: "Write the cache, or one tag, as a tar file for 'import'. Unpacked, it is a plain Maven repository.",
		Example: "  repoproxy export app.tar --tag app\n" +
			"  repoproxy export app-2.tar --tag app --since app.tar",
	}
	remote, out := addRemote(command), addOutput(command)
	var flags exportFlags
	command.Flags().StringVarP(&flags.file, "output", "o", "", "write to `FILE`, gzipped if it ends in .gz or .tgz; - is standard output")
	command.Flags().StringVar(&flags.tag, "tag", "", "export only what was recorded under `TAG`")
	command.Flags().StringArrayVar(&flags.since, "since", nil, "leave out what `BUNDLE` has; repeatable")
	command.PreRunE = func(command *cobra.Command, args []string) error {
		if len(args) > 0 && flags.file != "" {
			return fmt.Errorf("both %q and -o name the bundle's file; a tag is chosen with --tag", args[0])
		} else if len(args) > 0 {
			if flags.file = args[0]; filepath.Ext(flags.file) == ".yaml" || filepath.Ext(flags.file) == ".yml" {
				return fmt.Errorf("%s would be replaced by the bundle; name the server's configuration with --config", flags.file)
			}
		}
		return flags.check(command.OutOrStdout())
	}
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		client, err := remote.client()
		if err != nil {
			return err
		}
		var result bundle.Exported
		download := func(to io.Writer) (err error) {
			result, err = flags.download(command, client, to)
			return err
		}
		if flags.file == "-" {
			err = download(command.OutOrStdout())
			command.SetOut(command.ErrOrStderr())
		} else {
			err = saveBundle(flags.file, download)
		}
		if err == nil {
			err = show(out, result, renderExported)
		}
		switch {
		case err != nil:
			return err
		case result.Lost.Count > 0 && flags.tag == "":
			return fmt.Errorf("the bundle lacks %s; 'repoproxy verify' finds the damage", count(result.Lost.Count, "file"))
		case result.Lost.Count > 0:
			return fmt.Errorf("the bundle lacks %s; run the build again, then export (untag first if it no longer uses them)", count(result.Lost.Count, "file"))
		case len(result.Skipped) > 0:
			return errors.New("the bundle lacks deployed files that no hosted upstream serves; configure one for them, then export again")
		case result.SetAside != "":
			return errors.New("the bundle has no cached file: " + setAside(result.SetAside))
		case result.Overflowed:
			return errors.New("the bundle is incomplete, because the tag ran out of room while it was recorded")
		}
		return nil
	})
	return command
}

func (f exportFlags) check(stdout io.Writer) error {
	if f.file == "" || f.file == "-" && isTerminal(stdout) {
		return errors.New("name the bundle's file, as an argument or with -o")
	}
	target, err := os.Stat(f.file)
	for _, name := range f.since {
		if earlier, _ := os.Stat(name); err == nil && earlier != nil && os.SameFile(target, earlier) {
			return fmt.Errorf("the export would replace %s with just what it lacks; choose another name", name)
		}
	}
	return nil
}

// download verifies the bundle as it passes.
func (f exportFlags) download(command *cobra.Command, client *api.Client, to io.Writer) (result bundle.Exported, err error) {
	ctx := command.Context()
	err = bundle.Pipe(func(manifests io.Writer) error { return f.copyManifests(ctx, manifests) }, func(manifests io.Reader) error {
		stream, summary, err := client.Export(ctx, bundle.ExportOptions{Tag: f.tag, Since: manifests})
		if err != nil {
			return err
		}
		defer stream.Close()
		result = summary
		bar := newProgress(command, streamSize(summary.Bytes, summary.Files), inBytes)
		defer bar.Close()
		return bundle.Verify(ctx, io.TeeReader(stream, io.MultiWriter(to, bar)))
	})
	return result, err
}

// streamSize estimates a bundle's size, with each file's headers, sidecar and line of the manifest.
func streamSize(bytes, files int64) int64 { return bytes + (files+1)*2200 }

func (f exportFlags) copyManifests(ctx context.Context, to io.Writer) error {
	for _, name := range f.since {
		if err := bundle.CopyManifest(ctx, to, name); err != nil {
			return fmt.Errorf("--since %s: %w", name, err)
		}
	}
	return nil
}

// saveBundle compresses the bundle if its name asks for that.
func saveBundle(name string, write func(io.Writer) error) error {
	if extension := filepath.Ext(name); extension != ".gz" && extension != ".tgz" {
		return save(name, write)
	}
	return save(name, func(file io.Writer) error {
		zipped := gzip.NewWriter(file)
		if err := write(zipped); err != nil {
			return err
		}
		return zipped.Close()
	})
}

func renderExported(t *table, x bundle.Exported) {
	renderProblems(t, "lacks", x.Lost)
	for _, skipped := range x.Skipped {
		t.row("skipped: " + skipped) // unwrapped, so that the folder's name can be copied
	}
	line := fmt.Sprintf("exported %s (%s) and %s", count(x.Files, "file"), size(x.Bytes), count(x.Absences, "absence"))
	if x.Earlier > 0 {
		line += fmt.Sprintf("; left out %s of earlier bundles", count(x.Earlier, "file"))
	}
	if x.Hidden > 0 {
		line += fmt.Sprintf("; left out %s that today's rules hide", count(x.Hidden, "file"))
	}
	if x.Unrecorded > 0 {
		line += fmt.Sprintf("; took %s as of now, which the tag has not kept", count(x.Unrecorded, "list"))
	}
	t.text(line)
}

func renderProblems(t *table, label string, problems bundle.Problems) {
	for _, problem := range problems.First {
		t.row(label, problem.Upstream, problem.Path, problem.Reason)
	}
	if unnamed := problems.Count - int64(len(problems.First)); unnamed > 0 {
		t.text(label + " " + count(unnamed, "more file"))
	}
}
