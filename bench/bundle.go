//go:build linux

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
)

const (
	// With POMs of 2.5 KB on average, jars of this range bring 100,000 files to 5 GB.
	smallestJar, largestJar = 5_000, 190_000
	importLimit             = 4 // times tar's
	bundleLimitMB           = 200
	bundleStepLimit         = 15 * time.Minute
)

// measureBundle runs export, tar -x, tar -c, import and a repeated import once each, on all cores.
// It keeps at most three copies of the data at a time.
func (l *lab) measureBundle(ctx context.Context) error {
	origin := fakerepo.Start()
	defer origin.Close()
	data, file, repacked := l.newPath("data"), l.newPath("bundle.tar"), l.newPath("repacked.tar")
	defer os.Remove(file)
	total, err := fillWithJars(ctx, data, l.bundleFiles)
	if err != nil {
		return err
	}
	title := fmt.Sprintf("Bundle of %d files and %.2f GB", l.bundleFiles, float64(total)/1e9)

	source, err := l.startRepoproxyIn(ctx, data, origin.URL(), anyCore)
	if err != nil {
		return err
	}
	_, err = l.timeBundleStep(ctx, title, "export", source, l.binary, "export", "--data", source.dir, "-o", file)
	if source.discard(); err != nil {
		return err
	}

	var untar time.Duration
	unpacked, err := l.newDir("unpacked", nil)
	if err == nil {
		untar, err = l.timeBundleStep(ctx, title, "tar -x", nil, "tar", "-xf", file, "-C", unpacked)
	}
	if err == nil {
		_, err = l.timeBundleStep(ctx, title, "tar -c", nil, "tar", "-cf", repacked, "-C", unpacked, ".")
	}
	if err = errors.Join(err, os.RemoveAll(unpacked), os.RemoveAll(repacked)); err != nil {
		return err
	}

	target, err := l.startRepoproxy(ctx, origin.URL(), anyCore)
	if err != nil {
		return err
	}
	defer target.discard()
	load := []string{l.binary, "import", "--data", target.dir, file}
	imported, err := l.timeBundleStep(ctx, title, "import", target, load...)
	if err != nil {
		return err
	}
	// The upstream is empty, so only the import can have brought this.
	if err := fetch(ctx, target.url()+entry(l.bundleFiles-1).path(), nil); err != nil {
		return err
	}
	ratio := imported.Seconds() / untar.Seconds()
	l.report.judge(fmt.Sprintf("`import` of %d files, time against `tar -x`", l.bundleFiles), fmt.Sprintf("%.1f×", ratio),
		fmt.Sprintf("at most %d×", importLimit), ratio <= importLimit)
	_, err = l.timeBundleStep(ctx, title, "import again", target, load...)
	return err
}

// timeBundleStep includes writing out to the disk, which repoproxy waits for and tar does not.
func (l *lab) timeBundleStep(ctx context.Context, title, step string, s *server, args ...string) (time.Duration, error) {
	syscall.Sync()
	p, err := l.start(command{label: step, args: args})
	if err != nil {
		return 0, err
	}
	defer p.stop()
	var commandMB, serverMB float64
	watch := func() (err error) {
		commandMB, err = p.peakAnonymousMB(func() error {
			select {
			case <-p.exited:
				return p.err
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(bundleStepLimit):
				return fmt.Errorf("still running after %s", bundleStepLimit)
			}
		})
		return err
	}
	if s == nil {
		err = watch()
	} else {
		serverMB, err = s.peakAnonymousMB(watch)
	}
	if err != nil {
		return 0, p.failure(err)
	}
	syscall.Sync()
	took, ofServer := time.Since(p.started), ""
	if s != nil {
		ofServer = fmt.Sprintf("%.0f MB", serverMB)
		l.report.judge("Peak anonymous memory of "+step+", server and command", fmt.Sprintf("%.0f MB", serverMB+commandMB),
			fmt.Sprintf("under %d MB", bundleLimitMB), serverMB+commandMB < bundleLimitMB)
	}
	l.report.detail(title, []string{"Step", "Time", "Command's peak", "Server's peak"},
		step, fmt.Sprintf("%.1f s", took.Seconds()), fmt.Sprintf("%.0f MB", commandMB), ofServer)
	return took, nil
}

// fillWithJars is fillCache with jars of realistic size. It returns the bytes stored.
func fillWithJars(ctx context.Context, dir string, count int) (int64, error) {
	store, err := cache.Open(cache.Options{Dir: dir})
	if err != nil {
		return 0, err
	}
	const atOnce = 100
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for first := 0; first < count; first += atOnce {
		group.Go(func() error {
			bulk := store.NewBulk()
			for e := entry(first); e < entry(min(first+atOnce, count)) && ctx.Err() == nil; e++ {
				bulk.Add(cache.Key{Upstream: upstreamName, Path: e.path()}, cache.Record{}, store.Stage(e.realisticBody()))
			}
			_, err := bulk.Flush()
			return cmp.Or(err, ctx.Err())
		})
	}
	err = group.Wait()
	return store.Usage().Bytes, errors.Join(err, store.Close())
}

func (e entry) realisticBody() []byte {
	if e.isPOM() {
		return e.body()
	}
	noise := rand.NewChaCha8([32]byte(e.body()))
	jar := make([]byte, smallestJar+noise.Uint64()%(largestJar-smallestJar))
	_, _ = noise.Read(jar) // never fails
	return jar
}
