// Package retention decides which hosted versions the rules remove, and removes them. It
// reads the repositories themselves and never the catalog. What only one replica knows, its
// downloads and its pins, each keeps in a record that the others can read. Start at prune.go.
package retention

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/observe/tags"
	"repoproxy/internal/store/bucket"
	"repoproxy/internal/store/hosted"
	"repoproxy/proxy"
)

// Options configure a Service.
type Options struct {
	// Dir holds this replica's record. It is made when there is something to record.
	Dir    string
	Hosted *hosted.Repositories
	Proxy  *proxy.Proxy
	Store  *cache.Store
	Tags   *tags.Tags
	// Bucket holds the replicas' records, and Shared is their cache. Both are nil for a single server.
	Bucket *bucket.Bucket
	Shared proxy.SharedCache
	Logger *slog.Logger
	// Audit records each removal as it happens. By default Logger does.
	Audit func(event string, details ...any)
	// Now is time.Now by default. Tick is how often a replica looks for work, 2s by default.
	Now  func() time.Time
	Tick time.Duration
}

// Service is safe for concurrent use.
type Service struct {
	Options
	settings atomic.Pointer[settings]

	// flushing orders the record's writers. It is taken before mu.
	flushing sync.Mutex
	written  written

	mu     sync.RWMutex
	record record
	// counting has the start of the present span, for each repository whose downloads are counted.
	counting map[string]int64
	journal  journal
	// changes counts those of the record's downloads and pins.
	changes int64
	// recorded has each pinned tag as it was when the record took it in.
	recorded map[string]tags.Tag
	// touched has the versions that this server has changed during a prune, and is nil otherwise.
	touched map[place]bool

	// pruning is held by a prune that removes, and removing by that or by a recovery.
	pruning, removing sync.Mutex

	start   sync.Once
	stop    context.CancelFunc
	running context.Context
	working sync.WaitGroup
}

// place is a version's directory in a repository.
type place struct {
	repository string
	dir        layout.Path
}

// settings are those of one configuration.
type settings struct {
	// rules has an entry for every hosted repository, and names has them in order of priority.
	rules map[string][]config.Retention
	names []string
	// counted has those with an unused_for, and grain is how coarsely their downloads are timed.
	counted  map[string]bool
	grain    time.Duration
	hasRules bool
}

// heartbeat is the longest that a running replica leaves its record as it is.
const heartbeat = time.Hour

func settingsOf(cfg *config.Config) *settings {
	s := &settings{rules: map[string][]config.Retention{}, counted: map[string]bool{}, grain: heartbeat}
	for _, u := range cfg.Upstreams {
		if !u.Hosted {
			continue
		}
		s.rules[u.Name], s.names, s.hasRules = u.Retention, append(s.names, u.Name), s.hasRules || len(u.Retention) > 0
		for _, rule := range u.Retention {
			if rule.UnusedFor > 0 {
				s.counted[u.Name], s.grain = true, min(s.grain, time.Duration(rule.UnusedFor)/100)
			}
		}
	}
	return s
}

// New reads the replica's record. The caller must first Reconfigure it and at last Close it. In
// between it passes on the proxy's events to Observe, and the repositories' changes to Changed.
func New(opts Options) *Service {
	if opts.Audit == nil {
		opts.Audit = opts.Logger.Info
	}
	if opts.Tick = cmp.Or(opts.Tick, 2*time.Second); opts.Now == nil {
		opts.Now = time.Now
	}
	s := &Service{Options: opts, counting: map[string]int64{}, recorded: map[string]tags.Tag{}}
	s.running, s.stop = context.WithCancel(context.Background())
	s.load()
	return s
}

// Reconfigure takes over the rules. Nothing runs until there is a hosted repository.
func (s *Service) Reconfigure(cfg *config.Config) {
	next := settingsOf(cfg)
	s.mu.Lock()
	s.applySettings(next)
	s.settings.Store(next)
	clear(s.recorded) // other repositories may be hosted now
	s.mu.Unlock()
	// Were this left to a later save, a crash would hide that counting has stopped.
	if err := s.saveNow(); err != nil {
		s.Logger.Warn("could not save the record of downloads and pins", "error", err)
	}
	if len(next.names) > 0 {
		s.start.Do(func() {
			s.working.Go(s.keepRecord)
			s.working.Go(s.keepHouse)
		})
	}
}

// Close writes the record a last time. It gives the bucket until grace ends, or a few seconds.
func (s *Service) Close(grace context.Context) {
	s.stop()
	s.working.Wait()
	ctx, cancel := context.WithTimeout(grace, 3*time.Second)
	defer cancel()
	s.mu.Lock()
	s.record.Stopped = true
	s.mu.Unlock()
	if err := s.Flush(ctx); err != nil {
		s.Logger.Warn("could not write the record of downloads and pins", "error", err)
	}
	s.journal.close()
}

// keepRecord writes the record when it has news, or another replica asks for it.
func (s *Service) keepRecord() {
	for failing := false; ; {
		err := s.flushIfDue(s.running)
		if err != nil && !failing && s.running.Err() == nil {
			s.Logger.Warn("could not write the record of downloads and pins", "error", err)
		}
		if failing = err != nil; !s.rest(s.Tick) {
			return
		}
	}
}

// keepHouse runs at the start, and then every hour. It tries again sooner after a failure.
func (s *Service) keepHouse() {
	for failing := false; ; {
		err := s.tidy(s.running)
		if _, busy := errors.AsType[*proxy.Error](err); err != nil && !busy && !failing && s.running.Err() == nil {
			s.Logger.Warn("could not tidy the trash", "error", err)
		}
		pause := time.Hour
		if failing = err != nil; failing {
			pause = lockTime
		}
		if !s.rest(pause) {
			return
		}
	}
}

// rest reports false once the service is closing.
func (s *Service) rest(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-s.running.Done():
		return false
	}
}

// tidy expires the trash, undoes what a killed prune left half done, and takes over the records of replicas that are gone.
func (s *Service) tidy(ctx context.Context) (failure error) {
	var unfinished bool
	for _, name := range s.settings.Load().names {
		repository, err := s.Hosted.Get(name)
		if err == nil {
			var brokeOff bool
			brokeOff, err = repository.ExpireTrash(ctx, s.Now())
			unfinished = unfinished || brokeOff
		}
		failure = cmp.Or(failure, err)
	}
	if unfinished {
		failure = cmp.Or(failure, s.exclusively(ctx, func(ctx context.Context) error {
			_, err := s.recover(ctx)
			return err
		}))
	}
	return cmp.Or(failure, s.absorbGone(ctx))
}

// recover must run exclusively.
func (s *Service) recover(ctx context.Context) (all []hosted.Restored, _ error) {
	for _, name := range s.settings.Load().names {
		repository, err := s.Hosted.Get(name)
		if err != nil {
			return all, err
		}
		restored, err := repository.Recover(ctx)
		for _, r := range restored {
			s.Logger.Warn("undoing a removal that broke off", "repository", name, "version", r.Name, "problem", r.Problem)
		}
		if all = slices.Concat(all, restored); err != nil {
			return all, err
		}
	}
	return all, nil
}

// Changed tells a running prune of the files that this server has changed.
func (s *Service) Changed(repository string, paths []layout.Path) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := 0; s.touched != nil && i < len(paths); i++ {
		if _, inVersion := paths[i].Project(); inVersion {
			s.touched[place{repository, paths[i].Dir()}] = true
		}
	}
}
