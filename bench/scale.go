//go:build linux

package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"time"

	"github.com/dustin/go-humanize"
)

// filledCache is a data directory of one size, and its rounds.
type filledCache struct {
	entries              int
	dir                  string
	startSeconds, peakMB samples
	replay, uniform      hitSamples
}

func (c *filledCache) title() string { return humanize.Comma(int64(c.entries)) + " entries" }

func (l *lab) measureScale(ctx context.Context) error {
	o := l.startOrigin()
	defer o.Close()
	replay, err := l.replay(ctx, o)
	if err != nil {
		return err
	}
	var caches []*filledCache
	for _, entries := range l.entries {
		c := &filledCache{entries: entries, dir: l.newPath("filled")}
		defer os.RemoveAll(c.dir)
		started := time.Now()
		if err := fillCache(ctx, c.dir, entries); err != nil {
			return err
		}
		log.Printf("scale: stored %s in %.0f s", c.title(), time.Since(started).Seconds())
		caches = append(caches, c)
	}
	if err := l.flushDisk(); err != nil {
		return err
	}
	for round := range l.rounds {
		for turn := range caches {
			if err := l.scaleRound(ctx, caches[(round+turn)%len(caches)], o, replay); err != nil {
				return err
			}
		}
	}
	reportScale(&l.report, caches)
	return nil
}

func (l *lab) scaleRound(ctx context.Context, c *filledCache, o *origin, replay workload) error {
	// Enough that wrk does not start the list again, and so hit the memory tier.
	const drawsPerSecond, mostDraws = 100_000, 3_000_000
	uniform := workload{randomPaths(c.entries, min(mostDraws, drawsPerSecond*int(l.duration.Seconds()))), replay.header}
	s, err := l.startRepoproxyIn(ctx, c.dir, o.URL(), l.serverCore)
	if err != nil {
		return err
	}
	defer s.stop()
	var replayed, spread wrkResult
	peak, err := s.peakAnonymousMB(func() (err error) {
		if err = warmUp(ctx, s, o, replay); err != nil {
			return err
		}
		if replayed, err = l.measureHits(ctx, s, o, replay); err != nil {
			return err
		}
		spread, err = l.measureHits(ctx, s, o, uniform)
		return err
	})
	if err != nil {
		return err
	}
	c.startSeconds.add(s.startup.Seconds())
	c.peakMB.add(peak)
	c.replay.add(replayed)
	c.uniform.add(spread)
	log.Printf("scale, %s: replay %.0f, uniform %.0f requests/s", c.title(), replayed.rate(), spread.rate())
	return nil
}

// reportScale compares the largest cache, which comes last, with the smallest.
func reportScale(r *report, caches []*filledCache) {
	if small, large := caches[0], caches[len(caches)-1]; small != large {
		compare := func(load string, from, to samples) {
			change := 100 * (to.median()/from.median() - 1)
			r.judge(fmt.Sprintf("Warm requests per second, %s against %s, %s", large.title(), small.title(), load),
				fmt.Sprintf("%+.1f%%", change), "within 20%", math.Abs(change) <= 20)
		}
		compare("replaying the build", small.replay.rate, large.replay.rate)
		compare("spread over all entries", small.uniform.rate, large.uniform.rate)
	}
	for _, c := range caches {
		start, peak := c.startSeconds.median(), c.peakMB.median()
		r.judge("Start with "+c.title(), fmt.Sprintf("%.3f s", start), "under 1 s", start < 1)
		r.judge("Peak anonymous memory with "+c.title(), fmt.Sprintf("%.0f MB", peak), "under 250 MB", peak < 250)
		r.detail("Full caches", []string{"", "Start to ready, s", "Peak anonymous memory, MB"},
			c.title(), c.startSeconds.format(3), c.peakMB.format(0))
		c.replay.detail(r, "Hits on full caches", c.title()+", replay")
		c.uniform.detail(r, "Hits on full caches", c.title()+", uniform")
	}
}
