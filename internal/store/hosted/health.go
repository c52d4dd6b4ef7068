package hosted

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/upstream"
)

// health counts the read path's use of a repository.
type health struct {
	requests atomic.Int64
	mu       sync.Mutex
	failures upstream.Health
}

// Health describes the repository like an upstream's address, with no URL.
func (r *Repository) Health() upstream.Health {
	r.health.mu.Lock()
	h := r.health.failures
	r.health.mu.Unlock()
	h.State, h.Requests = upstream.Up, r.health.requests.Load()
	if err := r.tree.outage(); err != nil {
		h.State, h.LastError, h.LastErrorAt = upstream.Failing, err.Error(), time.Now().UTC()
	}
	return h
}

// mayHold reports whether a file that cannot be looked for could be the repository's, so
// that another upstream's could be an impostor. Only a survey can rule a group out.
func (r *Repository) mayHold(path layout.Path) bool {
	_, inVersion := path.Project()
	return !inVersion || !r.surveyed.Load() || r.projects.hasGroupOf(path)
}

// failure keeps an error for Health, and returns it as an *upstream.Failure. It passes nil on.
func (r *Repository) failure(err error) error {
	if err == nil {
		return nil
	}
	failure, ok := errors.AsType[*upstream.Failure](err)
	if !ok {
		failure = &upstream.Failure{Upstream: r.name, Err: err}
	}
	r.health.mu.Lock()
	defer r.health.mu.Unlock()
	h := &r.health.failures
	h.Failures, h.LastError, h.LastErrorAt = h.Failures+1, failure.Err.Error(), time.Now().UTC()
	return failure
}
