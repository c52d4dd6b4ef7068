package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/client/warm/input"
	"repoproxy/internal/maven/public"
	"repoproxy/internal/serve/api"
	"repoproxy/proxy"
)

const warmHelp = `Fill the cache with what Maven and Gradle need to resolve dependencies offline.

Each argument is coordinates, a file, or - for standard input, which is also read
if there is no argument. Coordinates are G:A[:V] or another form that Maven, Gradle
or sbt uses; V may be a range, a snapshot, latest or release. A file is recognised
by its content:

  a list   coordinates or repository paths, one a line, as 'missing' prints them
  Maven    a pom.xml or parts of one, such as <dependency>; the output of
           dependency:list or dependency:tree; the log of a build that failed
  Gradle   the output of 'gradle dependencies' or of a build that failed;
           libs.versions.toml, gradle.lockfile, verification-metadata.xml
  Bazel    maven_install.json
  SBOMs    CycloneDX as JSON or XML, and SPDX as JSON

What a plugin fetches only as it runs, such as Surefire's test provider, is in none
of them. To catch that too, run the build itself through a tag ('setup --tag').

It needs only read rights, and says what it skipped. It exits with 1 if anything
needed could not be had, or if an input names nothing to fetch.`

const warmExamples = `  repoproxy warm com.google.guava:guava:33.0.0-jre 'org.slf4j:slf4j-api:[2,3)'
  repoproxy warm pom.xml --tag shop --sources
  repoproxy warm gradle/libs.versions.toml bom.json
  gradle dependencies | repoproxy warm
  repoproxy missing --server OFFLINE_URL | repoproxy warm --allow-empty`

func newWarm() *cobra.Command {
	command := &cobra.Command{
		Use:   "warm [COORDS|FILE|-]...",
		Short: "Fill the cache from coordinates, a build's files or output, or an SBOM",
		Long:  warmHelp, Example: warmExamples,
	}
	remote, out := addRemote(command), addOutput(command)
	options := warm.Options{RetryWait: 500 * time.Millisecond}
	flags := command.Flags()
	flags.StringVar(&options.Tag, "tag", "", "record the files under `TAG`")
	flags.StringVar(&options.Repository, "repository", "", "ask the group or upstream `NAME`, not all upstreams")
	flags.BoolVar(&options.Sources, "sources", false, "fetch sources too, where they are published")
	flags.BoolVar(&options.NoTransitive, "no-transitive", false, "fetch only what is named, with its POM, parents and imports")
	allowEmpty := flags.Bool("allow-empty", false, "accept an input that names nothing to fetch")
	command.Args = func(command *cobra.Command, args []string) error {
		if stdin, ok := command.InOrStdin().(*os.File); ok && len(args) == 0 && isTerminal(stdin) {
			return errors.New("give coordinates or a file, or pipe a list in")
		}
		if flags.Changed("tag") {
			return proxy.CheckTag(options.Tag)
		}
		return nil
	}
	command.RunE = action(func(command *cobra.Command, args []string) error {
		wanted, err := readWarmInput(command, args, *allowEmpty)
		if err != nil {
			return err
		}
		client, err := remote.client()
		if err != nil {
			return err
		}
		if transport, ok := client.HTTP.Transport.(*http.Transport); ok {
			transport.MaxIdleConnsPerHost = warm.Parallel
		}
		bar := newProgress(command, -1, inFiles)
		options.Server, options.Token, options.HTTP = client.Server, client.Token, client.HTTP
		options.Progress = func(files int) { bar.update(api.Progress{Done: int64(files)}) }
		if options.Repository == "" {
			options.Standalone, options.Portal = gradlesUpstreams(command.Context(), client)
		}
		report, err := warm.Run(command.Context(), wanted, options)
		if bar.Close(); err == nil {
			err = show(out, report, renderWarming)
		}
		if err != nil {
			return err
		} else if len(report.Problems) > 0 {
			return fmt.Errorf("could not get %s", count(len(report.Problems), "item"))
		}
		return checkStoring(command.Context(), client)
	})
	return command
}

// gradlesUpstreams returns the upstreams that Gradle's init script leads to outside /maven2.
// Where the API is kept from a reader there are none, for the script as well.
func gradlesUpstreams(ctx context.Context, client *api.Client) (standalone []string, portal string) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	status, err := api.Call[api.Status](ctx, client, http.MethodGet, "status", nil)
	if err != nil {
		return nil, ""
	}
	for _, u := range status.Upstreams {
		if u.Standalone {
			standalone = append(standalone, u.Name)
		}
		if u.Name == public.GradlePlugins {
			portal = u.Name
		}
	}
	return standalone, portal
}

// checkStoring fails if files only pass through the server. A reverse proxy may keep
// the API from a reader, so no answer is no failure.
func checkStoring(ctx context.Context, client *api.Client) error {
	if status, err := api.Call[api.Status](ctx, client, http.MethodGet, "status", nil); err == nil && status.Version != "" && !status.Cache.Storing {
		return errors.New("the server is not storing files, so these may not be cached; 'repoproxy status' says why")
	}
	return nil
}

func readWarmInput(command *cobra.Command, args []string, allowEmpty bool) (*warm.Input, error) {
	if len(args) == 0 {
		args = []string{"-"}
	}
	wanted := &warm.Input{AllowEmpty: allowEmpty}
	for _, argument := range args {
		var err error
		if argument == "-" {
			err = wanted.AddStream("stdin", interruptibleReader{command.Context(), command.InOrStdin()})
		} else {
			err = wanted.AddArgument(argument)
		}
		if errors.Is(err, input.ErrNothing) {
			return nil, fmt.Errorf("%w; pass --allow-empty if that is to be expected", err)
		} else if err != nil {
			return nil, err
		}
	}
	return wanted, nil
}

// interruptibleReader lets Ctrl-C end a wait for standard input, whose Read cannot
// be cancelled. The Read that it abandons ends with the process.
type interruptibleReader struct {
	ctx    context.Context
	reader io.Reader
}

func (r interruptibleReader) Read(p []byte) (int, error) {
	buffer := make([]byte, min(len(p), 64<<10))
	var n int
	done := make(chan error, 1)
	go func() {
		var err error
		n, err = r.reader.Read(buffer)
		done <- err
	}()
	select {
	case err := <-done:
		return copy(p, buffer[:n]), err
	case <-r.ctx.Done():
		return 0, r.ctx.Err()
	}
}

func renderWarming(t *table, report warm.Report) {
	summary := fmt.Sprintf("warmed %s (%s)", count(report.Files, "file"), size(report.Bytes))
	if report.WithoutSources > 0 {
		summary += "; " + count(report.WithoutSources, "version") + " without sources"
	}
	if report.Skipped > 0 {
		summary += "; skipped " + count(report.Skipped, "non-Maven component")
	}
	t.row(summary)
	for _, note := range report.Notes {
		t.row("note: " + note)
	}
	for _, problem := range report.Problems {
		t.row("could not get " + problem.What)
		t.row("  " + problem.Reason)
		t.row("  needed by " + strings.Join(problem.NeededBy, ", "))
	}
}
