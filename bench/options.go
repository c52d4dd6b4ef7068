//go:build linux

package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

type options struct {
	only, builds        []string
	projects            []project
	entries             []int
	rounds, largeMB     int
	bundleFiles         int
	migrateFiles        int
	duration            time.Duration
	sidecars            bool
	binary, chart, keep string
	corpus, newer       string
}

func parseOptions(args []string) (options, error) {
	var partNames []string
	for _, p := range parts() {
		partNames = append(partNames, p.name)
	}
	opts := options{corpus: cmp.Or(os.Getenv("REPOPROXY_CORPUS"), "../shared/corpus")}
	flags := flag.NewFlagSet("bench", flag.ExitOnError)
	only := flags.String("only", strings.Join(partNames, ","), "the `PARTS` to run")
	builds := flags.String("builds", "debian,run,server,bf,gradle,agents,overhead", "the `BUILDS` of the cold part; there is also gradle-run")
	projects := flags.String("projects", defaultProjects, "its `PROJECTS`, of "+strings.Join(projectNames(), ", "))
	caches, _ := os.UserCacheDir() // without one, the rows that need the folder are skipped
	flags.StringVar(&opts.newer, "newer", filepath.Join(caches, "repoproxy-tests", "newer", "bin"), "the `DIR` with Maven 3.9 and a Gradle that reads module files")
	entries := flags.String("entries", "100000,1000000", "the cache `SIZES` of the scale part")
	flags.IntVar(&opts.rounds, "rounds", 3, "how many interleaved rounds to take the median of")
	flags.IntVar(&opts.largeMB, "large-mb", 1000, "the size of the large download, in MB")
	flags.IntVar(&opts.bundleFiles, "bundle-files", 100_000, "how many files the bundle has; 100,000 need 17 GB of disk")
	flags.IntVar(&opts.migrateFiles, "migrate-files", 100_000, "how many files the old server of the migrate part has")
	flags.DurationVar(&opts.duration, "duration", 5*time.Second, "the length of each run of wrk, in whole seconds")
	flags.BoolVar(&opts.sidecars, "sidecars", false, "make the builds' upstream publish checksums as sidecars only")
	flags.StringVar(&opts.binary, "binary", "", "measure this `FILE` instead of building ./cmd/repoproxy")
	flags.StringVar(&opts.chart, "chart", "", "write an SVG chart of the build times and warm rates to `FILE`")
	flags.StringVar(&opts.keep, "keep", "", "keep logs and the lists of requested and wasted paths in `DIR`")
	flags.Func("graph", "in place of those, a project that needs only `GROUP:ARTIFACT:VERSION`; repeatable",
		func(coords string) error {
			if !regexp.MustCompile(`^[\w.-]+:[\w.-]+:[\w.+-]+$`).MatchString(coords) {
				return errors.New("want GROUP:ARTIFACT:VERSION")
			}
			opts.projects = append(opts.projects, projectOf(coords))
			return nil
		})
	_ = flags.Parse(args) // exits on an error

	switch {
	case flags.NArg() > 0:
		return opts, fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case opts.rounds < 1 || opts.largeMB < 1 || opts.bundleFiles < 1 || opts.migrateFiles < 1:
		return opts, errors.New("-rounds, -large-mb, -bundle-files and -migrate-files must be at least 1")
	case opts.duration < time.Second || opts.duration%time.Second != 0:
		return opts, errors.New("-duration must be a whole number of seconds, at least 1s")
	}
	if len(opts.projects) == 0 {
		names, err := choose("-projects", *projects, projectNames())
		if err != nil {
			return opts, err
		}
		opts.projects = slices.DeleteFunc(allProjects(), func(p project) bool { return !slices.Contains(names, p.name) })
	}
	for field := range strings.SplitSeq(*entries, ",") {
		count, err := strconv.Atoi(field)
		if err != nil || count < 1 {
			return opts, fmt.Errorf("-entries: %q is not a positive number", field)
		}
		opts.entries = append(opts.entries, count)
	}
	slices.Sort(opts.entries)

	var err error
	if opts.only, err = choose("-only", *only, partNames); err != nil {
		return opts, err
	}
	opts.builds, err = choose("-builds", *builds, buildNames())
	return opts, err
}

func choose(flagName, list string, known []string) ([]string, error) {
	chosen := strings.Split(list, ",")
	for _, name := range chosen {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%s: %q is not one of %s", flagName, name, strings.Join(known, ", "))
		}
	}
	return chosen, nil
}
