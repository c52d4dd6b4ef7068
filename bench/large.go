//go:build linux

package main

import (
	"context"
	"crypto/sha1"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const largePath = "com/acme/dataset/1.0/dataset-1.0.zip"

// downloadSamples are the rounds of the large download through one server.
type downloadSamples struct {
	megabytesPerSecond, firstByteMillis samples
	// growthMB covers only the first process, which for nginx is not the worker.
	growthMB samples
}

func (l *lab) measureLarge(ctx context.Context) error {
	file, size := l.newPath("large"), int64(l.largeMB)*1e6
	defer os.Remove(file)
	digest, err := writeNoise(file, size)
	if err != nil {
		return err
	}
	// Unlike fakerepo this uses sendfile, which leaves the cores to the proxy.
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.URL.Path != "/"+largePath {
			http.NotFound(w, req)
			return
		}
		w.Header().Set("X-Checksum-Sha1", digest)
		http.ServeFile(w, req, file)
	}))
	defer upstream.Close()

	starters := []starter{l.startRepoproxy, l.startNginx}
	downloads := make([]downloadSamples, len(starters))
	for round := range l.rounds {
		for turn := range starters {
			i := (round + turn) % len(starters)
			if err := l.flushDisk(); err != nil {
				return err
			}
			if err := downloads[i].measure(ctx, starters[i], upstream.URL, size); err != nil {
				return err
			}
		}
	}

	r, ours, nginx := &l.report, downloads[0], downloads[1]
	title := fmt.Sprintf("Cold %d MB download", l.largeMB)
	ratio := ours.megabytesPerSecond.median() / nginx.megabytesPerSecond.median()
	firstByte, growth := ours.firstByteMillis.median(), ours.growthMB.median()
	r.judge(title+", throughput against nginx", fmt.Sprintf("%.2f×", ratio), "at least 0.8×", ratio >= 0.8)
	r.judge(title+", first byte", fmt.Sprintf("%.1f ms", firstByte), "at once (under 100 ms)", firstByte < 100)
	r.judge(title+", growth of anonymous memory", fmt.Sprintf("%.1f MB", growth), "under 32 MB", growth < 32)
	columns := []string{"", "MB/s", "First byte, ms", "Memory growth, MB"}
	r.detail(title, columns, "repoproxy", ours.megabytesPerSecond.format(0), ours.firstByteMillis.format(1), ours.growthMB.format(1))
	r.detail(title, columns, "nginx", nginx.megabytesPerSecond.format(0), nginx.firstByteMillis.format(1), "")
	return nil
}

// measure downloads the file through a new server. Memory is watched until the
// server has also finished what it does after the last byte.
func (d *downloadSamples) measure(ctx context.Context, start starter, upstream string, size int64) error {
	s, err := start(ctx, upstream, anyCore)
	if err != nil {
		return err
	}
	defer s.discard()
	before, err := s.memoryMB("RssAnon")
	if err != nil {
		return err
	}
	var firstByte, whole time.Duration
	peak, err := s.peakAnonymousMB(func() (err error) {
		if firstByte, whole, err = timeDownload(ctx, s.url()+largePath, size); err != nil {
			return err
		}
		return awaitSteady(ctx, "background work", 500*time.Millisecond, s.cpuTime)
	})
	if err != nil {
		return s.failure(err)
	}
	d.megabytesPerSecond.add(float64(size) / 1e6 / whole.Seconds())
	d.firstByteMillis.add(firstByte.Seconds() * 1000)
	d.growthMB.add(peak - before)
	log.Printf("large: %s %.2f s", s.label, whole.Seconds())
	return nil
}

// timeDownload returns the times to the first and to the last byte of the body.
func timeDownload(ctx context.Context, url string, size int64) (firstByte, whole time.Duration, err error) {
	buffer := make([]byte, 1<<20) // io.Discard's own is small enough to be the bottleneck
	started := time.Now()
	body, err := get(ctx, url, nil)
	if err != nil {
		return 0, 0, err
	}
	defer body.Close()
	var received int64
	for err == nil {
		var n int
		n, err = body.Read(buffer)
		if received == 0 {
			firstByte = time.Since(started)
		}
		received += int64(n)
	}
	if !errors.Is(err, io.EOF) || received != size {
		return 0, 0, fmt.Errorf("received %d of %d bytes: %w", received, size, err)
	}
	return firstByte, time.Since(started), nil
}

// writeNoise writes a file of random bytes, and returns its SHA-1 in hex.
func writeNoise(path string, size int64) (string, error) {
	file, err := os.Create(path)
	if err != nil {
		return "", err
	}
	digest := sha1.New()
	_, err = io.CopyN(io.MultiWriter(file, digest), rand.NewChaCha8([32]byte{}), size)
	return hex.EncodeToString(digest.Sum(nil)), errors.Join(err, file.Close())
}

// flushDisk keeps the write-back of earlier work out of the next measurement.
func (l *lab) flushDisk() error {
	dir, err := os.Open(l.scratch)
	if err != nil {
		return err
	}
	defer dir.Close()
	return unix.Syncfs(int(dir.Fd()))
}
