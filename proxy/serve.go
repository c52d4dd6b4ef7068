package proxy

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"strings"
	"time"

	"repoproxy/internal/maven/layout"
)

// Serve answers a GET or a HEAD for a parsed request.
func (p *Proxy) Serve(w http.ResponseWriter, r *http.Request, request Request) {
	started := time.Now()
	v, err := p.view(request.Repository)
	if err == nil {
		err = checkMethod(w, r)
	}
	if err != nil {
		p.Refuse(w, r, request, err)
		return
	}
	if request.Path.Kind() == layout.Directory && !strings.HasSuffix(r.URL.Path, "/") {
		redirectToDirectory(w, r)
		return
	}
	if request.Layout != "" && p.redirectLatest(w, r, v, request) {
		return
	}
	out, asked := &countingWriter{ResponseWriter: w}, request
	request, sent, err := p.translate(r.Context(), v, request, started.Add(p.timing.Answer))
	if err == nil {
		sent, err = retryIfGone(func() (*response, error) {
			found := sent
			sent = nil // a second attempt looks it up afresh
			return p.send(out, r, v, request, found, started)
		})
	}
	event := Event{Request: request, RemoteAddr: r.RemoteAddr, UserAgent: r.UserAgent(), Status: http.StatusOK, Bytes: out.bytes}
	if err == nil {
		p.touch(sent)
		event.Outcome, event.Upstreams, event.Keys, event.Err = sent.outcome, sent.upstreams, sent.keys, sent.cause
	} else if isNotFound(err) && p.isDirectory(v, asked) {
		redirectToDirectory(w, r)
		return
	} else {
		failure := AsError(err)
		if event.Status, event.Outcome, event.Keys, event.Err = failure.Status, failure.Outcome, failure.keys, err; !out.started {
			failure.ServeHTTP(w, r)
		}
	}
	event.Duration = time.Since(started)
	p.report(event)
	if err != nil && out.started {
		panic(http.ErrAbortHandler) // returning would end the body as if it were whole
	}
}

// touch puts off the eviction of all that a response was made from.
func (p *Proxy) touch(r *response) {
	for _, key := range r.keys {
		p.store.Touch(key)
	}
}

// send writes the response, which it looks up unless found is given.
// It returns cache.ErrGone only before it has begun.
func (p *Proxy) send(w *countingWriter, r *http.Request, v *view, request Request, found *response, started time.Time) (_ *response, err error) {
	ctx, cancel := context.WithDeadlineCause(r.Context(), started.Add(p.timing.Answer), errDeadline)
	defer cancel()
	if found == nil {
		if found, err = p.lookup(ctx, v, request); err != nil {
			return nil, err
		}
	}
	if found.download != nil {
		return found, p.stream(ctx, w, r, request.Path, found)
	}
	if found.body != nil && isPlain(r) {
		maps.Copy(w.Header(), found.header)
		_, _ = w.Write(found.body) // net/http closes a connection that fails
		return found, nil
	}
	var body io.ReadSeeker = bytes.NewReader(found.body)
	if found.body == nil {
		file, err := p.store.Open(found.key, found.record)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		body = file
	}
	serveContent(w, r, found, body)
	return found, nil
}

// isPlain reports whether the request has no Range and no condition.
func isPlain(r *http.Request) bool { return r.Header["Range"] == nil && !isConditional(r) }

func isConditional(r *http.Request) bool {
	h := r.Header
	return h["If-None-Match"] != nil || h["If-Modified-Since"] != nil || h["If-Match"] != nil || h["If-Unmodified-Since"] != nil || h["If-Range"] != nil
}

// serveContent leaves ranges and conditions to net/http. Each of its bodies has
// a declared length, so a read that fails cannot pass for a whole file.
func serveContent(w http.ResponseWriter, r *http.Request, found *response, body io.ReadSeeker) {
	maps.Copy(w.Header(), found.header)
	delete(w.Header(), "Content-Length")
	modified, _ := http.ParseTime(found.header.Get("Last-Modified")) // zero if there is none
	http.ServeContent(w, r, "", modified, body)
}

// isDirectory reports whether a path that is no file has cached files below it.
func (p *Proxy) isDirectory(v *view, request Request) bool {
	dir, err := layout.Parse(request.Path.String() + "/")
	if err != nil || request.Path.Kind() == layout.Directory {
		return false
	}
	names, _ := p.children(v, request.layout(), dir, &answer{})
	return len(names) > 0
}

// countingWriter counts a body, and keeps sendfile within reach.
type countingWriter struct {
	http.ResponseWriter
	started bool
	bytes   int64
}

func (w *countingWriter) WriteHeader(status int) {
	w.started = true
	w.ResponseWriter.WriteHeader(status)
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.ResponseWriter.Write(p)
	w.started, w.bytes = true, w.bytes+int64(n)
	return n, err
}

func (w *countingWriter) ReadFrom(from io.Reader) (int64, error) {
	n, err := io.Copy(w.ResponseWriter, from)
	w.started, w.bytes = true, w.bytes+n
	return n, err
}

func (w *countingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
