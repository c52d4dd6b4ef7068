package proxy

import (
	"context"
	"errors"
	"os"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/lookup"
	"repoproxy/internal/read/resolve"
)

// memoryKey holds the view itself, so that a new Routing starts afresh.
type memoryKey struct {
	view       *lookup.View
	path       layout.Path
	byUpstream bool
	layout     string
}

func keyOf(v *lookup.View, r Request) memoryKey { return memoryKey{v, r.Path, r.ByUpstream, r.Layout} }

// maxInMemory is the largest body kept in memory. Beyond it, opening the file and
// letting the kernel send it costs less than copying.
const maxInMemory = 128 << 10

func (p *Proxy) remembered(key memoryKey) *response {
	if r, ok := p.memory.Get(key); ok && (r.Expires.IsZero() || time.Now().Before(r.Expires)) {
		return r
	}
	return nil
}

// prepare makes the response to an answer, with a small body loaded, and keeps a plain hit in memory.
func (p *Proxy) prepare(ctx context.Context, key memoryKey, a lookup.Answer) (_ *response, err error) {
	if a.Sources = nil; a.Body == nil && a.Download == nil && a.Record.Size <= min(maxInMemory, p.memorySize/16) {
		if a.Body, err = a.Read(ctx); err != nil {
			return nil, err
		}
	}
	r := newResponse(key.path, a)
	if a.Outcome == resolve.Hit && (a.Expires.IsZero() || time.Now().Before(a.Expires)) {
		r.prepareHead()
		p.memory.Set(key, r, r.footprint(), a.Version)
	}
	return r, nil
}

func retryIfGone[T any](try func() (T, error)) (result T, err error) {
	for range lookup.MaxAttempts {
		if result, err = try(); !errors.Is(err, cache.ErrGone) {
			break
		}
	}
	return result, err
}

// Send writes a response whose head is a status line and header lines, and whose
// body is file, of size bytes, or else body.
type Send func(head, body []byte, file *os.File, size int64) error

// ServeReady answers a GET with no range and no condition if the memory tier has
// its response prepared, and reports whether it did. event describes the request.
func (p *Proxy) ServeReady(event Event, send Send) bool {
	v := p.Routes().Views[event.Repository]
	found := p.remembered(keyOf(v, event.Request))
	if found == nil {
		return false
	}
	started := time.Now()
	var file *os.File
	if found.Body == nil {
		opened, err := found.Open()
		if err != nil {
			return false // Serve fetches it again, or explains
		}
		defer opened.Close()
		if file, _ = opened.(*os.File); file == nil {
			return false
		}
	}
	if send(found.head, found.Body, file, found.Record.Size) == nil {
		event.Bytes = found.Record.Size
	}
	p.noteServed(&event, &found.Answer)
	event.Duration = time.Since(started)
	p.report(event)
	return true
}
