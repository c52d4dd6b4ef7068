package main

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/warm"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/api"
)

// downloaded is what get prints.
type downloaded struct {
	api.Resolved
	File   string `json:"file"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

func newGet() *cobra.Command {
	command := &cobra.Command{
		Use:   "get COORDS",
		Short: "Download and verify one file",
		Long:  "Download and verify one file. The version may be latest, release, a range or a snapshot.",
		Example: "  repoproxy get junit:junit:4.13.2\n  repoproxy get 'junit:junit:jar:sources:[4,5)' -o sources.jar\n" +
			"  repoproxy get com.acme:tool:linux-x86_64:release::tar.gz\n  repoproxy get pkg:maven/junit/junit@4.13.2",
		Args: cobra.ExactArgs(1),
	}
	remote, out := addRemote(command), addOutput(command)
	target := command.Flags().StringP("output", "o", "", "the `FILE` or folder to write, or - for standard output (default: the file's own name)")
	repository := command.Flags().String("repository", "", "ask one group or upstream, by `NAME`, instead of all")
	command.RunE = action(func(command *cobra.Command, args []string) error {
		// The server reads a URL, since it knows its upstreams'.
		asked, err := layout.ParseQuery(args[0])
		if err != nil && !layout.IsURL(layout.Trim(args[0])) {
			return err
		}
		client, err := remote.client()
		if err != nil {
			return err
		}
		d := downloaded{File: *target}
		query := url.Values{"coordinates": {layout.WithoutSecrets(args[0])}, "repository": {*repository}}
		if d.Resolved, err = api.Call[api.Resolved](command.Context(), client, http.MethodGet, "resolve", query); err != nil {
			return err
		}
		if asked.Cross != "" {
			printWarnings(command, []string{"took " + d.GAV() + ", the only Scala build that was found"})
		}
		if d.Partial {
			command.PrintErrln("warning: " + warm.PartialList)
		}
		download := func(to io.Writer) error { return d.download(command, client, to) }
		if d.File == "-" {
			return download(command.OutOrStdout())
		}
		if info, err := os.Stat(d.File); d.File == "" || err == nil && info.IsDir() {
			d.File = filepath.Join(d.File, filepath.Base(d.FileName()))
		}
		if err := save(d.File, download); err != nil {
			return err
		}
		return show(out, d, func(t *table, d downloaded) {
			t.row(fmt.Sprintf("saved %s (%s, sha256 %s)", d.File, size(d.Size), d.SHA256))
		})
	})
	return command
}

func (d *downloaded) download(command *cobra.Command, client *api.Client, to io.Writer) error {
	response, err := client.Do(command.Context(), http.MethodGet, d.Path, nil, nil)
	if err != nil {
		return fmt.Errorf("%s: %w", d.FileName(), err)
	}
	defer response.Body.Close()
	if caveat := warm.Caveat(response.Header); caveat != "" {
		command.PrintErrln("warning: " + caveat)
	}
	hash, bar := sha256.New(), newProgress(command, response.ContentLength, inBytes)
	d.Size, err = io.Copy(io.MultiWriter(to, hash, bar), response.Body)
	if bar.Close(); err != nil {
		return fmt.Errorf("%s: the download broke off: %w", d.FileName(), err)
	}
	d.SHA256 = hex.EncodeToString(hash.Sum(nil))
	want, err := readText(command.Context(), client, d.Path+".sha256")
	if err == nil && want != d.SHA256 {
		err = fmt.Errorf("%s: checksum mismatch: the server has %.64s, and the download %s", d.FileName(), want, d.SHA256)
	}
	return err
}

func readText(ctx context.Context, client *api.Client, path string) (string, error) {
	response, err := client.Do(ctx, http.MethodGet, path, nil, nil)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, 1024))
	return string(text), err
}
