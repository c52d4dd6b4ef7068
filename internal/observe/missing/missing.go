// Package missing remembers what builds asked an offline server for in vain.
package missing

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/proxy"
)

// maxMisses bounds the list. A build stops at its first few.
const maxMisses = 20_000

// Miss is one path that was asked for.
type Miss struct {
	Repository string    `json:"repository,omitempty"`
	Path       string    `json:"path"`
	First      time.Time `json:"first"`
}

// Target is the form that the warm and explain commands read.
func (m Miss) Target() string {
	if m.Repository == "" {
		return m.Path
	}
	return "/repository/" + m.Repository + "/" + m.Path
}

// List keeps the misses across restarts. It is safe for concurrent use.
type List struct {
	files *proxy.Proxy
	store *cache.Store
	table cache.Table[Miss]
	log   *slog.Logger

	mu    sync.Mutex
	count int // negative until counted
}

// New returns a List whose Observe the caller must register with the proxy.
func New(files *proxy.Proxy, store *cache.Store, log *slog.Logger) *List {
	return &List{files: files, store: store, table: cache.NewTable[Miss](store, "missing", 0), log: log, count: -1}
}

// Observe notes an offline miss. That of a checksum is its file's.
func (l *List) Observe(event proxy.Event) {
	if event.Status != http.StatusNotFound || !proxy.AsError(event.Err).Offline {
		return
	}
	path, _ := event.Path.Subject()
	miss := Miss{event.Repository, path.String(), time.Now().UTC()}
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, listed := l.table.Get(miss.Target()); listed {
		return
	}
	var err error
	if l.count < 0 {
		l.count = 0
		err = l.table.Scan("", func(string, Miss) bool { l.count++; return true })
	}
	if l.count++; l.count <= maxMisses {
		err = errors.Join(err, l.table.Set(miss.Target(), miss))
	} else if l.count == maxMisses+1 {
		err = errors.New("the list is full; 'repoproxy missing --clear' empties it")
	}
	if err != nil && !errors.Is(err, cache.ErrNoSpace) {
		l.log.Warn("could not note a missing file", "error", err)
	}
}

// Current returns the misses that would still miss, by path, and forgets the others.
func (l *List) Current(ctx context.Context) ([]Miss, error) {
	misses := []Miss{}
	if !l.files.Routing().Offline {
		return misses, nil
	}
	var supplied cache.Batch
	err := l.table.Scan("", func(key string, miss Miss) bool {
		path, _ := layout.Parse(miss.Path)
		if l.files.Lacks(ctx, proxy.Request{Repository: miss.Repository, Path: path}) {
			misses = append(misses, miss)
		} else {
			l.table.DeleteIn(&supplied, key)
		}
		return ctx.Err() == nil
	})
	if err = errors.Join(err, ctx.Err()); err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.count = -1
	_ = l.store.Apply(&supplied) // what stays is left out again next time
	return misses, nil
}

// Clear forgets all misses.
func (l *List) Clear() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.count = -1
	return l.table.Clear("")
}
