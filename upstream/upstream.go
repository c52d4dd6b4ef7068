// Package upstream talks to one source of Maven files: which paths it may be
// asked for, how to reach it, when to leave it alone, and whether what it sent
// can be trusted.
package upstream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"log/slog"
	"math"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pattern"
)

// Checksums says what to do about published checksums.
type Checksums string

const (
	// Verify refuses a file that differs from its checksum, where one is published.
	Verify Checksums = "verify"
	// Require also refuses a file that has none.
	Require Checksums = "require"
	// Warn logs a difference and accepts the file.
	Warn Checksums = "warn"
)

// Config describes an upstream. Only Name and URL are required.
type Config struct {
	Name string
	// URL is http, https or file. Mirrors have the same content and get the same
	// credentials; they are used, in order, while it fails.
	URL     string
	Mirrors []string
	// Local, if set, is a hosted repository, which is read directly: the upstream
	// then has rules but no address, and proxy.Routing.Sources has its files.
	Local interface{ Health() Health }
	// Hosted, if set, makes a hosted repository of whatever answers in place of a
	// server. Its files are cached like a remote one's.
	Hosted http.RoundTripper
	// Replicated says that other servers change a hosted repository too.
	Replicated bool
	// KeepSnapshots is how many builds of a snapshot it keeps, or zero for all.
	KeepSnapshots int

	Username, Password string
	// Passwords, if set, is asked for a new Password when the upstream refuses that, and
	// for the first if it is empty. Where that keeps being in vain, PasswordPause passes between two calls.
	Passwords     Passwords
	PasswordPause time.Duration
	Headers       map[string]string
	// CAFile holds PEM certificates to trust besides the system's.
	CAFile string
	// Authorities are further such certificates, in DER. One that cannot be parsed is skipped.
	Authorities [][]byte
	// Proxy, if set, takes the place of the one that the environment names.
	Proxy     *url.URL
	UserAgent string

	Owns, Include, Exclude  []pattern.Pattern
	NoReleases, NoSnapshots bool
	// MinAge is how old a release must be to be served. The caller applies it.
	MinAge time.Duration

	// Layout is how the upstream names its files. Requests always use Maven 2's.
	Layout layout.Layout
	// Mutable selects the paths of a raw upstream that can change.
	Mutable []pattern.Pattern
	// GeneratePOMs serves a minimal POM for a jar that has none.
	GeneratePOMs bool

	// MissingStatuses mean that a file is absent, as 404 and 410 always do.
	MissingStatuses []int
	Checksums       Checksums
	// MaxRequests bounds the files being fetched at once. The default is 64.
	MaxRequests int
	// MaxSize bounds one file. Zero means no bound.
	MaxSize int64
	// Patience, if set, is how long it may take to answer, as when it builds a file on
	// demand. Timing's limits are raised to it. The caller applies it to its own.
	Patience time.Duration
	Timing   Timing
	Logger   *slog.Logger
}

// Timing holds the time limits. A zero field takes the default shown.
type Timing struct {
	// Stall is the silence that marks a server as failing, though the request goes on: 15s.
	Stall time.Duration
	// Headers is the silence that ends a request: 2m. Some servers build an artifact on demand.
	Headers time.Duration
	// Progress is the silence in a body after which it is resumed: 20s.
	Progress time.Duration
	// Trial is the time between requests to a failing server: 2s.
	Trial time.Duration
}

// maxQueued bounds the files that wait for one of MaxRequests places.
const maxQueued = 4096

// Upstream is one source. It is safe for concurrent use.
type Upstream struct {
	config    Config
	log       *slog.Logger
	endpoints []*endpoint
	source    uint64
	login     login
	// hasChecksums is set once it has published one.
	hasChecksums atomic.Bool

	peers      atomic.Pointer[peers]
	otherHosts otherHosts

	slots  chan struct{}
	queued atomic.Int64
	// usesSidecars is set while the server sends no checksum headers.
	usesSidecars atomic.Bool
}

// New checks config and returns an Upstream that has made no connection yet.
func New(config Config) (*Upstream, error) {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	config.UserAgent = cmp.Or(config.UserAgent, "repoproxy")
	addresses := append([]string{config.URL}, config.Mirrors...)
	if config.Local != nil {
		addresses = nil
	} else if config.Hosted != nil {
		config.URL = "hosted://" + config.Name
		addresses[0] = config.URL
	}
	t := config.Timing
	config.Timing = Timing{
		Stall: max(cmp.Or(t.Stall, 15*time.Second), config.Patience), Headers: max(cmp.Or(t.Headers, 2*time.Minute), 2*config.Patience),
		Progress: cmp.Or(t.Progress, 20*time.Second), Trial: cmp.Or(t.Trial, 2*time.Second),
	}
	u := &Upstream{
		config: config,
		log:    config.Logger.With("upstream", config.Name),
		slots:  make(chan struct{}, cmp.Or(config.MaxRequests, 64)),
		login:  login{source: config.Passwords, pause: config.PasswordPause},
	}
	u.login.current.Store(&config.Password)
	for _, address := range addresses {
		e, err := newEndpoint(address, u)
		if err != nil {
			return nil, fmt.Errorf("upstream %s: %w", config.Name, err)
		}
		u.endpoints = append(u.endpoints, e)
	}
	// Secrets stay out of it, since it is stored: a new token is no new source.
	hash := fnv.New64a()
	fmt.Fprint(hash, config.URL, config.Username, config.Password != "" || config.Passwords != nil, len(config.Headers), config.MissingStatuses, config.Layout, config.GeneratePOMs)
	u.source = hash.Sum64()
	return u, nil
}

// Name is the upstream's configured name.
func (u *Upstream) Name() string { return u.config.Name }

// Hosted reports whether the files are this server's own.
func (u *Upstream) Hosted() bool { return u.config.Local != nil || u.config.Hosted != nil }

// Replicated reports whether they are, and other servers change them too.
func (u *Upstream) Replicated() bool { return u.Hosted() && u.config.Replicated }

// KeepSnapshots is the configured number.
func (u *Upstream) KeepSnapshots() int { return u.config.KeepSnapshots }

// MaxSize bounds one file.
func (u *Upstream) MaxSize() int64 { return cmp.Or(u.config.MaxSize, math.MaxInt64) }

// MinAge is the configured one.
func (u *Upstream) MinAge() time.Duration { return u.config.MinAge }

// Patience is the configured one.
func (u *Upstream) Patience() time.Duration { return u.config.Patience }

// Source changes when the upstream is pointed elsewhere or given credentials.
func (u *Upstream) Source() uint64 { return u.source }

// Load returns how many files are being fetched, and MaxRequests.
func (u *Upstream) Load() (busy, limit int) { return len(u.slots), cap(u.slots) }

// Close drops idle connections. Requests in progress go on.
func (u *Upstream) Close() {
	for _, e := range u.endpoints {
		e.closeIdle()
	}
}

// Request asks for one file.
type Request struct {
	Path layout.Path
	// ETag and Modified, if set, describe a cached copy to revalidate.
	ETag     string
	Modified time.Time
	// Likely says that the upstream probably has the file, so its checksum file
	// is worth asking for at the same time.
	Likely bool
	// Unverified accepts a file that is empty, or unlike its checksum or its name.
	Unverified bool
}

// Get returns once the upstream has said that it has the file, before any of
// the body is read. Otherwise the error is ErrAbsent, ErrNotModified or a
// *Failure. The caller must Close the Response.
func (u *Upstream) Get(ctx context.Context, request Request) (*Response, error) {
	release, err := u.takeSlot(ctx)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	r := &Response{upstream: u, path: request.Path, unverified: request.Unverified, ctx: ctx, giveUpPlace: release}
	r.release = sync.OnceFunc(func() {
		cancel()
		r.sidecar.Wait()
		release()
	})
	// Requests that hang must not keep their places from those that follow a recovery.
	defer time.AfterFunc(u.config.Timing.Stall, release).Stop()
	if err := r.start(request); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (u *Upstream) takeSlot(ctx context.Context) (release func(), err error) {
	defer u.queued.Add(-1)
	if u.queued.Add(1) > maxQueued {
		return nil, u.unavailable(errors.New("too many requests are waiting for it"))
	}
	select {
	case u.slots <- struct{}{}:
		return sync.OnceFunc(func() { <-u.slots }), nil
	case <-ctx.Done():
		return nil, u.unavailable(ctx.Err())
	}
}

// ask sends a request to the first endpoint that gives a definite answer. A mirror may
// lag behind the URL by days, so it can give a file, but not prove one absent.
func (u *Upstream) ask(ctx context.Context, q query) (*reply, error) {
	if u.config.Local != nil {
		return nil, u.unavailable(errors.New("it has no address"))
	}
	var failure *Failure
	var skipped bool
	for i, e := range u.endpoints {
		q.hasFallback = i < len(u.endpoints)-1
		reply, err := e.get(ctx, q)
		absent := errors.Is(err, ErrAbsent)
		if err == nil || absent && i == 0 || errors.Is(err, ErrNotModified) {
			return reply, err
		} else if absent {
			if !errors.Is(failure, errMirrorLacks) {
				failure.Err = fmt.Errorf("%w; %w", failure.Err, errMirrorLacks)
			}
			continue
		}
		if i == 0 {
			skipped = errors.As(err, new(*restingError))
		}
		// The client may come back when the first of them is available.
		if f := u.unavailable(err); failure == nil {
			failure = f
		} else {
			failure.RetryAfter = min(failure.RetryAfter, f.RetryAfter)
		}
	}
	// Only the URL can settle it, and a trial request may be about to show that it is back.
	if skipped && errors.Is(failure, errMirrorLacks) {
		if reply, err := u.endpoints[0].get(ctx, q); err == nil || errors.Is(err, ErrAbsent) || errors.Is(err, ErrNotModified) {
			return reply, err
		}
	}
	return nil, failure
}
