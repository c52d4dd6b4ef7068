package proxy

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"time"

	"repoproxy/internal/maven/checksum"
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
	v, err := p.view(request.Repository)
	if err != nil {
		return File{}, err
	}
	found, err := p.lookupWhole(ctx, v, request)
	if err != nil {
		return File{}, err
	}
	return found.file(), nil
}

func (a *answer) file() File {
	return File{a.record.Size, a.record.Sums, a.modified(), a.outcome, a.upstreams}
}

// maxRead bounds what Read holds in memory.
const maxRead = maxDocument

// Read is Fetch for a document, and returns its bytes, which the caller must not change.
func (p *Proxy) Read(ctx context.Context, request Request) (body []byte, _ File, _ error) {
	v, err := p.view(request.Repository)
	if err != nil {
		return nil, File{}, err
	}
	file, err := retryIfGone(func() (File, error) {
		found, err := p.lookupWhole(ctx, v, request)
		if err == nil {
			body, err = p.bodyOf(ctx, found)
		}
		if err != nil {
			return File{}, err
		}
		return found.file(), nil
	})
	return body, file, err
}

func (p *Proxy) bodyOf(ctx context.Context, found *response) ([]byte, error) {
	switch {
	case found.body != nil:
		return found.body, nil
	case found.record.Size > maxRead:
		return nil, errors.New("the file is too large to be read as a document")
	case found.download == nil:
		return p.store.Read(found.key, found.record)
	}
	reader, err := found.download.spool.NewReader(ctx)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	var body bytes.Buffer
	_, err = io.Copy(&body, reader)
	return body.Bytes(), err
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
	spare := math.MaxInt
	for _, u := range v.members {
		if v.refusal(u, request.Path) != "" {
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
