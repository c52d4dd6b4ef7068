package proxy

import (
	"context"
	"errors"
	"fmt"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
)

// answer is what a path resolves to. Its bytes are in body, or else come from
// download, or else are in the cache under key.
type answer struct {
	upstreams []string
	outcome   Outcome
	cause     error // of a degraded outcome
	key       cache.Key
	keys      []cache.Key // all the files and absences that it rests on
	record    cache.Record
	body      []byte
	download  *fetch
	// expires is when the upstreams must be asked again, or zero for never.
	expires time.Time
}

func (a *answer) modified() time.Time {
	if a.record.Modified.IsZero() {
		return a.record.Created
	}
	return a.record.Modified
}

// memoryKey holds the view itself, so that a new Routing starts afresh.
type memoryKey struct {
	view       *view
	path       layout.Path
	byUpstream bool
	layout     string
}

func keyOf(v *view, r Request) memoryKey { return memoryKey{v, r.Path, r.ByUpstream, r.Layout} }

// maxInMemory is the largest body kept in memory. Beyond it, opening the file and
// letting the kernel send it costs less than copying.
const maxInMemory = 128 << 10

// maxAttempts bounds how often a lookup starts over because a body vanished under it.
const maxAttempts = 4

// lookup returns the response to a request, from memory if it can. Clients that
// ask at the same time share one resolution, which ctx does not cancel.
func (p *Proxy) lookup(ctx context.Context, v *view, request Request) (*response, error) {
	key := keyOf(v, request)
	if r := p.remembered(key); r != nil {
		return r, nil
	}
	flight := p.flights.DoChan(fmt.Sprintf("%d %p %t %s %d %s", p.epoch.Load(), v, key.byUpstream, key.layout, key.path.Kind(), key.path), func() (_ any, err error) {
		if !p.enter() {
			return nil, errClosed
		}
		defer p.work.Done()
		defer p.recoverInto(&err)
		return retryIfGone(func() (*response, error) { return p.prepare(key, request) })
	})
	select {
	case result := <-flight:
		r, _ := result.Val.(*response)
		return r, result.Err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (p *Proxy) remembered(key memoryKey) *response {
	if r, ok := p.memory.Get(key); ok && (r.expires.IsZero() || time.Now().Before(r.expires)) {
		return r
	}
	return nil
}

func retryIfGone[T any](try func() (T, error)) (result T, err error) {
	for range maxAttempts {
		if result, err = try(); !errors.Is(err, cache.ErrGone) {
			break
		}
	}
	return result, err
}

// prepare resolves a request, loads a small body, and keeps a plain hit in memory.
func (p *Proxy) prepare(key memoryKey, request Request) (*response, error) {
	version := p.store.Version(key.path.String())
	a, err := p.resolve(key.view, request)
	if err != nil {
		return nil, err
	}
	if a.body == nil && a.download == nil && a.record.Size <= min(maxInMemory, p.memorySize/16) {
		if a.body, err = p.store.Read(a.key, a.record); err != nil {
			return nil, err
		}
	}
	r := newResponse(key.path, a)
	if a.outcome == Hit && (a.expires.IsZero() || time.Now().Before(a.expires)) {
		r.prepareHead()
		p.memory.Set(key, r, r.footprint(), version)
	}
	return r, nil
}

// lookupWhole is lookup for callers that need the record: it waits out a download.
func (p *Proxy) lookupWhole(ctx context.Context, v *view, request Request) (*response, error) {
	return retryIfGone(func() (*response, error) {
		r, err := p.lookup(ctx, v, request)
		if err != nil || r.download == nil {
			return r, err
		}
		// A body that cannot be stored is downloaded only while it has a reader.
		if reader, err := r.download.spool.NewReader(ctx); err == nil {
			defer reader.Close()
			if err := reader.Wait(); err != nil {
				return nil, err
			}
		}
		select {
		case <-r.download.done:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
		if r.download.err != nil {
			return nil, r.download.err
		}
		a := r.answer
		if a.record = r.download.record; !r.download.unstored {
			a.download = nil
		}
		return newResponse(request.Path, a), nil
	})
}
