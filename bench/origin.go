//go:build linux

package main

import (
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"repoproxy/internal/testkit/fakerepo"
)

const debianRepository = "/usr/share/maven-repo"

// exchange is a request that the origin answered.
type exchange struct {
	method, path string
	header       http.Header
	status       int
	// answered is when, from the origin's start.
	answered time.Duration
}

func (e exchange) String() string {
	return fmt.Sprintf("%.3f %d %s %s", e.answered.Seconds(), e.status, e.method, e.path)
}

// delivered reports whether the answer was a file's content.
func (e exchange) delivered() bool { return e.method == http.MethodGet && e.status == http.StatusOK }

// origin is the upstream: Debian's repository, with a record of what it answered.
type origin struct {
	*fakerepo.Repo
	mu        sync.Mutex
	exchanges []exchange
	corpus    *corpus
}

func (l *lab) startOrigin() *origin {
	o := &origin{Repo: fakerepo.Start()}
	started := time.Now()
	o.ServeDir(debianRepository)
	if l.sidecars {
		o.SetChecksums(fakerepo.SidecarsOnly)
	}
	o.Script("", func(w http.ResponseWriter, req *http.Request) {
		recorder := &statusRecorder{ResponseWriter: w, status: http.StatusOK}
		o.generate(strings.TrimPrefix(req.URL.Path, "/"))
		o.ServeFile(recorder, req)
		o.mu.Lock()
		defer o.mu.Unlock()
		o.exchanges = append(o.exchanges,
			exchange{req.Method, strings.TrimPrefix(req.URL.Path, "/"), req.Header, recorder.status, time.Since(started)})
	})
	return o
}

type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (r *statusRecorder) WriteHeader(status int) {
	r.status = status
	r.ResponseWriter.WriteHeader(status)
}

// drain waits for requests to stop, and returns and forgets those so far. The
// total includes requests that were abandoned before they were answered.
func (o *origin) drain(ctx context.Context) (answered []exchange, total int, err error) {
	if err := awaitSteady(ctx, "requests to the upstream", 400*time.Millisecond, o.Total); err != nil {
		return nil, 0, err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	answered, total = o.exchanges, o.Total()
	o.exchanges = nil
	o.Reset()
	return answered, total, nil
}

// publishCorpus adds an archive of POMs to the origin. Where Debian has the same
// path the archive wins, so that a graph is the one that Central gives.
func (l *lab) publishCorpus(ctx context.Context, o *origin, archive string) error {
	dir, err := l.newDir("corpus", nil)
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	unpack := command{label: "tar", args: []string{"tar", "-xf", archive, "-C", dir}}
	if _, err := l.finish(ctx, unpack, time.Minute); err != nil {
		return err
	}
	c := &corpus{poms: map[string][]byte{}, generated: map[string]bool{}}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.corpus = c
	return fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		body, err := os.ReadFile(filepath.Join(dir, path))
		if err == nil {
			o.Put(path, body)
			c.poms[path] = body
		}
		return err
	})
}
