package proxy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"slices"
	"sync"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/upstream"
)

// SharedCache opens what another replica has cached under a key. The record has
// Size and SHA256 among its sums, and the body is nil for an absence. The error
// wraps fs.ErrNotExist if there is nothing. It must fail fast while it is failing:
// every cold request waits for it, and any failure just leads to the upstream.
type SharedCache func(ctx context.Context, key cache.Key) (cache.Record, io.ReadCloser, error)

// adoptShared gives the sources what the shared cache knows and the local one
// does not. A large body is left for the fetch, which can stream it.
func (p *Proxy) adoptShared(sources ...*source) {
	if p.shared == nil {
		return
	}
	var lookups sync.WaitGroup
	for _, s := range sources {
		if s.sharedAsked || s.fresh() && !s.unasked || s.Hosted() {
			continue
		}
		s.sharedAsked = true
		if running, _ := p.fetches.status(s.key); !running {
			lookups.Go(func() { p.logSharedError(s.key, p.adopt(s)) })
		}
	}
	lookups.Wait()
	// A release that is still to be transferred is settled, like one that is here.
	for i, s := range sources {
		for _, higher := range sources[:i] {
			if s.inShared && s.immutable && !higher.has() && !higher.inShared && slices.Contains(s.offered.Outranks, higher.Name()) {
				higher.record, higher.known, higher.expires = cache.Record{Absent: true}, true, time.Time{}
			}
		}
	}
}

func (p *Proxy) adopt(s *source) (err error) {
	defer p.recoverInto(&err)
	ctx, cancel := context.WithTimeout(p.ctx, p.timing.Refresh)
	defer cancel()
	record, body, err := p.shared(ctx, s.key)
	if err != nil {
		return err
	}
	if body != nil {
		defer body.Close()
	}
	if record.Shared = true; !s.gainsFrom(record) {
		return nil
	}
	var content []byte
	switch {
	case record.Absent:
		if now, ok := p.store.Get(s.key); ok && !now.Absent && s.immutable {
			return nil // it was fetched meanwhile
		}
	case s.format == nil && record.Size > smallFile:
		s.offer(record)
		return nil
	default:
		if content, err = s.readShared(record, body); err != nil {
			return err
		}
	}
	// With a full disk an absence serves this request alone, and a body passes through a fetch.
	if record, err = p.store.Put(s.key, record, content); err != nil && !record.Absent {
		s.offer(record)
		return err
	}
	if project, ok := s.path.Project(); ok && !record.Absent {
		p.markServed(s.Name(), project.Group)
	}
	s.unasked = false
	s.learn(record)
	return nil
}

// gainsFrom reports whether a record of the shared cache is better than the source's own.
func (s *source) gainsFrom(record cache.Record) bool {
	if record.Absent && record.Source != s.Source() && !s.routes.Offline {
		return false // it is about another address
	}
	return !s.known || s.unasked || s.immutable && !record.Absent || record.Checked.After(s.record.Checked)
}

// offer leaves a body for the fetch, unless the source has a copy to revalidate.
func (s *source) offer(record cache.Record) {
	if !s.has() {
		s.offered, s.inShared, s.known, s.unasked = record, true, false, false
	}
}

var errSharedCorrupt = errors.New("its copy does not match its SHA-256")

func (s *source) readShared(record cache.Record, body io.Reader) ([]byte, error) {
	content, err := io.ReadAll(io.LimitReader(body, maxDocument))
	switch {
	case err != nil:
		return nil, err
	case checksum.Of(content).SHA256 != record.Sums.SHA256:
		return nil, errSharedCorrupt
	case s.format != nil:
		return content, s.format.Check(content)
	}
	return content, nil
}

// revalidateOffer asks the upstream about an offer that has expired. It stands
// unless the upstream says in good time that the file has changed or gone.
func (p *Proxy) revalidateOffer(ctx context.Context, s *source) (stands, confirmed bool) {
	offer := *s
	if offer.learn(s.offered); offer.fresh() {
		return true, false
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer runAfter(p.timing.Refresh, cancel)()
	response, err := s.Get(ctx, offer.request(true))
	if err == nil {
		response.Close()
	}
	return err != nil && !errors.Is(err, upstream.ErrAbsent), errors.Is(err, upstream.ErrNotModified)
}

// downloadShared fetches an offered body from the shared cache. If it fails before
// any client has seen a byte, the upstream can still be asked.
func (p *Proxy) downloadShared(ctx context.Context, f *fetch, s *source) error {
	stands, confirmed := p.revalidateOffer(ctx, s)
	if !stands {
		return fs.ErrNotExist
	}
	if !p.fetches.awaitClaim(f) {
		return errUnwanted
	}
	record, body, err := p.shared(ctx, s.key)
	if err != nil {
		return err
	} else if body == nil {
		return fs.ErrNotExist
	}
	defer body.Close()
	f.outcome, record.Shared = Miss, true
	if confirmed && record.Sums.SHA256 == s.offered.Sums.SHA256 {
		record.Checked = time.Now()
	}
	if s.format != nil { // a document is offered only if it cannot be stored
		f.document, err = s.readShared(record, body)
		f.record, f.unstored = record, err == nil
		return err
	}
	return p.spool(ctx, f, s, transfer{body: body, size: record.Size, record: record, verify: func(sum summer) error {
		if actual, err := sum(checksum.SHA256); err != nil || actual == record.Sums.Hex(checksum.SHA256) {
			return err
		}
		return errSharedCorrupt
	}})
}

// sharedError is the failure of a transfer from the shared cache. The next fetch
// of that file goes upstream.
type sharedError struct{ error }

func (p *Proxy) logSharedError(key cache.Key, err error) {
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, cache.ErrNoSpace) {
		level := slog.LevelDebug // the shared cache reports its own outages
		if errors.Is(err, errSharedCorrupt) {
			level = slog.LevelWarn
		}
		p.log.Log(p.ctx, level, "not using the shared cache", "upstream", key.Upstream, "path", key.Path, "error", err)
	}
}

// retryUpstream undoes a failed transfer from the shared cache, and returns nil
// unless clients have begun to read it.
func (p *Proxy) retryUpstream(f *fetch, cause error) error {
	p.logSharedError(f.key, cause)
	if isClosed(f.ready) {
		return sharedError{fmt.Errorf("shared cache: %w", cause)}
	}
	if spool := f.spool; spool != nil {
		p.fetches.change(f, func() { f.spool = nil })
		spool.Close(cause)
	}
	return nil
}

// doubtAbsence returns the failure of a hosted repository in the bucket. Its old
// absence lets a lower upstream's file be served, but does not justify a 404:
// another replica may have taken a deploy since.
func doubtAbsence(sources []*source) error {
	for _, s := range sources {
		if s.Replicated() && s.err != nil {
			return s.err
		}
	}
	return nil
}
