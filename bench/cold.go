//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"
)

const upstreamDelay = 50 * time.Millisecond

// way is a build tool and how it reaches the proxy: one row of the table.
type way struct {
	name, title string
	tool        tool
	throughRun  bool
	// removed is the least share of the wait to remove, and wasted the most of the files, if there is a limit.
	removed, wasted float64
}

func allWays() []way {
	return []way{
		{"run", "through `run`", maven, true, 95, 2},
		{"server", "through a plain server", maven, false, 88, 8},
		{"bf", "with Maven's `bf` collector", mavenBF, false, 85, 0},
		{"gradle", "with Gradle", gradle, false, 90, 8},
		{"gradle-run", "with Gradle through `run`", gradle, true, 90, 8},
	}
}

// buildNames are those of the ways, and of the cold part's other rows.
func buildNames() []string {
	names := []string{"debian", "agents", "overhead"}
	for _, w := range allWays() {
		names = append(names, w.name)
	}
	return names
}

// direct is a build without a proxy. It is nearly all waiting, so one round is enough.
type direct struct {
	seconds  float64
	asked    []exchange
	requests int
}

// buildSamples are the rounds of one build through a proxy.
type buildSamples struct{ cold, warm, requests, fetched, wasted samples }

func (l *lab) measureCold(ctx context.Context) error {
	o := l.startOrigin()
	defer o.Close()
	o.SetDelay(upstreamDelay)

	if slices.Contains(l.builds, "debian") {
		// This comes before the corpus is published, which replaces some of Debian's POMs.
		b := debianBuild()
		d, err := l.buildDirectly(ctx, o, b)
		if l.debianRequests = d.asked; err == nil {
			err = l.measureWay(ctx, o, b, way{name: "server", title: "with `.sha1` requests", removed: 80, wasted: 15}, d)
		}
		if err != nil || len(l.builds) == 1 {
			return err
		}
	}
	archive := filepath.Join(l.corpus, "central-poms.tar.xz")
	if _, err := os.Stat(archive); errors.Is(err, os.ErrNotExist) {
		l.report.skip("Cold cache, dependency graphs", "there is no "+archive+"; set REPOPROXY_CORPUS")
		return nil
	}
	if err := l.publishCorpus(ctx, o, archive); err != nil {
		return err
	}
	failures := []error{l.measureWays(ctx, o)}
	if slices.Contains(l.builds, "agents") {
		failures = append(failures, l.measureAgents(ctx, o))
	}
	if slices.Contains(l.builds, "overhead") {
		failures = append(failures, l.measureOverhead(ctx, o))
	}
	return errors.Join(failures...)
}

// measureWays goes on after a failure, so that the other rows are not lost.
func (l *lab) measureWays(ctx context.Context, o *origin) (failures error) {
	directs := map[string]direct{}
	for _, w := range allWays() {
		if !slices.Contains(l.builds, w.name) {
			continue
		} else if _, err := os.Stat(l.program(w.tool)); err != nil && w.tool != maven {
			l.report.skip("Cold wait removed "+w.title, "there is no "+l.program(w.tool)+"; see -newer")
			continue
		}
		for _, p := range l.projects {
			b := p.build(w.tool)
			d, known := directs[b.name]
			var err error
			if !known {
				d, err = l.buildDirectly(ctx, o, b)
			}
			if err == nil {
				directs[b.name], err = d, l.measureWay(ctx, o, b, w, d)
			}
			if err != nil {
				l.report.skip("Cold wait removed "+w.title+", "+b.title, "failed")
				failures = errors.Join(failures, err)
			}
		}
	}
	return failures
}

func (l *lab) buildDirectly(ctx context.Context, o *origin, b build) (d direct, err error) {
	if b.tool == gradle {
		// Gradle's first start compiles the script, which the later ones do not.
		o.SetDelay(0)
		_, err = l.timeBuild(ctx, b, "first", o.URL(), nil)
		o.SetDelay(upstreamDelay)
	}
	if err == nil {
		_, _, err = o.drain(ctx)
	}
	if err == nil {
		d.seconds, err = l.timeBuild(ctx, b, "direct", o.URL(), nil)
	}
	if err == nil {
		d.asked, d.requests, err = o.drain(ctx)
	}
	return d, errors.Join(err, l.keepList(b.name+"-direct", describeExchanges(d.asked)))
}

func (l *lab) measureWay(ctx context.Context, o *origin, b build, w way, d direct) error {
	var s buildSamples
	for round := range l.rounds {
		if err := l.buildRound(ctx, o, b, w, d, round+1, &s); err != nil {
			return err
		}
	}
	cold, warm := s.cold.median(), s.warm.median()
	removed := 100 * (d.seconds - cold) / (d.seconds - warm)
	waste := 100 * s.wasted.median() / s.fetched.median()
	target := fmt.Sprintf("%.0f%%", w.removed)
	if w.wasted > 0 {
		target += fmt.Sprintf(", at most %.0f%% wasted", w.wasted)
	}

	r := &l.report
	r.judge("Cold wait removed "+w.title+", "+b.title, fmt.Sprintf("%.1f%%, %.1f%% wasted", removed, waste),
		target, d.seconds > warm && removed >= w.removed && (w.wasted == 0 || waste <= w.wasted))
	r.detail(fmt.Sprintf("Builds, with %s to the upstream", upstreamDelay),
		[]string{"Build", "Direct, s", "Cold, s", "Warm, s", "Requests direct", "Requests by the proxy", "Files fetched", "Wasted"},
		b.title+" "+w.title, fmt.Sprintf("%.2f", d.seconds), s.cold.format(2), s.warm.format(2),
		fmt.Sprint(d.requests), s.requests.format(0), s.fetched.format(0), s.wasted.format(0))
	if w.name == "run" {
		r.panels = append(r.panels, panel{b.title + ", Maven through repoproxy run: seconds, less is better", 1, []bar{
			{"no proxy", d.seconds, false}, {"repoproxy, cold", cold, true}, {"repoproxy, warm", warm, true},
		}})
	}
	return nil
}

// buildRound builds through a proxy with an empty cache, and then through it again.
func (l *lab) buildRound(ctx context.Context, o *origin, b build, w way, d direct, round int, s *buildSamples) error {
	url, data := o.URL(), l.newPath("data")
	defer os.RemoveAll(data)
	var wrapper []string
	if w.throughRun {
		wrapper = l.runCommand(data)
	} else {
		proxy, err := l.startRepoproxyIn(ctx, data, o.URL(), anyCore)
		if err != nil {
			return err
		}
		defer proxy.stop()
		url = proxy.url()
	}
	cold, err := l.timeBuild(ctx, b, w.name+"-cold", url, wrapper)
	if err != nil {
		return err
	}
	proxied, requests, err := o.drain(ctx)
	if err != nil {
		return err
	}
	warm, err := l.timeBuild(ctx, b, w.name+"-warm", url, wrapper)
	if err != nil {
		return err
	}
	late, _, err := o.drain(ctx)
	if err != nil {
		return err
	}

	fetched, wasted := findWaste(d.asked, proxied)
	s.cold.add(cold)
	s.warm.add(warm)
	s.requests.add(float64(requests))
	s.fetched.add(float64(len(fetched)))
	s.wasted.add(float64(len(wasted)))
	log.Printf("cold, %s, %s, round %d: direct %.2f s, cold %.2f s, warm %.2f s; %d of %d files wasted; %d upstream requests when warm",
		b.title, w.name, round, d.seconds, cold, warm, len(wasted), len(fetched), len(late))
	stem := fmt.Sprintf("%s-%s-%d-", b.name, w.name, round)
	return errors.Join(
		l.keepList(stem+"cold", describeExchanges(proxied)),
		l.keepList(stem+"warm", describeExchanges(late)),
		l.keepList(stem+"wasted", wasted))
}

func (l *lab) runCommand(data string) []string {
	return []string{l.binary, "run", "--data", data, "--"}
}

// findWaste returns the distinct files that the proxy was given, and those of them
// that the direct build never asked for. Checksum sidecars do not count as files.
func findWaste(direct, proxied []exchange) (fetched, wasted []string) {
	asked := map[string]bool{}
	for _, e := range direct {
		asked[e.path] = true
	}
	for _, e := range proxied {
		sidecar := slices.Contains([]string{".md5", ".sha1", ".sha256", ".sha512"}, path.Ext(e.path))
		if !e.delivered() || sidecar || slices.Contains(fetched, e.path) {
			continue
		}
		fetched = append(fetched, e.path)
		if !asked[e.path] {
			wasted = append(wasted, e.path)
		}
	}
	return fetched, wasted
}

func describeExchanges(exchanges []exchange) (lines []string) {
	for _, e := range exchanges {
		lines = append(lines, e.String())
	}
	return lines
}
