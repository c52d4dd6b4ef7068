package lease

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/config"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/serve/api"
	"repoproxy/internal/serve/auth"
	"repoproxy/proxy"
)

// Options connect a Server to the rest of the program.
type Options struct {
	API *api.Server
	// Own returns the configuration of the API's proxy, and Configure that of a lease, which may be the same.
	Own       func() config.Config
	Configure func(Terms) (_ *config.Config, isOwn bool, _ error)
	// NewProxy returns another proxy on the same cache. expired is as in proxy.Routing.
	NewProxy func(cfg *config.Config, expired func(layout.Path) time.Time) (*proxy.Proxy, error)
}

// Server serves the routes under Prefix. It is safe for concurrent use.
type Server struct {
	Options
	proxies pool
	// draining ends when the server stops, which must not wait for the leases.
	draining context.Context
	drain    context.CancelFunc

	mu     sync.Mutex
	leases map[string]*lease
	// holds counts the leases and the calls of Hold. stop is called when none is left.
	holds int
	stop  func()
}

// New returns a Server that the caller must Drain before it waits for its requests.
func New(opts Options) *Server {
	s := &Server{Options: opts, leases: map[string]*lease{}, proxies: pool{newProxy: opts.NewProxy}}
	s.draining, s.drain = context.WithCancel(context.Background())
	return s
}

// Hold has stop called once release has been called and no lease is open.
func (s *Server) Hold(stop func()) (release func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.holds, s.stop = s.holds+1, stop
	return func() { s.release() }
}

func (s *Server) release() (last bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.holds--; s.holds > 0 || s.stop == nil {
		return false
	}
	s.drain()
	s.stop()
	return true
}

// WithRuns is for api.Server.
func (s *Server) WithRuns(tag string, use func(*proxy.Proxy) error) error {
	var names []string
	configured := s.API.Proxy.Routes().Views
	if err := s.API.Tags.Walk(tag, func(key cache.Key, _ bool) bool {
		if configured[key.Upstream] == nil && !slices.Contains(names, key.Upstream) && isOfRun(key.Upstream) {
			names = append(names, key.Upstream)
		}
		return true
	}); err != nil || len(names) == 0 {
		return use(s.API.Proxy) // it meets the same error
	}
	p, err := s.proxies.borrow(offlineWith(s.Own(), names, nil))
	if err != nil {
		return err
	}
	defer s.proxies.giveBack(p)
	return use(p.files)
}

// Drain ends the leases, and admits no more.
func (s *Server) Drain() { s.drain() }

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := auth.UserOf(r).Need(auth.Admin, "")
	if err == nil {
		err = s.route(w, r)
	}
	if err != nil {
		known, ok := errors.AsType[*proxy.Error](err)
		if !ok {
			known = &proxy.Error{Status: http.StatusBadRequest, Message: err.Error()}
		}
		known.ServeHTTP(w, r)
	}
}

func (s *Server) route(w http.ResponseWriter, r *http.Request) error {
	id, rest, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, Prefix), "/")
	if id == "open" && r.Method == http.MethodPost {
		return s.open(w, r)
	}
	s.mu.Lock()
	l := s.leases[id]
	s.mu.Unlock()
	if l == nil {
		// Not a 404, which a build would take for an absent file.
		return &proxy.Error{Status: http.StatusBadGateway, Message: "the server was restarted, or the run has ended"}
	}
	r = r.Clone(r.Context())
	r.URL.Path, r.URL.RawPath = "/"+rest, ""
	switch {
	case rest == "add":
		return answer(w, r, l.add)
	case rest == "admit":
		return answer(w, r, l.admit)
	case rest == "close":
		return answer(w, r, func(struct{}) (bool, error) { return l.close(), nil })
	case strings.HasPrefix(r.URL.Path, api.Prefix):
		cached, err := l.cachedProxy()
		if err == nil {
			s.API.BundlesOf(cached).ServeHTTP(w, r)
		}
		return err
	}
	return l.serveFile(w, r)
}

func (s *Server) open(w http.ResponseWriter, r *http.Request) error {
	terms, err := decode[Terms](r)
	if err != nil {
		return err
	}
	l, err := newLease(s, rand.Text(), terms)
	if err != nil {
		return err
	}
	if !s.enter(l) {
		l.end()
		return &proxy.Error{Status: http.StatusServiceUnavailable, Message: "the server is stopping"}
	}
	defer l.close()
	_ = json.NewEncoder(w).Encode(l.grant()) // a client that left shows in the context
	_ = http.NewResponseController(w).Flush()
	select {
	case <-r.Context().Done():
	case <-s.draining.Done():
	}
	return nil
}

// enter registers a lease, and gives it its close.
func (s *Server) enter(l *lease) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.draining.Err() != nil {
		return false
	}
	s.leases[l.id], s.holds = l, s.holds+1
	l.close = sync.OnceValue(func() bool {
		s.mu.Lock()
		delete(s.leases, l.id)
		s.mu.Unlock()
		l.end()
		return s.release()
	})
	return true
}

func decode[T any](r *http.Request) (value T, _ error) {
	const maxSize = 4 << 20
	// Only once the body has ended does net/http notice a client that hangs up.
	text, err := io.ReadAll(io.LimitReader(r.Body, maxSize))
	if err != nil || json.Unmarshal(text, &value) != nil {
		return value, fmt.Errorf("the body is no %T in JSON", value) // the parser's error could quote a secret
	}
	return value, nil
}

func answer[Body, Result any](w http.ResponseWriter, r *http.Request, handle func(Body) (Result, error)) error {
	body, err := decode[Body](r)
	if err != nil {
		return err
	}
	result, err := handle(body)
	if err == nil {
		_ = json.NewEncoder(w).Encode(result) // only a client that left can fail it
	}
	return err
}
