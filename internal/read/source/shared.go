package source

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/upstream"
)

// Shared looks in the cache that replicas share before it asks a source. Any failure
// of that cache just leads to the source.
type Shared struct {
	Source
	// Open is a proxy.SharedCache.
	Open  func(context.Context, cache.Key) (cache.Record, io.ReadCloser, error)
	Store *cache.Store
	// Limit is how long the shared cache is waited for, and Patience the source about its copy.
	Limit, Patience time.Duration
	Log             *slog.Logger
}

var errSharedCorrupt = errors.New("its copy does not match its SHA-256")

// Known implements Source. Replicas revalidate a file that can change at different
// times, so without a look at the shared cache one's checksum need not fit another's file.
func (s Shared) Known(q Query) Knowledge {
	k := s.Source.Known(q)
	k.Shared, k.Contested = true, (q.Format != nil || !k.Immutable && k.State == resolve.Present) && k.Record.Size <= fetch.SmallFile
	return k
}

// Recall adopts what the shared cache knows and the local one does not. A large
// body is only offered, and left for a fetch, which can stream it.
func (s Shared) Recall(ctx context.Context, q Query, k Knowledge) Knowledge {
	if k.State == resolve.Unasked || k.Contested || !k.Fresh(time.Now()) {
		var err error
		k, err = s.adopt(ctx, q, k)
		s.report(q.Key, err)
	}
	return s.Source.Recall(ctx, q, k)
}

func (s Shared) adopt(ctx context.Context, q Query, k Knowledge) (Knowledge, error) {
	ctx, cancel := context.WithTimeout(ctx, s.Limit)
	defer cancel()
	record, body, err := s.Open(ctx, q.Key)
	if err != nil {
		return k, err
	} else if body != nil {
		defer body.Close()
	}
	if now := s.Known(q); now.State == resolve.Present && now.Record.Checked.After(k.Record.Checked) {
		return now, nil // it was fetched meanwhile
	} else if record.Shared = true; !gains(q, k, record) {
		return k, nil
	}
	var content []byte
	switch {
	case record.Absent:
		if k.State == resolve.Present && k.Immutable {
			return k, nil
		}
	case record.Size > fetch.SmallFile || q.Format != nil && record.Size > fetch.SmallDocument:
		return offer(q, k, record), nil
	default:
		if content, err = io.ReadAll(io.LimitReader(body, record.Size)); err != nil {
			return k, err
		} else if checksum.Of(content).SHA256 != record.Sums.SHA256 {
			return k, errSharedCorrupt
		}
	}
	// With a full disk an absence serves this request alone, and a body passes through a fetch.
	if _, err = s.Store.Put(q.Key, record, content); err == nil {
		return s.Known(q), nil
	} else if !record.Absent {
		return offer(q, k, record), err
	} else if k.State != resolve.Unasked {
		learnt := q.learn(record)
		k.State, k.Record, k.Expires = learnt.State, record, learnt.Expires
	}
	return k, err
}

// gains reports whether a record of the shared cache is better than what is known.
func gains(q Query, k Knowledge, record cache.Record) bool {
	if k.State == resolve.Unasked {
		return true
	} else if record.Absent && record.Source != q.Source {
		return false // it is about another address
	} else if k.Fresh(time.Now()) && (record.Source != q.Source || record.Absent == k.Record.Absent && record.RefersTo == k.Record.RefersTo && (record.Absent || record.Sums.SHA256 == k.Record.Sums.SHA256)) {
		return false // nothing has changed
	}
	return k.State == resolve.Unknown || k.Immutable && !record.Absent || record.Checked.After(k.Record.Checked)
}

// offer leaves a body for the fetch, unless there is a copy to revalidate.
func offer(q Query, k Knowledge, record cache.Record) Knowledge {
	if k.State != resolve.Present {
		k.State, k.Record, k.Offered, k.Expires = resolve.Present, record, true, q.learn(record).Expires
		if k.Immutable {
			k.Expires = time.Time{}
		}
	} else if !k.Immutable && !k.Expires.IsZero() {
		k.Expires = Expired()
	}
	return k
}

// Get gives an offered body, unless the source says in good time that it has changed or gone.
func (s Shared) Get(ctx context.Context, request fetch.Request) (fetch.Body, cache.Record, error) {
	if request.Offer == nil {
		return s.Source.Get(ctx, request)
	}
	stands, confirmed := true, false
	if request.OfferExpired {
		stands, confirmed = s.revalidate(ctx, request)
	}
	if stands {
		record, body, err := s.Open(ctx, request.Key)
		if s.report(request.Key, err); err == nil && body != nil {
			if record.Shared = true; confirmed && record.Sums.SHA256 == request.Offer.Sums.SHA256 {
				record.Checked = time.Now()
			}
			return fetch.Object{Upstream: request.Key.Upstream, Reader: body, Size: record.Size, Algorithm: checksum.SHA256, Digest: record.Sums.Hex(checksum.SHA256)}, record, nil
		}
	}
	return s.Source.Get(ctx, request)
}

func (s Shared) revalidate(ctx context.Context, request fetch.Request) (stands, confirmed bool) {
	ctx, cancel := context.WithTimeout(ctx, s.Patience)
	defer cancel()
	request.Cached = request.Offer
	body, _, err := s.Source.Get(ctx, request)
	if err == nil {
		body.Close()
	}
	return err != nil && !errors.Is(err, upstream.ErrAbsent), errors.Is(err, upstream.ErrNotModified)
}

func (s Shared) report(key cache.Key, err error) {
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, cache.ErrNoSpace) {
		level := slog.LevelDebug // the shared cache reports its own outages
		if errors.Is(err, errSharedCorrupt) {
			level = slog.LevelWarn
		}
		s.Log.Log(context.Background(), level, "not using the shared cache", "upstream", key.Upstream, "path", key.Path, "error", err)
	}
}
