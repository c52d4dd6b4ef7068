package server

import (
	"net/http"
	"sync"
)

// tracker waits for handlers that outlive their connections, as HTTP/2's and those
// that hijack can. They would use the cache once it is closed.
type tracker struct {
	running sync.RWMutex
}

func (t *tracker) track(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !t.running.TryRLock() {
			panic(http.ErrAbortHandler)
		}
		defer t.running.RUnlock()
		next.ServeHTTP(w, r)
	})
}

// close admits no more handlers, and returns when all have.
func (t *tracker) close() { t.running.Lock() }
