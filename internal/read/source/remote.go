package source

import (
	"context"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/layout"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/upstream"
)

// Remote is an upstream that is asked over HTTP, and whose answers are cached.
type Remote struct {
	Upstream *upstream.Upstream
	Store    *cache.Store
}

// Known implements Source.
func (r Remote) Known(q Query) Knowledge {
	k, immutable := Cached(r.Store, q), q.Format == nil && r.Upstream.Immutable(q.Path)
	if r.Upstream.Hosted() { // by upstream.Config.Hosted
		return k.AsHosted(immutable, r.Upstream.Replicated())
	}
	if k.Immutable = immutable; immutable && k.State == resolve.Present {
		k.Expires = time.Time{}
	}
	return k
}

// Recall implements Source.
func (r Remote) Recall(_ context.Context, q Query, k Knowledge) Knowledge {
	return doubt(r.Store, q, k)
}

// Get implements Source. The request is conditional if there is a copy to revalidate.
func (r Remote) Get(ctx context.Context, request fetch.Request) (fetch.Body, cache.Record, error) {
	ask := upstream.Request{Path: request.Path, Likely: request.Likely, Unverified: request.Unverified}
	if cached := request.Cached; cached != nil && cached.Source == request.Source {
		ask.ETag = cached.ETag
		// A date has whole seconds, so it cannot show a change within the one it was read in.
		if cached.Checked.Sub(cached.Modified) >= time.Second {
			ask.Modified = cached.Modified
		}
	}
	response, err := r.Upstream.Get(ctx, ask)
	if err != nil {
		return nil, cache.Record{}, err
	}
	return response, cache.Record{ETag: response.ETag, Modified: response.Modified, Source: request.Source}, nil
}

// List asks for no remote page. Those are cached, as a layout.Listing.
func (r Remote) List(ctx context.Context, dir layout.Path) ([]string, error) {
	if !r.Upstream.Hosted() {
		return nil, nil
	}
	return r.Upstream.List(ctx, dir.String())
}
