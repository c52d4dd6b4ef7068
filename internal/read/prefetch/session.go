package prefetch

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"time"

	"repoproxy/internal/maven/layout"
	"repoproxy/internal/maven/pom"
	"repoproxy/proxy"
)

const (
	// A guess that goes upstream costs one credit, and one that the client then
	// asks for earns reward, even if there was no credit to fetch it. So a session
	// that wastes more than a ninth winds down, and recovers if it guesses well again.
	startCredit = 100
	maxCredit   = 200
	reward      = 1.125

	// sessionRunning bounds one session's loads in flight.
	sessionRunning = 16
	// maxFiles and maxPOMBytes end a session that has grown large; the next miss starts another.
	maxFiles    = 4096
	maxPOMBytes = 24 << 20

	// idleLimit outlasts the compiling between a build's downloads.
	idleLimit    = 5 * time.Minute
	crowdedLimit = 10 * time.Second
	wasteAfter   = 2 * time.Minute
)

// file is what a session knows of one path.
type file struct {
	path layout.Path
	// asked is its place among the client's requests, from 1, or 0.
	asked int
	// guessed is set once a plan wanted it before the client asked.
	guessed, started, done bool
	// unused is when a guess fetched it, until that is counted as used or wasted.
	unused  time.Time
	project *pom.Project
}

// loaded is a load's result.
type loaded struct {
	file     *file
	isGuess  bool
	upstream bool // it cost a request
	project  *pom.Project
	size     int
}

// session follows one client. Only run's goroutine uses the fields below mu's.
type session struct {
	*Prefetcher
	client  client
	wake    chan struct{}
	results chan loaded

	inboxMu sync.Mutex
	noticed map[layout.Path]bool
	inbox   []layout.Path

	knowledge
	credit   float64
	inFlight int
	pomBytes int
}

func newSession(p *Prefetcher, key client) *session {
	return &session{
		Prefetcher: p, client: key, wake: make(chan struct{}, 1), results: make(chan loaded, sessionRunning),
		noticed: map[layout.Path]bool{}, credit: startCredit,
		knowledge: newKnowledge(strings.HasPrefix(key.userAgent, "Apache-Maven")),
	}
}

// notice queues a path that the client has not asked for before.
func (s *session) notice(path layout.Path) {
	s.inboxMu.Lock()
	defer s.inboxMu.Unlock()
	if s.noticed[path] || len(s.noticed) > maxFiles {
		return
	}
	s.noticed[path], s.inbox = true, append(s.inbox, path)
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *session) run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	var loads sync.WaitGroup
	defer func() {
		cancel()
		loads.Wait()
		s.countWaste(time.Now())
	}()
	ticker := time.NewTicker(crowdedLimit / 2)
	defer ticker.Stop()
	for active := time.Now(); len(s.files) <= maxFiles && s.pomBytes <= maxPOMBytes; {
		select {
		case <-s.wake:
			active = time.Now()
		case result := <-s.results:
			s.record(result)
		case now := <-ticker.C:
			s.countWaste(now.Add(-wasteAfter))
			if idle := now.Sub(active); idle > idleLimit || idle > crowdedLimit && s.crowded() {
				return
			}
			continue
		case <-ctx.Done():
			return
		}
		started := time.Now()
		s.catchUp()
		s.start(ctx, &loads, s.plan())
		// Events gather meanwhile, so that planning takes a bounded share of a core.
		time.Sleep(min(2*time.Since(started), 100*time.Millisecond))
	}
}

func (s *session) catchUp() {
	for len(s.results) > 0 {
		s.record(<-s.results)
	}
	s.inboxMu.Lock()
	paths := s.inbox
	s.inbox = nil
	s.inboxMu.Unlock()
	for _, path := range paths {
		f := s.ask(path)
		if f.guessed && (!f.started || !f.done || !f.unused.IsZero()) {
			s.credit = min(s.credit+reward, maxCredit)
		}
		if !f.unused.IsZero() {
			f.unused = time.Time{}
			s.used.Add(1)
		}
	}
}

func (s *session) record(result loaded) {
	f := result.file
	f.done, f.project = true, result.project
	s.inFlight--
	s.pomBytes += result.size
	switch {
	case !result.isGuess:
	case !result.upstream:
		s.credit++ // it was cached, and cost nothing
	case f.asked > 0:
		s.fetched.Add(1)
		s.used.Add(1)
	default:
		s.fetched.Add(1)
		f.unused = time.Now()
	}
}

func (s *session) countWaste(fetchedBefore time.Time) {
	for _, f := range s.files {
		if !f.unused.IsZero() && !f.unused.After(fetchedBefore) {
			f.unused = time.Time{}
			s.wasted.Add(1)
		}
	}
}

// start begins the most urgent loads that the limits allow. The rest are not
// queued: the next plan names them again if they still matter.
func (s *session) start(ctx context.Context, loads *sync.WaitGroup, wanted []*file) {
	if len(wanted) == 0 || !s.Allowed() {
		return
	}
	for _, f := range wanted {
		request := proxy.Request{Repository: s.client.repository, Path: f.path}
		isGuess := f.asked == 0
		if f.guessed = f.guessed || isGuess; f.started || s.inFlight >= sessionRunning {
			continue
		}
		if isGuess {
			if s.credit < 1 || int(s.running.Load()) >= min(maxRunning, s.Proxy.Spare(request)) {
				continue
			}
			s.credit--
			s.running.Add(1)
		}
		f.started = true
		s.inFlight++
		loads.Go(func() {
			result := s.load(ctx, request)
			if result.file, result.isGuess = f, isGuess; isGuess {
				s.running.Add(-1)
			}
			s.results <- result
		})
	}
}

func (s *session) load(ctx context.Context, request proxy.Request) (result loaded) {
	var got proxy.File
	var body []byte
	var err error
	if _, isPOM := pom.IDOf(request.Path); isPOM {
		if body, got, err = s.Proxy.Read(ctx, request); err == nil {
			result.project, _ = pom.Parse(body) // an unreadable POM leads nowhere
			result.size = len(body)
		}
	} else {
		got, err = s.Proxy.Fetch(ctx, request)
	}
	status := http.StatusOK
	if err != nil {
		failure := proxy.AsError(err)
		status, got.Outcome = failure.Status, failure.Outcome
	}
	if result.upstream = got.Outcome != proxy.Hit; result.upstream {
		s.Logger.Debug("prefetch", "status", status, "path", request.Path.String())
	}
	return result
}
