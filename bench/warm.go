//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"log"
)

const warmConnections = 32

// hitSamples are the rounds of one workload on one server.
type hitSamples struct {
	label                                                       string
	rate, p99Millis, cpuMicros, busyPercent, megabytesPerSecond samples
}

func (h *hitSamples) add(r wrkResult) {
	cpuMicros := float64(r.serverCPU.Microseconds())
	h.rate.add(r.rate())
	h.p99Millis.add(r.P99Micros / 1000)
	h.cpuMicros.add(cpuMicros / r.Requests)
	h.busyPercent.add(100 * cpuMicros / r.Micros)
	h.megabytesPerSecond.add(r.Bytes / r.Micros)
}

// detail adds a row to a table. A server that is far from 100% busy was waiting
// for wrk, and its CPU time then says more than its rate.
func (h *hitSamples) detail(r *report, table, row string) {
	r.detail(table, []string{"", "Requests/s", "p99, ms", "Server CPU per request, µs", "Server busy, %", "MB/s"},
		row, h.rate.format(0), h.p99Millis.format(2), h.cpuMicros.format(1), h.busyPercent.format(0),
		h.megabytesPerSecond.format(0))
}

func (l *lab) measureWarm(ctx context.Context) error {
	o := l.startOrigin()
	defer o.Close()
	replay, err := l.replay(ctx, o)
	if err != nil {
		return err
	}
	if err := l.measureDefaults(ctx, o, replay); err != nil {
		return err
	}
	for _, row := range []struct {
		measure, with string
		secure        bool
		target        float64
	}{
		{"Warm rate with an access log, against nginx with one", ", access log", false, 1.1},
		{"The same with TLS and users too", ", access log, TLS, users", true, 1},
	} {
		f, err := l.newFeatures(row.secure)
		if err != nil {
			return err
		}
		hits, err := l.compareHits(ctx, o, replay, row.with,
			func(ctx context.Context, upstream string, on core) (*server, error) {
				return l.startRepoproxyWith(ctx, f, l.newPath("data"), upstream, on)
			},
			func(ctx context.Context, upstream string, on core) (*server, error) {
				return l.startNginxWith(ctx, f, upstream, on)
			})
		if err != nil {
			return err
		}
		ratio := hits[0].rate.median() / hits[1].rate.median()
		l.report.judge(row.measure, fmt.Sprintf("%.2f×", ratio), fmt.Sprintf("at least %.1f×", row.target), ratio >= row.target)
	}
	return nil
}

func (l *lab) measureDefaults(ctx context.Context, o *origin, replay workload) error {
	hits, err := l.compareHits(ctx, o, replay, "", l.startRepoproxy, l.startNginx, l.startVarnish)
	if err != nil {
		return err
	}
	r := &l.report
	ours, nginx, varnish := hits[0], hits[1], hits[2]
	overNginx, overVarnish := ours.rate.median()/nginx.rate.median(), ours.rate.median()/varnish.rate.median()
	r.judge("Warm requests per second, against nginx", fmt.Sprintf("%.2f×", overNginx), "at least 1.2×", overNginx >= 1.2)
	r.judge("Warm requests per second, against Varnish", fmt.Sprintf("%.2f×", overVarnish), "at least 1.0×", overVarnish >= 1)
	r.judge("Warm p99 latency", fmt.Sprintf("%.2f ms", ours.p99Millis.median()),
		fmt.Sprintf("no worse than nginx (%.2f ms)", nginx.p99Millis.median()),
		ours.p99Millis.median() <= nginx.p99Millis.median())
	rates := panel{title: "Warm cache: requests per second, more is better"}
	for i, h := range hits {
		rates.bars = append(rates.bars, bar{h.label, h.rate.median(), i == 0})
	}
	r.panels = append(r.panels, rates)
	return nil
}

// compareHits replays to each server in turn, and reports the details with suffix after each name.
func (l *lab) compareHits(ctx context.Context, o *origin, replay workload, suffix string, starters ...starter) ([]hitSamples, error) {
	var servers []*server
	var hits []hitSamples
	for _, start := range starters {
		s, err := start(ctx, o.URL(), l.serverCore)
		if err != nil {
			return nil, err
		}
		defer s.discard()
		if err := warmUp(ctx, s, o, replay); err != nil {
			return nil, err
		}
		servers, hits = append(servers, s), append(hits, hitSamples{label: s.label + suffix})
	}
	for round := range l.rounds {
		for turn := range servers {
			i := (round + turn) % len(servers) // each round starts with another server
			result, err := l.measureHits(ctx, servers[i], o, replay)
			if err == nil {
				err = servers[i].checkFeatures(ctx, replay, result)
			}
			if err != nil {
				return nil, err
			}
			hits[i].add(result)
			log.Printf("warm, round %d: %s: %.0f requests/s", round+1, hits[i].label, result.rate())
		}
	}
	table := fmt.Sprintf("Warm replay of the Debian build's %d requests, on %d connections", len(replay.paths), warmConnections)
	for _, h := range hits {
		h.detail(&l.report, table, h.label)
	}
	return hits, nil
}

// replay returns the successful GETs of the Debian build, with Maven's own
// headers. It runs that build against o unless an earlier part has.
func (l *lab) replay(ctx context.Context, o *origin) (w workload, err error) {
	if l.debianRequests == nil {
		if _, err := l.timeBuild(ctx, debianBuild(), "recorded", o.URL(), nil); err != nil {
			return w, err
		}
		if l.debianRequests, _, err = o.drain(ctx); err != nil {
			return w, err
		}
	}
	for _, e := range l.debianRequests {
		if e.delivered() {
			w.paths, w.header = append(w.paths, e.path), e.header
		}
	}
	if len(w.paths) == 0 {
		return w, errors.New("the Debian build fetched nothing")
	}
	return w, l.keepList("replay", w.paths)
}

// warmUp fetches a workload twice: to store it, and to serve it from the store.
func warmUp(ctx context.Context, s *server, o *origin, w workload) error {
	for range 2 {
		for _, path := range w.paths {
			if err := fetch(ctx, s.url()+path, s.authorize(w.header)); err != nil {
				return s.failure(err)
			}
		}
	}
	_, _, err := o.drain(ctx)
	return err
}

// measureHits runs wrk, and fails unless every answer was a good one from the cache.
func (l *lab) measureHits(ctx context.Context, s *server, o *origin, w workload) (wrkResult, error) {
	result, err := l.runWrk(ctx, s, w, warmConnections)
	switch {
	case err != nil:
		return result, err
	case result.failures() > 0:
		return result, s.failure(fmt.Errorf("%d socket errors, %d time-outs and %d error statuses",
			result.SocketErrors, result.Timeouts, result.BadStatuses))
	case o.Total() > 0:
		return result, fmt.Errorf("%s sent %d requests upstream while warm, the first for %s",
			s.label, o.Total(), o.Requests()[0].Path)
	}
	return result, nil
}
