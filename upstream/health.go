package upstream

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"
)

// State is how a server is being treated.
type State string

const (
	// Up servers get every request.
	Up State = "up"
	// Failing servers get one request now and then, until one is answered.
	Failing State = "failing"
	// Resting servers asked for a pause, and get no request until it is over.
	Resting State = "resting"
)

// Health describes one address of an upstream.
type Health struct {
	URL   string `json:"url"`
	State State  `json:"state"`
	// Until is when a rest ends.
	Until    time.Time `json:"until,omitzero"`
	Requests int64     `json:"requests"`
	Failures int64     `json:"failures"`
	Bytes    int64     `json:"bytes"`
	// Waited is the time until their headers, summed over Answers requests.
	Answers int64         `json:"-"`
	Waited  time.Duration `json:"-"`
	// LastError is the latest failure of any kind, even if the state is Up.
	LastError   string    `json:"last_error,omitempty"`
	LastErrorAt time.Time `json:"last_error_at,omitzero"`
}

// Health describes the upstream's URL and then each of its mirrors.
func (u *Upstream) Health() []Health {
	if u.config.Local != nil {
		return []Health{u.config.Local.Health()}
	}
	all := make([]Health, len(u.endpoints))
	for i, e := range u.endpoints {
		all[i] = e.breaker.snapshot()
	}
	return all
}

// Available reports whether the URL or any mirror is Up.
func (u *Upstream) Available() bool {
	return slices.ContainsFunc(u.Health(), func(h Health) bool { return h.State == Up })
}

// TrialWait reports whether the upstream is out of service and, if so, how long
// a caller with another source should wait for a request made now: briefly if a
// trial is due or has just begun, and otherwise not at all.
func (u *Upstream) TrialWait() (wait time.Duration, failing bool) {
	if u.config.Local != nil || u.Available() {
		return 0, false
	}
	for _, e := range u.endpoints {
		wait = max(wait, e.breaker.trialWait())
	}
	return wait, true
}

func (b *breaker) trialWait() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	brief := b.interval / 5
	if untilNext := time.Until(b.nextTrial); untilNext > 0 {
		return max(0, untilNext-b.interval+brief)
	}
	return brief
}

const (
	// failuresToOpen is the run of failed requests that opens the breaker.
	failuresToOpen = 3
	// maxRest caps Retry-After. Central asks for 30 minutes; some servers for years.
	maxRest = time.Hour
)

// breaker decides whether a server gets a request.
type breaker struct {
	interval time.Duration
	log      *slog.Logger

	mu         sync.Mutex
	health     Health
	open       bool
	cause      string
	failures   int
	failedPath string
	answeredAt time.Time
	nextTrial  time.Time
	trialDone  chan struct{} // nil unless the latest trial is outstanding
}

// admit returns an error if the request must not be sent. One that arrives
// during a trial waits for it, so that a burst after an outage is not refused.
func (b *breaker) admit(ctx context.Context, wait bool) (trial bool, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if done := b.trialDone; wait && done != nil && time.Now().Before(b.nextTrial) {
		timer := time.NewTimer(time.Until(b.nextTrial))
		defer timer.Stop()
		b.mu.Unlock()
		select {
		case <-done:
		case <-timer.C:
		case <-ctx.Done():
		}
		b.mu.Lock()
	}
	now := time.Now()
	switch {
	case now.Before(b.health.Until):
		return false, &restingError{until: b.health.Until, cause: b.cause}
	case !b.open:
		return false, nil
	case now.Before(b.nextTrial):
		return false, &restingError{until: b.nextTrial, cause: b.cause, failing: true}
	}
	b.endTrial()
	b.nextTrial, b.trialDone = now.Add(b.interval), make(chan struct{})
	return true, nil
}

func (b *breaker) endTrial() {
	if b.trialDone != nil {
		close(b.trialDone)
		b.trialDone = nil
	}
}

func (b *breaker) sent() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.health.Requests++
}

func (b *breaker) received(bytes int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.health.Bytes += int64(bytes)
}

func (b *breaker) timed(wait time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.health.Answers++
	b.health.Waited += wait
}

// answered notes that the server is alive, whatever it said.
func (b *breaker) answered() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.open {
		b.log.Info("upstream has recovered", "url", b.health.URL)
	}
	b.open, b.failures, b.failedPath, b.answeredAt = false, 0, "", time.Now()
	b.endTrial()
}

// failed counts a request towards opening the breaker. path is set if the server
// did answer, since one broken file must not count more than once.
func (b *breaker) failed(path string, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.noteLocked(err)
	if path == "" || path != b.failedPath {
		b.failures, b.failedPath = b.failures+1, path
	}
	if b.failures >= failuresToOpen && !b.open {
		b.trip(err)
		b.nextTrial = time.Now().Add(b.interval)
	}
	b.endTrial()
}

// stalled opens the breaker if nothing was answered since a request that still
// waits was sent. The next request is a trial, in case only that file is slow.
func (b *breaker) stalled(sent time.Time, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.open && b.answeredAt.Before(sent) {
		b.noteLocked(err)
		b.trip(err)
	}
}

func (b *breaker) trip(err error) {
	b.open, b.cause = true, err.Error()
	b.log.Warn("upstream is failing; cached files are still served", "url", b.health.URL, "error", err)
}

// rest keeps all requests away for a time, and returns the error that they get.
func (b *breaker) rest(pause time.Duration, err error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.noteLocked(err)
	b.endTrial()
	now := time.Now()
	if !now.Before(b.health.Until) {
		b.log.Warn("upstream needs a pause; cached files are still served", "url", b.health.URL, "pause", min(pause, maxRest), "error", err)
	}
	if until := now.Add(min(pause, maxRest)); until.After(b.health.Until) {
		b.health.Until, b.cause = until, err.Error()
	}
	return &restingError{until: b.health.Until, cause: b.cause}
}

// resting returns the error of a rest that is in force, if one is.
func (b *breaker) resting() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if time.Now().Before(b.health.Until) {
		return &restingError{until: b.health.Until, cause: b.cause}
	}
	return nil
}

// note keeps a failure for Health without holding it against the server.
func (b *breaker) note(err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.noteLocked(err)
}

func (b *breaker) noteLocked(err error) {
	b.health.Failures++
	b.health.LastError, b.health.LastErrorAt = err.Error(), time.Now().UTC()
}

func (b *breaker) snapshot() Health {
	b.mu.Lock()
	defer b.mu.Unlock()
	health := b.health
	switch {
	case time.Now().Before(health.Until):
		health.State = Resting
	case b.open:
		health.State, health.Until = Failing, time.Time{}
	default:
		health.State, health.Until = Up, time.Time{}
	}
	return health
}
