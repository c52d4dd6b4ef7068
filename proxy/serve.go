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
	"repoproxy/internal/read/lookup"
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
	ctx, cancel := context.WithTimeoutCause(r.Context(), v.AnswerTime(request.Path, p.answerTime), errDeadline)
	defer cancel()
	event := Event{Request: request, RemoteAddr: r.RemoteAddr, UserAgent: r.UserAgent()}
	out := &countingWriter{ResponseWriter: w}
	a, err := p.answer(ctx, out, r, v, &event.Request)
	if err == nil {
		p.noteServed(&event, a)
	} else if isNotFound(err) && isDirectory(v, request) {
		redirectToDirectory(w, r)
		return
	} else {
		failure := AsError(err)
		if event.Status, event.Outcome, event.Keys, event.Err = failure.Status, failure.Outcome, failure.keys, err; !out.started {
			failure.to(request).ServeHTTP(w, r)
		}
	}
	event.Bytes, event.Duration = out.bytes, time.Since(started)
	p.report(event)
	if err != nil && out.started {
		panic(http.ErrAbortHandler) // returning would end the body as if it were whole
	}
}

// answer sends what a request leads to, and changes the request to what it was found
// to mean. The client gets its first byte before ctx ends, or an error.
func (p *Proxy) answer(ctx context.Context, w *countingWriter, r *http.Request, v *lookup.View, request *Request) (_ *lookup.Answer, err error) {
	if location, list := p.latest(ctx, v, *request); location != "" {
		w.Header().Set("Location", location)
		w.WriteHeader(http.StatusFound)
		request.Layout = ""
		request.Path, _ = layout.Parse(list.Keys[0].Path)
		return list, nil
	} else if list != nil {
		return nil, failure(list)
	}
	var found *response
	if *request, found, err = p.translate(ctx, v, *request); err != nil {
		return nil, err
	}
	return retryIfGone(func() (_ *lookup.Answer, err error) {
		sent := found
		if found = nil; sent == nil { // a second attempt looks it up afresh
			if sent, err = p.find(ctx, v, *request); err != nil {
				return nil, err
			}
		}
		return &sent.Answer, send(ctx, w, r, request.Path, sent)
	})
}

// find returns the response to a request, from memory if it can.
func (p *Proxy) find(ctx context.Context, v *lookup.View, request Request) (*response, error) {
	key := keyOf(v, request)
	if r := p.remembered(key); r != nil {
		return r, nil
	}
	a := v.Lookup(ctx, request.lookup())
	if err := failure(a); err != nil {
		return nil, err
	}
	return p.prepare(ctx, key, *a)
}

// send writes a response. It returns cache.ErrGone only before it has begun.
func send(ctx context.Context, w *countingWriter, r *http.Request, path layout.Path, found *response) error {
	if found.Download != nil {
		return stream(ctx, w, r, path, found)
	}
	if found.Body != nil && isPlain(r) {
		maps.Copy(w.Header(), found.header)
		_, _ = w.Write(found.Body) // net/http closes a connection that fails
		return nil
	}
	var body io.ReadSeeker = bytes.NewReader(found.Body)
	if found.Body == nil {
		file, err := found.Open()
		if err != nil {
			return err
		}
		defer file.Close()
		body = file
	}
	serveContent(w, r, found, body)
	return nil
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

// isDirectory reports whether a path that is no file has files below it.
func isDirectory(v *lookup.View, request Request) bool {
	dir, err := layout.Parse(request.Path.String() + "/")
	return err == nil && request.Path.Kind() != layout.Directory && v.HasEntries(request.layout(), dir)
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
