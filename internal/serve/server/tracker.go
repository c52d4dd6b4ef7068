package server

import (
	"context"
	"net/http"
	"sync"
)

// tracker waits for work that http.Server does not: handlers after Close, which
// would use the cache once it is closed, and shortcuts on connections it thinks idle.
type tracker struct {
	running sync.RWMutex
}

func (t *tracker) enter() bool { return t.running.TryRLock() }
func (t *tracker) leave()      { t.running.RUnlock() }

func (t *tracker) track(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !t.enter() {
			panic(http.ErrAbortHandler)
		}
		defer t.leave()
		next.ServeHTTP(w, r)
	})
}

// close admits no more work, and returns a context that ends when all has left.
func (t *tracker) close() context.Context {
	idle, done := context.WithCancel(context.Background())
	go func() {
		t.running.Lock()
		done()
	}()
	return idle
}
