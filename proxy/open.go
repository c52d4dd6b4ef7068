package proxy

import (
	"context"
	"math"
	"time"

	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/read/lookup"
	"repoproxy/upstream"
)

// File describes what a request resolved to.
type File struct {
	Size     int64
	Sums     checksum.Sums
	Modified time.Time
	Outcome  Outcome
	// Upstreams gave it. The caller must not change the slice.
	Upstreams []string
}

// Fetch brings a file into the cache by the same rules as a client's request,
// for features that work on their own. Observers are not told. AsError gives the
// status of a failure.
func (p *Proxy) Fetch(ctx context.Context, request Request) (File, error) {
	_, file, err := p.whole(ctx, request)
	return file, err
}

// Read is Fetch for a document, and returns its bytes, which the caller must not change.
func (p *Proxy) Read(ctx context.Context, request Request) (body []byte, _ File, _ error) {
	file, err := retryIfGone(func() (File, error) {
		a, file, err := p.whole(ctx, request)
		if err == nil {
			body, err = a.Read(ctx)
		}
		return file, err
	})
	return body, file, err
}

func (p *Proxy) whole(ctx context.Context, request Request) (*lookup.Answer, File, error) {
	v, err := p.view(request.Repository)
	if err != nil {
		return nil, File{}, err
	}
	var a *lookup.Answer
	if r := p.remembered(keyOf(v, request)); r != nil {
		a = &r.Answer
	} else if a = v.LookupWhole(ctx, request.lookup()); failure(a) != nil {
		return nil, File{}, failure(a)
	}
	return a, File{a.Record.Size, a.Record.Sums, a.Modified(), Outcome(a.Outcome), a.Upstreams}, nil
}

// Lacks reports whether a request would be a miss for want of an upstream. It is
// false unless the proxy is offline.
func (p *Proxy) Lacks(ctx context.Context, request Request) bool {
	if !p.Routing().Offline {
		return false
	}
	_, err := p.Fetch(ctx, request)
	return err != nil && AsError(err).Offline
}

// Spare returns how many fetches that nobody waits for may run at once without
// holding up clients. It is zero while any upstream that the request could reach
// is failing, resting or half busy.
func (p *Proxy) Spare(request Request) int {
	v, err := p.view(request.Repository)
	if err != nil {
		return 0
	}
	spare, check := math.MaxInt, v.Policy.For(request.Path)
	for _, u := range v.Upstreams {
		if check.Source(u.Name()).Refuses() {
			continue
		}
		busy, limit := u.Load()
		if busy >= limit/2 || u.Health()[0].State != upstream.Up {
			return 0
		}
		spare = min(spare, limit/2)
	}
	return spare
}
