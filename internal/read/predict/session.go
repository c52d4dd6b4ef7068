package predict

import (
	"context"
	"slices"
	"sync"
	"time"

	"repoproxy/internal/maven/layout"
)

const (
	// A guess that goes upstream costs one credit, and one that the client then
	// asks for earns reward, even if there was no credit to fetch it. So a session
	// that wastes more than a ninth winds down, and recovers if it guesses well again.
	startCredit = 100
	maxCredit   = 200
	reward      = 1.125

	// maxLoads bounds a session's loads in flight, which include reading what the client asked for.
	maxLoads = 48
	// Distant guesses leave nearCredit, and the places above distantLoads, to nearer ones.
	nearCredit, distantLoads = 50, 12

	wasteAfter = 2 * time.Minute
	tick       = 5 * time.Second
	// minRest and maxRest bound the pause between plans.
	minRest, maxRest = 2 * time.Millisecond, 50 * time.Millisecond
	// minOverlap tells two requests at once from the delay in reporting the first.
	minOverlap = 15 * time.Millisecond
)

// Ask is a request of the client that has been answered.
type Ask struct {
	Path  layout.Path
	Found bool
	// Took is how long the answer took, if that is known.
	Took time.Duration

	at time.Time
}

// Session follows one client. Only Run's goroutine uses the fields below the inbox.
type Session struct {
	wake    chan struct{}
	results chan loaded

	inboxMu sync.Mutex
	noticed map[layout.Path]bool
	inbox   []Ask

	knowledge
	// wanted is what the last plan named, most urgent first. stale is set once another could differ.
	wanted   []*file
	stale    bool
	credit   float64
	inFlight int
	bytes    int
	lastPOM  time.Time
}

// New returns a Session that does nothing until Run is called.
func New(options Options) *Session {
	return &Session{
		wake: make(chan struct{}, 1), results: make(chan loaded, maxLoads), noticed: map[layout.Path]bool{},
		knowledge: newKnowledge(options), stale: true, credit: startCredit,
	}
}

// Notice reports a request of the client. It is quick, and safe for concurrent use.
func (s *Session) Notice(ask Ask) {
	s.inboxMu.Lock()
	defer s.inboxMu.Unlock()
	if s.noticed[ask.Path] || len(s.noticed) > s.MaxFiles {
		return
	}
	ask.at = time.Now()
	s.noticed[ask.Path], s.inbox = true, append(s.inbox, ask)
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Run returns once ctx ends or a limit of the Options is reached, and its loads have returned.
func (s *Session) Run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	var loads sync.WaitGroup
	defer func() {
		cancel()
		loads.Wait()
		s.countWaste(time.Now())
	}()
	s.ctx = ctx
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	// rested is set while events gather, so that planning takes a bounded share of a core.
	var rested <-chan time.Time
	for active := time.Now(); len(s.files) <= s.MaxFiles && s.bytes <= s.MaxBytes && ctx.Err() == nil; {
		if s.catchUp(); s.stale && rested == nil {
			started := time.Now()
			s.wanted = s.plan()
			s.stale = s.unfinished
			rested = time.After(min(max(2*time.Since(started), minRest), maxRest))
		}
		s.start(&loads)
		select {
		case <-rested:
			rested = nil
		case <-s.wake:
			active = time.Now()
		case result := <-s.results:
			s.record(result)
		case now := <-ticker.C:
			if s.countWaste(now.Add(-wasteAfter)); s.Expired != nil && s.Expired(now.Sub(active)) {
				return
			}
		case <-ctx.Done():
		}
	}
}

func (s *Session) catchUp() {
	for len(s.results) > 0 {
		s.record(<-s.results)
	}
	s.inboxMu.Lock()
	asks := s.inbox
	s.inbox = nil
	s.inboxMu.Unlock()
	for _, ask := range asks {
		f := s.ask(ask)
		if f.guessed && (!f.done || !f.unused.IsZero()) {
			s.credit = min(s.credit+reward, maxCredit)
		}
		if !f.unused.IsZero() {
			f.unused = time.Time{}
			s.Counters.Used.Add(1)
		}
		if f.isPOM() {
			s.Client.BreadthFirst = s.Client.BreadthFirst || ask.Took > 0 && s.lastPOM.Sub(ask.at.Add(-ask.Took)) > minOverlap
			s.lastPOM = ask.at
		}
		// A file that was foreseen says nothing new, unless the guesses below it can now go deeper.
		foreseen := f.Certain || f.guessed && (!f.Read || f.routine && !s.heldBack)
		s.stale = s.stale || !foreseen || f.Read && !f.started
	}
}

func (s *Session) record(result loaded) {
	f := result.file
	f.done, f.content = true, result.content
	s.inFlight--
	s.bytes += result.size
	s.stale = s.stale || f.Read
	switch {
	case !result.isGuess:
		return
	case !result.upstream:
		if !f.Certain {
			s.credit++ // it was cached, and cost nothing
		}
	case f.asked > 0:
		s.Counters.Fetched.Add(1)
		s.Counters.Used.Add(1)
	default:
		s.Counters.Fetched.Add(1)
		f.unused = time.Now()
	}
	s.retryIfFound(f)
}

func (s *Session) countWaste(fetchedBefore time.Time) {
	for _, f := range s.files {
		if !f.unused.IsZero() && !f.unused.After(fetchedBefore) {
			f.unused = time.Time{}
			s.Counters.Wasted.Add(1)
		}
	}
}

// start begins the most urgent loads that the limits allow.
func (s *Session) start(loads *sync.WaitGroup) {
	full := false
	s.wanted = slices.DeleteFunc(s.wanted, func(f *file) bool {
		isGuess := f.asked == 0
		if f.started || !isGuess && !f.Read {
			return true
		} else if f.guessed = f.guessed || isGuess; s.inFlight >= maxLoads {
			return false
		}
		if isGuess {
			if full || !f.Certain && (s.credit < 1 || s.Client.Unproven) {
				return false
			}
			if f.distant && (s.credit < nearCredit || s.Counters.Running.Load() >= distantLoads) {
				return false
			}
			if room := s.Room(f.Path); int(s.Counters.Running.Load()) >= room {
				full = room > 0 // without any, it is this path's upstream that cannot be asked
				return false
			}
			if s.Counters.Running.Add(1); !f.Certain {
				s.credit--
			}
		}
		f.started = true
		s.inFlight++
		request := f.Request
		loads.Go(func() {
			result := read(request, s.Load(s.ctx, request), s.Environment)
			if result.file, result.isGuess = f, isGuess; isGuess {
				s.Counters.Running.Add(-1)
			}
			s.results <- result
		})
		return true
	})
}
