package fakerepo

import (
	"net/http"
	"slices"
	"strings"
	"time"
)

// Request is one request that reached the repository.
type Request struct {
	Method  string
	Path    string // decoded, without the leading slash
	RawPath string // escaped as it was sent, without the leading slash
	Header  http.Header
}

// Script lets handler answer requests for path, or with path "" all requests
// that have no script of their own. A nil handler removes the script. A handler
// that blocks should return once its request's context is done.
func (r *Repo) Script(path string, handler http.HandlerFunc) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if handler == nil {
		delete(r.scripts, path)
		return
	}
	r.scripts[path] = handler
}

// SetDelay makes every answer, scripted or not, wait for d.
func (r *Repo) SetDelay(d time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.delay = d
}

// ServeHTTP records the request, waits out the delay, and answers by script or
// else by ServeFile.
func (r *Repo) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	handler, delay := r.admit(req)
	if delay > 0 {
		select {
		case <-time.After(delay):
		case <-req.Context().Done():
			panic(http.ErrAbortHandler)
		}
	}
	handler(w, req)
}

func (r *Repo) admit(req *http.Request) (http.HandlerFunc, time.Duration) {
	path := requestPath(req)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.requests = append(r.requests, Request{
		Method:  req.Method,
		Path:    path,
		RawPath: strings.TrimPrefix(req.URL.EscapedPath(), "/"),
		Header:  req.Header.Clone(),
	})
	for _, key := range []string{path, ""} {
		if script, ok := r.scripts[key]; ok {
			return script, r.delay
		}
	}
	return r.ServeFile, r.delay
}

// Requests returns the recorded requests in order of arrival. A request is
// recorded before it is answered.
func (r *Repo) Requests() []Request {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.requests)
}

// Count returns how many recorded requests, of any method, were for path.
func (r *Repo) Count(path string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	count := 0
	for _, request := range r.requests {
		if request.Path == path {
			count++
		}
	}
	return count
}

// Total returns the number of recorded requests.
func (r *Repo) Total() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.requests)
}

// Reset forgets the recorded requests. Content, scripts and settings stay.
func (r *Repo) Reset() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.requests = nil
}

func requestPath(req *http.Request) string {
	return strings.TrimPrefix(req.URL.Path, "/")
}
