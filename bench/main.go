//go:build linux

// Command bench measures repoproxy side by side with no proxy, nginx and Varnish,
// all on loopback, and prints the figures and their targets as Markdown.
// scripts/bench installs what it needs and runs it from the module's root.
//
// It fails if something could not be measured, but not for a missed target.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"syscall"
)

// part measures some rows of the table, and adds them to the lab's report.
type part struct {
	name    string
	measure func(*lab, context.Context) error
}

func parts() []part {
	return []part{
		{"cold", (*lab).measureCold},
		{"warm", (*lab).measureWarm},
		{"identity", (*lab).measureIdentity},
		{"large", (*lab).measureLarge},
		{"metadata", (*lab).measureMetadata},
		{"idle", (*lab).measureIdle},
		{"scale", (*lab).measureScale},
		{"connections", (*lab).measureConnections},
		{"bundle", (*lab).measureBundle},
		{"migrate", (*lab).measureMigrate},
	}
}

func main() {
	log.SetFlags(log.Ltime)
	opts, err := parseOptions(os.Args[1:])
	if err == nil {
		err = run(opts)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// run goes on after a part fails, so that the other parts' figures are not lost.
func run(opts options) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	l, err := newLab(ctx, opts)
	if err != nil {
		return err
	}
	defer l.close()

	var failures []error
	for _, p := range parts() {
		if !slices.Contains(opts.only, p.name) {
			continue
		}
		err := p.measure(l, ctx)
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		if err != nil {
			log.Printf("%s failed", p.name)
			l.report.skip(p.name, "failed")
			failures = append(failures, fmt.Errorf("%s: %w", p.name, err))
		}
	}
	fmt.Print(l.report.markdown(), describeSetup(ctx, opts))
	if opts.chart != "" {
		failures = append(failures, os.WriteFile(opts.chart, []byte(drawChart(l.report.panels)), 0o644))
	}
	return errors.Join(failures...)
}
