//go:build linux

package main

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"

	"repoproxy/cache"
	"repoproxy/internal/testkit/fakerepo"
)

// entry is the number of a made-up file. Each version has a POM and a jar, each
// artifact 10 versions, and each group 20 artifacts.
type entry int

func (e entry) isPOM() bool { return e%2 == 0 }

func (e entry) coordinates() (group, artifact, version string) {
	versionNumber, artifactNumber, groupNumber := e/2%10, e/20%20, e/400
	domains := [...]string{"org", "com", "io", "net"}
	return fmt.Sprintf("%s.vendor%d.project%d", domains[groupNumber%4], groupNumber/16, groupNumber),
		fmt.Sprintf("project%d-module%d", groupNumber, artifactNumber),
		fmt.Sprintf("%d.%d.0", 1+versionNumber/4, versionNumber%4)
}

func (e entry) path() string {
	group, artifact, version := e.coordinates()
	extension := "jar"
	if e.isPOM() {
		extension = "pom"
	}
	return fmt.Sprintf("%[1]s/%[2]s/%[3]s/%[2]s-%[3]s.%[4]s", strings.ReplaceAll(group, ".", "/"), artifact, version, extension)
}

// body is 1 to 4 KB that no other entry has, so that the store can share nothing.
func (e entry) body() []byte {
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], uint64(e))
	source := rand.NewChaCha8(seed)
	noise := make([]byte, 1024+source.Uint64()%3072)
	_, _ = source.Read(noise) // never fails
	if !e.isPOM() {
		return noise
	}
	group, artifact, version := e.coordinates()
	pom := fakerepo.POM(group + ":" + artifact + ":" + version)
	padding := base64.StdEncoding.EncodeToString(noise)[:len(noise)-len(pom)-len("<!---->")]
	return fmt.Appendf(pom, "<!--%s-->", padding)
}

// fillCache makes a data directory of count entries, as if fetched from the upstream.
func fillCache(ctx context.Context, dir string, count int) error {
	store, err := cache.Open(cache.Options{Dir: dir})
	if err != nil {
		return err
	}
	workers := runtime.GOMAXPROCS(0)
	group, ctx := errgroup.WithContext(ctx)
	for first := range workers {
		group.Go(func() error {
			for i := first; i < count && ctx.Err() == nil; i += workers {
				key := cache.Key{Upstream: upstreamName, Path: entry(i).path()}
				if _, err := store.Put(key, cache.Record{}, entry(i).body()); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	err = group.Wait()
	return errors.Join(err, store.Close())
}

// randomPaths draws paths uniformly from the first count entries.
func randomPaths(count, draws int) []string {
	paths := make([]string, draws)
	for i := range paths {
		paths[i] = entry(rand.IntN(count)).path()
	}
	return paths
}
