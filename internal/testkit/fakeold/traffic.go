package fakeold

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// traffic is what a Server has been asked, and how it is to fail.
type traffic struct {
	mu        sync.Mutex
	requests  int
	downloads []string
	faults    []string
	failEvery int
	intercept func(http.ResponseWriter, *http.Request) bool
}

func (t *traffic) downloaded(path string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.downloads = append(t.downloads, path)
}

func (t *traffic) fault(what string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.faults = append(t.faults, what)
}

// FailEvery fails every nth request, or none for 0: by turns with a 500, a 503, a 429,
// a closed connection, and a body that breaks off.
func (s *Server) FailEvery(n int) {
	s.traffic.mu.Lock()
	defer s.traffic.mu.Unlock()
	s.traffic.failEvery = n
}

// Intercept shows each request to a function first, which reports whether it has answered.
func (s *Server) Intercept(f func(http.ResponseWriter, *http.Request) bool) {
	s.traffic.mu.Lock()
	defer s.traffic.mu.Unlock()
	s.traffic.intercept = f
}

// Requests counts all so far.
func (s *Server) Requests() int {
	s.traffic.mu.Lock()
	defer s.traffic.mu.Unlock()
	return s.traffic.requests
}

// TakeDownloads returns the paths of the files that were sent since the last call.
func (s *Server) TakeDownloads() []string {
	s.traffic.mu.Lock()
	defer s.traffic.mu.Unlock()
	paths := s.traffic.downloads
	s.traffic.downloads = nil
	return paths
}

// Faults lists the requests that no migration may make.
func (s *Server) Faults() []string {
	s.traffic.mu.Lock()
	defer s.traffic.mu.Unlock()
	return slices.Clone(s.traffic.faults)
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	s.traffic.mu.Lock()
	s.traffic.requests++
	number, every, intercept := s.traffic.requests, s.traffic.failEvery, s.traffic.intercept
	s.traffic.mu.Unlock()
	if isSearch := r.Method == http.MethodPost && strings.HasSuffix(r.URL.Path, "/api/search/aql"); !isSearch && r.Method != http.MethodGet && r.Method != http.MethodHead {
		s.traffic.fault("a write: " + r.Method + " " + r.URL.Path)
	} else if strings.Contains(r.URL.Path+"/", "/../") {
		s.traffic.fault("a path that leaves its repository: " + r.URL.Path)
	}
	switch {
	case intercept != nil && intercept(w, r):
	case every > 0 && number%every == 0:
		s.fail(w, r, number/every)
	default:
		s.answer(w, r)
	}
}

func (s *Server) fail(w http.ResponseWriter, r *http.Request, turn int) {
	switch turn % 5 {
	case 0:
		w.WriteHeader(http.StatusInternalServerError)
	case 1:
		w.WriteHeader(http.StatusServiceUnavailable)
	case 2:
		w.Header().Set("Retry-After", "0")
		w.WriteHeader(http.StatusTooManyRequests)
	case 3:
		whole := httptest.NewRecorder()
		if s.answer(whole, r); whole.Code == http.StatusOK {
			w.Header().Set("Content-Length", strconv.Itoa(whole.Body.Len()))
			_, _ = w.Write(whole.Body.Bytes()[:whole.Body.Len()/2])
			_ = http.NewResponseController(w).Flush()
		}
		fallthrough
	default:
		panic(http.ErrAbortHandler)
	}
}

func (s *Server) blobURL(repository, path string) string {
	return s.blobs.URL + "/blob?" + url.Values{"repository": {repository}, "path": {path}, "signature": {"signed-secret"}}.Encode()
}

// serveBlob is the storage that downloads are redirected to, and the host of the addresses in listings.
func (s *Server) serveBlob(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Authorization") != "" {
		s.traffic.fault("the login at another origin: " + r.URL.Path)
	}
	if r.URL.Path != "/blob" {
		s.traffic.fault("a request for an address from a listing: " + r.URL.Path)
		http.NotFound(w, r)
		return
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	path := r.FormValue("path")
	if f := s.find(r.FormValue("repository")).files[path]; f != nil {
		s.send(w, r, path, f)
	} else {
		http.NotFound(w, r)
	}
}
