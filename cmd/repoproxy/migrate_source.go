package main

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"repoproxy/internal/client/migrate/oldfolder"
	"repoproxy/internal/client/migrate/oldserver"
	"repoproxy/internal/client/migrate/transfer"
	"repoproxy/internal/maven/pattern"
	"repoproxy/internal/serve/api"
)

const (
	maxParallel = 256
	// shownFindings bounds each list that is printed as text.
	shownFindings = 1000
)

// transferFlags are those that 'migrate files' and 'migrate check' share.
type transferFlags struct {
	remote              *remote
	out                 *output
	repositories, skips []string
	into                string
	followLinks         bool
	options             transfer.Options
}

func addTransferFlags(command *cobra.Command) *transferFlags {
	f := &transferFlags{remote: addRemote(command), out: addOutput(command)}
	flags := command.Flags()
	flags.StringSliceVar(&f.repositories, "repository", nil, "take only the repository `OLD[=NEW]`, perhaps under another name (repeatable)")
	flags.StringVar(&f.into, "into", "", "take the folder for one repository, which is `NAME` on the new server")
	flags.StringArrayVar(&f.skips, "skip", nil, "leave out the files that `PATTERN` covers (repeatable)")
	flags.IntVar(&f.options.Parallel, "parallel", 16, "work on `N` files at once")
	flags.BoolVar(&f.followLinks, "follow-links", false, "follow links that lead outside the folder")
	command.Args, command.PreRunE = cobra.ExactArgs(1), func(_ *cobra.Command, args []string) error { return f.parse(args[0]) }
	return f
}

func isURL(address string) bool { return strings.Contains(address, "://") }

func (f *transferFlags) parse(address string) error {
	switch {
	case f.options.Parallel < 1 || f.options.Parallel > maxParallel:
		return fmt.Errorf("--parallel must be from 1 to %d", maxParallel)
	case f.into != "" && (isURL(address) || len(f.repositories) > 0):
		return errors.New("--into is for a folder that is one repository; otherwise give --repository OLD=NEW")
	}
	for _, text := range f.repositories {
		from, to, renamed := strings.Cut(text, "=")
		if from == "" || renamed && to == "" {
			return fmt.Errorf("--repository %q: write OLD or OLD=NEW", text)
		} else if pair := (transfer.Pair{From: from, To: to}); !slices.Contains(f.options.Chosen, pair) {
			f.options.Chosen = append(f.options.Chosen, pair)
		}
	}
	for _, text := range f.skips {
		skip, err := pattern.Parse(text)
		if err != nil {
			return fmt.Errorf("--skip: %w", err)
		}
		f.options.Skip = append(f.options.Skip, skip)
	}
	return nil
}

// transferred is a Report, with where it is from.
type transferred struct {
	// Kind is the old server's, or "folder".
	Kind      string `json:"kind"`
	From      string `json:"from"`
	Anonymous bool   `json:"anonymous,omitempty"`
	transfer.Report
	// Error is what ended the run before its end.
	Error string `json:"error,omitempty"`
}

// open connects to both sides. The caller must call done.
func (f *transferFlags) open(command *cobra.Command, address string) (result transferred, done func(), err error) {
	o := &f.options
	if o.Target, err = f.remote.client(); err != nil {
		return result, nil, err
	}
	if transport, ok := o.Target.HTTP.Transport.(*http.Transport); ok {
		transport.MaxIdleConnsPerHost = 2 * maxParallel
	}
	if o.RetryWait = 200 * time.Millisecond; !f.out.json {
		o.MaxFindings = shownFindings
	}
	if !isURL(address) {
		result.Kind = "folder"
		result.From, err = f.openFolder(command, address)
		return result, func() {}, err
	}
	old, err := connectOld(command, address)
	if err != nil {
		return result, nil, err
	}
	o.Source, o.Repositories = old, old.Repositories
	return transferred{Kind: string(old.Kind), From: old.URL, Anonymous: old.Anonymous()}, old.Close, nil
}

func (f *transferFlags) openFolder(command *cobra.Command, dir string) (string, error) {
	if _, err := os.Stat(dir); errors.Is(err, os.ErrNotExist) && strings.Contains(dir, "@") {
		return "", errors.New("give a folder, or a URL that starts with https://; for a login, " + oldserver.LoginHint)
	} else if errors.Is(err, os.ErrNotExist) {
		return "", fmt.Errorf("there is no folder %s; a server's URL starts with https:// or http://", dir)
	}
	o := &f.options
	status, err := api.Call[api.Status](command.Context(), o.Target, http.MethodGet, "status", nil)
	if err != nil {
		return "", err
	}
	var hosted []string
	known := slices.Collect(maps.Keys(status.Groups))
	for _, u := range status.Upstreams {
		if known = append(known, u.Name); u.Hosted {
			hosted = append(hosted, u.Name)
		}
	}
	folder, err := oldfolder.Open(dir, oldfolder.Options{IsTree: f.into != "", Known: known, FollowLinks: f.followLinks})
	if err != nil {
		return "", err
	}
	o.Source, o.Repositories = folder, folder.Repositories
	// A tree has no name of its own, so whichever name there is can only be the new one.
	switch name := folder.Repositories[0].Name; {
	case !folder.IsTree:
	case len(o.Chosen) == 1 && o.Chosen[0].To == "":
		o.Chosen = []transfer.Pair{{From: name, To: o.Chosen[0].From}}
	case len(o.Chosen) == 0 && f.into == "" && len(hosted) == 1:
		o.Chosen = []transfer.Pair{{From: name, To: hosted[0]}}
	case len(o.Chosen) == 0:
		o.Chosen = []transfer.Pair{{From: name, To: f.into}}
	}
	return folder.Dir, nil
}
