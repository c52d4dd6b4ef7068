package server

import (
	"net/http"
	"sync"
)

// tracker waits for handlers, which http.Server.Close does not. One that ran on
// would use the cache after it was closed.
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

// wait returns when no handler runs, and admits none afterwards.
func (t *tracker) wait() { t.running.Lock() }
