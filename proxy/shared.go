package proxy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"sync"

	"repoproxy/cache"
	"repoproxy/internal/checksum"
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
	if record.Shared = true; s.known && !s.unasked && !record.Checked.After(s.record.Checked) {
		return nil
	}
	var content []byte
	switch {
	case record.Absent:
	case s.format == nil && record.Size > smallFile:
		s.inShared = s.immutable || !s.known || s.unasked
		s.known, s.unasked = s.known && !s.inShared, false
		return nil
	default:
		if content, err = io.ReadAll(io.LimitReader(body, maxDocument)); err != nil {
			return err
		}
		if checksum.Of(content).SHA256 != record.Sums.SHA256 {
			return errSharedCorrupt
		}
		if s.format != nil {
			if err := s.format.Check(content); err != nil {
				return err
			}
		}
	}
	if record, err = p.store.Put(s.key, record, content); err != nil {
		return err
	}
	if project, ok := s.path.Project(); ok && !record.Absent {
		p.markServed(s.Name(), project.Group)
	}
	s.unasked = false
	s.learn(record)
	return nil
}

var errSharedCorrupt = errors.New("its copy does not match its SHA-256")

// downloadShared fetches a large file from the shared cache. If it fails before
// any client has seen a byte, the upstream can still be asked.
func (p *Proxy) downloadShared(ctx context.Context, f *fetch, s *source) error {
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
