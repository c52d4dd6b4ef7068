package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"testing"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/config"
	"repoproxy/internal/serve/server"
)

// wiredServer is the product, listening on loopback so that hits take the Shortcut.
type wiredServer struct {
	t      testing.TB
	app    *app
	dir    string
	url    string
	client *http.Client
	stop   func()
	// token, if set, is sent in place of any user's.
	token string
}

func must(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}

func loadYAML(t testing.TB, dir string, yaml []byte) *config.Config {
	file := filepath.Join(dir, "config.yaml")
	must(t, os.WriteFile(file, yaml, 0o600))
	cfg, err := config.Load(config.Flags{File: file, DataDir: dir}, func(string) (string, bool) { return "", false })
	must(t, err)
	return cfg
}

func startWired(t testing.TB, dir string, yaml []byte) *wiredServer {
	wired, err := wire(loadYAML(t, dir, yaml), slog.New(slog.DiscardHandler))
	must(t, err)
	listener, err := server.Listen("127.0.0.1:0")
	must(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- server.Run(ctx, listener, wired.serving) }()
	client := &http.Client{
		Transport:     &http.Transport{DisableCompression: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       time.Minute,
	}
	return &wiredServer{t: t, app: wired, dir: dir, url: "http://" + listener.Addr().String(), client: client, stop: func() {
		client.CloseIdleConnections()
		cancel()
		must(t, <-ended)
		must(t, wired.close(context.Background()))
	}}
}

func (s *wiredServer) reload(yaml []byte) {
	_, err := s.app.reloadFrom(func() (*config.Config, error) { return loadYAML(s.t, s.dir, yaml), nil })
	must(s.t, err)
}

// reply is a whole response. Its status is zero if it broke off.
type reply struct {
	status int
	header http.Header
	body   []byte
}

// get goes through the listener.
func (s *wiredServer) get(user, target string) reply {
	request, err := http.NewRequest(http.MethodGet, s.url+target, nil)
	must(s.t, err)
	request.Header.Set("Authorization", "Bearer "+cmp.Or(s.token, tokenOf(user)))
	var body []byte
	response, err := s.client.Do(request)
	if err == nil {
		defer response.Body.Close()
		body, err = io.ReadAll(response.Body)
	}
	if err != nil {
		return reply{body: []byte(err.Error())}
	}
	return reply{response.StatusCode, response.Header, body}
}

// command calls the Handler as the operator. On a socket, an early refusal would
// race with the upload.
func (s *wiredServer) command(method, target string, body []byte) reply {
	return s.commandWith(cmp.Or(s.token, tokenOf(operator)), method, target, body)
}

func (s *wiredServer) commandWith(token, method, target string, body []byte) reply {
	request, response := httptest.NewRequest(method, target, bytes.NewReader(body)), httptest.NewRecorder()
	request.Header.Set("Authorization", "Bearer "+token)
	s.app.serving.Handler.ServeHTTP(response, request)
	return reply{response.Code, response.Header(), response.Body.Bytes()}
}

// records visits the cache's files and absences.
func (s *wiredServer) records(visit func(cache.Key, cache.Record)) {
	each := func(key cache.Key, record cache.Record) bool { visit(key, record); return true }
	must(s.t, s.app.store.Files("", each))
	must(s.t, s.app.store.Absences("", each))
}

// age makes everything in the cache older by d.
func (s *wiredServer) age(d time.Duration) {
	s.records(func(key cache.Key, record cache.Record) {
		must(s.t, s.app.store.Update(key, record, func(r *cache.Record) {
			for _, at := range []*time.Time{&r.Modified, &r.Created, &r.Checked, &r.Used} {
				if !at.IsZero() {
					*at = at.Add(-d)
				}
			}
		}))
		s.app.store.Changed(key.Path) // the memory tier has worked out expiries of its own
	})
}

func (s *wiredServer) evict(key sourceKey) {
	_, err := s.app.store.Remove(cache.Key{Upstream: key.upstream, Path: string(key.path)})
	must(s.t, err)
}

// idleWaiter waits for the work that outlives a request, such as the lookup at an
// upstream that lost. It would otherwise land in a later step, and no script would
// repeat. The server has no signal for it, so the goroutines' stacks have to tell.
type idleWaiter struct {
	stacks []byte
	active *regexp.Regexp
}

func newIdleWaiter() *idleWaiter {
	return &idleWaiter{make([]byte, 1<<20), regexp.MustCompile(`^goroutine \d+ \[(runn|syscall|preempted|GC assist)`)}
}

func (i *idleWaiter) wait() error {
	for deadline := time.Now().Add(time.Minute); ; {
		runtime.Gosched()
		stacks := i.stacks[:runtime.Stack(i.stacks, true)]
		if !slices.ContainsFunc(bytes.Split(stacks, []byte("\n\n"))[1:], i.busy) { // the first is this one
			return nil
		} else if time.Now().After(deadline) {
			return fmt.Errorf("the server does not come to rest:\n%s", stacks)
		}
	}
}

// busy reports whether a goroutine has work to do, or waits for an upstream.
func (i *idleWaiter) busy(stack []byte) bool {
	in := func(function string) bool { return bytes.Contains(stack, []byte(function)) }
	waitsInSyscall := in("os/signal.") || in("runtime/pprof.")
	return i.active.Match(stack) && !waitsInSyscall || in("net/http.(*Transport).roundTrip") || in("net/http.(*bodyEOFSignal).Read")
}
