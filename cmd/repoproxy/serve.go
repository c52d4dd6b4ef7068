package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"repoproxy/internal/config"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/server"
)

func newServe() *cobra.Command {
	command := &cobra.Command{Use: "serve [FILE]", Short: "Run the proxy"}
	flags := addConfigFlags(command)
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		load := func() (*config.Config, error) { return loadConfig(*flags) }
		return serve(command.Context(), serveOptions{load: load, stdout: command.OutOrStdout(), stderr: command.ErrOrStderr()})
	})
	return command
}

type serveOptions struct {
	// load reads the configuration, at the start and at each reload.
	load           func() (*config.Config, error)
	stdout, stderr io.Writer
	// gcPercent, if set, takes the place of a server's usual GOGC.
	gcPercent int
	// wired, if set, is called before the first request.
	wired func(a *app, address string)
}

func serve(ctx context.Context, opts serveOptions) (err error) {
	// This comes first, since SIGHUP would otherwise end a server that is starting.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	cfg, err := opts.load()
	if err != nil {
		return err
	}
	tuneCollector(cfg.Cache.Memory, opts.gcPercent)
	log := newLogger(cfg.Log, opts.stderr)
	listener, err := server.Listen(cfg.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	grace := time.Duration(cfg.ShutdownTimeout)
	// Downloads that lost their clients share the grace period with the requests.
	graceOver, endGrace := context.WithCancel(context.Background())
	defer endGrace()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, endGrace) })()

	app, err := wire(cfg, log)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, app.close(graceOver)) }()
	defer context.AfterFunc(ctx, app.leases.Drain)()

	address, addressPath := localURL(listener.Addr().String()), filepath.Join(cfg.DataDir, addressFile)
	if cfg.TLS.Cert != "" {
		address = "https" + strings.TrimPrefix(address, "http")
	}
	if opts.wired != nil {
		opts.wired(app, address)
	}
	if err := os.WriteFile(addressPath, []byte(address+"\n"), 0o600); err != nil {
		log.Warn("other commands will need --server", "error", err)
	}
	defer os.Remove(addressPath)

	app.api.Reload = func() (api.Reloaded, error) { return app.reloadFrom(opts.load) }
	var reloading sync.WaitGroup
	defer reloading.Wait()
	serving, stop := context.WithCancel(ctx)
	defer stop()
	reloading.Go(func() { app.reloadOn(serving, hangups, opts.load) })
	warned := make(chan struct{})
	reloading.Go(func() { defer close(warned); app.warnOfHosting(serving, cfg) })
	select { // warnings come first, unless a bucket is slow
	case <-warned:
	case <-time.After(500 * time.Millisecond):
	}
	announce(opts.stdout, cfg, address)
	return server.Run(serving, listener, app.serving)
}

// tuneCollector keeps the heap near the size of the memory tier, which Go's
// defaults would double. The limit is soft: it only makes the collector work harder.
func tuneCollector(tier config.Size, percent int) {
	const besidesTier = 105 << 20
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetGCPercent(cmp.Or(percent, 50))
		debug.SetMemoryLimit(int64(tier)*5/4 + besidesTier)
	}
}

func newLogger(settings config.Log, to io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: settings.Level}
	if settings.Format == "json" {
		return slog.New(slog.NewJSONHandler(to, options))
	}
	return slog.New(slog.NewTextHandler(to, options))
}

// announce tells a new user how to point a build at the server.
func announce(to io.Writer, cfg *config.Config, address string) {
	text := fmt.Sprintf("repoproxy %s is serving %s/maven2\n", buildVersion(), address)
	for _, u := range cfg.Upstreams {
		where := cmp.Or(u.URL, "hosted; deploy to "+cmp.Or(cfg.PublicURL, address)+"/repository/"+u.Name)
		if slices.Contains(cfg.Standalone, u.Name) {
			where += ", at /repository/" + u.Name + " only"
		}
		text += fmt.Sprintf("  upstream  %s  %s\n", u.Name, where)
	}
	if cfg.Offline {
		text += "  offline   no upstream is contacted; 'repoproxy missing' lists what builds lacked\n"
	}
	text += fmt.Sprintf("  data      %s\n\n", cfg.DataDir)
	text += "Point a build at it (also: setup gradle, setup sbt, setup ivy):\n"
	text += fmt.Sprintf("  repoproxy setup maven --server %s > repoproxy-settings.xml\n", cmp.Or(cfg.PublicURL, address))
	text += "  mvn -s repoproxy-settings.xml package\n"
	fmt.Fprint(to, text)
}
