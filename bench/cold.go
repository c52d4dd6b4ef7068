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

// buildSamples are the rounds of one build.
type buildSamples struct {
	directSeconds, coldSeconds, warmSeconds samples
	directRequests, proxyRequests           samples
	fetched, wasted                         samples
}

func (l *lab) measureCold(ctx context.Context) error {
	o := l.startOrigin()
	defer o.Close()
	o.SetDelay(upstreamDelay)

	if slices.Contains(l.builds, "debian") {
		// This comes before the corpus is published, which replaces some of Debian's POMs.
		if err := l.measureBuild(ctx, o, debianBuild()); err != nil {
			return err
		}
	}
	if !slices.Contains(l.builds, "graph") {
		return nil
	}
	archive := filepath.Join(l.corpus, "central-poms.tar.xz")
	if _, err := os.Stat(archive); errors.Is(err, os.ErrNotExist) {
		l.report.skip("Cold cache, dependency graphs", "there is no "+archive+"; set REPOPROXY_CORPUS")
		return nil
	}
	if err := l.publishCorpus(ctx, o, archive); err != nil {
		return err
	}
	for _, coords := range l.graphs {
		if err := l.measureBuild(ctx, o, graphBuild(coords)); err != nil {
			return err
		}
	}
	return nil
}

func (l *lab) measureBuild(ctx context.Context, o *origin, b build) error {
	var s buildSamples
	for round := range l.rounds {
		if err := l.buildRound(ctx, o, b, round+1, &s); err != nil {
			return err
		}
	}
	direct, cold, warm := s.directSeconds.median(), s.coldSeconds.median(), s.warmSeconds.median()
	removed := 100 * (direct - cold) / (direct - warm)
	waste := 100 * s.wasted.median() / s.fetched.median()
	directRequests, proxyRequests := s.directRequests.median(), s.proxyRequests.median()

	r := &l.report
	r.judge("Network wait removed on a cold cache, "+b.title, fmt.Sprintf("%.1f%%", removed),
		"at least 80%", direct > warm && removed >= 80)
	r.judge("Files fetched and never asked for, "+b.title, fmt.Sprintf("%.1f%%", waste), "at most 15%", waste <= 15)
	r.judge("Upstream requests, "+b.title, fmt.Sprintf("%.0f", proxyRequests),
		fmt.Sprintf("fewer than direct (%.0f)", directRequests), proxyRequests < directRequests)
	r.detail(fmt.Sprintf("Builds, with %s to the upstream", upstreamDelay),
		[]string{"Build", "Direct, s", "Cold, s", "Warm, s", "Requests direct", "Requests by the proxy", "Files fetched", "Wasted"},
		b.title, s.directSeconds.format(2), s.coldSeconds.format(2), s.warmSeconds.format(2),
		s.directRequests.format(0), s.proxyRequests.format(0), s.fetched.format(0), s.wasted.format(0))
	r.panels = append(r.panels, panel{b.title + ": seconds, less is better", 1, []bar{
		{"no proxy", direct, false}, {"repoproxy, cold", cold, true}, {"repoproxy, warm", warm, true},
	}})
	return nil
}

// buildRound builds directly, then through a new proxy, then through it again.
func (l *lab) buildRound(ctx context.Context, o *origin, b build, round int, s *buildSamples) error {
	direct, err := l.runMaven(ctx, b, "direct", o.URL())
	if err != nil {
		return err
	}
	asked, directRequests, err := o.drain(ctx)
	if err != nil {
		return err
	}
	if b == debianBuild() {
		l.debianRequests = asked
	}

	proxy, err := l.startRepoproxy(ctx, o.URL(), anyCore)
	if err != nil {
		return err
	}
	defer proxy.discard()
	cold, err := l.runMaven(ctx, b, "cold", proxy.url())
	if err != nil {
		return err
	}
	proxied, proxyRequests, err := o.drain(ctx)
	if err != nil {
		return err
	}
	warm, err := l.runMaven(ctx, b, "warm", proxy.url())
	if err != nil {
		return err
	}
	proxy.stop()
	late, _, err := o.drain(ctx)
	if err != nil {
		return err
	}

	fetched, wasted := findWaste(asked, proxied)
	s.directSeconds.add(direct)
	s.coldSeconds.add(cold)
	s.warmSeconds.add(warm)
	s.directRequests.add(float64(directRequests))
	s.proxyRequests.add(float64(proxyRequests))
	s.fetched.add(float64(len(fetched)))
	s.wasted.add(float64(len(wasted)))
	log.Printf("cold, %s, round %d: direct %.2f s, cold %.2f s, warm %.2f s; %d of %d files wasted; %d upstream requests when warm",
		b.title, round, direct, cold, warm, len(wasted), len(fetched), len(late))
	stem := fmt.Sprintf("%s-%d-", b.name, round)
	return errors.Join(
		l.keepList(stem+"direct", describeExchanges(asked)),
		l.keepList(stem+"cold", describeExchanges(proxied)),
		l.keepList(stem+"warm", describeExchanges(late)),
		l.keepList(stem+"wasted", wasted))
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
