//go:build linux

package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"repoproxy/internal/testkit/fakerepo"
)

// measureMetadata asks a new server for eight version lists of 5 MiB at once.
func (l *lab) measureMetadata(ctx context.Context) error {
	const lists, versions = 8, 160_000
	o := l.startOrigin()
	defer o.Close()
	shuffled := make([]string, versions)
	for i, n := range rand.New(rand.NewPCG(1, 1)).Perm(versions) {
		shuffled[i] = fmt.Sprintf("%d.%d.%d", n/10_000, n/100%100, n%100)
	}
	path := func(i int) string { return fmt.Sprintf("com/acme/lib%d/maven-metadata.xml", i) }
	for i := range lists {
		o.Put(path(i), fakerepo.Metadata("com.acme", fmt.Sprint("lib", i), shuffled...))
	}
	var peakMB, seconds samples
	for range l.rounds {
		s, err := l.startRepoproxy(ctx, o.URL(), anyCore)
		if err != nil {
			return err
		}
		started := time.Now()
		var clients errgroup.Group
		for i := range lists {
			clients.Go(func() error { return fetch(ctx, s.url()+path(i), nil) })
		}
		err = clients.Wait()
		seconds.add(time.Since(started).Seconds())
		var peak float64
		if err == nil {
			peak, err = s.memoryMB("VmHWM")
		}
		if s.discard(); err != nil {
			return err
		}
		peakMB.add(peak)
	}
	const title = "Eight version lists of 5 MiB at once"
	l.report.judge(title+", peak resident memory", fmt.Sprintf("%.0f MB", peakMB.median()), "under 300 MB", peakMB.median() < 300)
	l.report.detail(title, []string{"Peak resident, MB", "Until the last answer, s"}, peakMB.format(0), seconds.format(1))
	return nil
}
