package lookup

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/read/fetch"
	"repoproxy/internal/read/resolve"
	"repoproxy/internal/read/source"
)

type opener = func() (io.ReadSeekCloser, error)

// Answer is a final decision, and the way to its bytes.
type Answer struct {
	resolve.Decision
	// Sources are what it was made from, for a checksum or a listing those of its subject.
	Sources []resolve.Source
	// Detail, if set, is the Cause of an absence for a client who may learn of
	// upstreams outside the repository.
	Detail string

	// Upstreams gave it, and Keys are all the files and absences that it rests on.
	Upstreams []string
	Keys      []cache.Key
	// Shares has what each of the Keys gave to a merged document, as the rules left it,
	// and nil for an absence. It is left out if they are large.
	Shares map[cache.Key][]byte
	// Version is that of the path's directory when the resolution began.
	Version cache.Version

	// The bytes are in Body, or else come from Download, or else from Open. Record
	// has no sums while they stream.
	Record   cache.Record
	Body     []byte
	Download *fetch.Fetch

	// date, if set, replaces the Record's.
	date time.Time
	// view is the repository, with the upstreams that its members referred to.
	view  *View
	key   cache.Key
	open  opener
	store *cache.Store
}

func unavailable(cause error) *Answer {
	return &Answer{Decision: resolve.Decision{Action: resolve.Unavailable, Winner: -1, Cause: cause}}
}

// failing returns a copy of the answer that has no file, for a reason found after the decision.
func (a *Answer) failing(action resolve.Action, cause error) *Answer {
	return &Answer{Decision: resolve.Decision{Action: action, Winner: -1, Cause: cause, Outcome: a.Outcome}, Sources: a.Sources, Keys: a.Keys}
}

// withBody returns a copy of the answer that serves a body made from it.
func (a *Answer) withBody(body []byte, modified time.Time) *Answer {
	made := *a
	made.Body, made.Download, made.date = body, nil, modified
	made.Record = cache.Record{Size: int64(len(body)), Sums: checksum.Of(body)}
	return &made
}

func (r *resolution) answer(d resolve.Decision) *Answer {
	a := &Answer{Decision: d, Sources: r.in.Sources, view: r.View, store: r.reader.store}
	if r.isContested() {
		a.Expires = source.Expired()
	}
	for _, i := range d.Basis {
		a.Keys = append(a.Keys, r.parts[i].query.Key)
	}
	if d.Action == resolve.Absent {
		a.Cause, a.Detail = errors.New(r.whyAbsent(d, r.Has)), r.whyAbsent(d, func(string) bool { return true })
	} else if d.Action == resolve.Serve && d.Winner >= 0 {
		p := r.parts[d.Winner]
		a.Upstreams, a.Record, a.key, a.open = []string{p.Name()}, r.in.Sources[d.Winner].Record, p.query.Key, p.open
		if p.inFetch {
			a.Download = p.fetch
		}
	}
	return a
}

// whyAbsent names an upstream's rule only if the client may know of the owner that it names.
func (r *resolution) whyAbsent(d resolve.Decision, mayKnow func(upstream string) bool) string {
	if d.Offline {
		return "repoproxy is offline and has not cached this file; 'repoproxy missing' lists what to bring in"
	}
	var lacking, excluded []string
	var referral string
	for i, s := range r.in.Sources {
		if r.parts[i].query.Path != r.parts[0].query.Path {
			continue // the XML that stands in for a repo-metadata.json
		} else if s.Excluded.Refuses() && (s.Excluded.Owner == "" || mayKnow(s.Excluded.Owner)) {
			excluded = append(excluded, fmt.Sprintf("%s (%s)", s.Name, s.Excluded.Rule))
			if slices.ContainsFunc(r.in.Sources, func(other resolve.Source) bool { return other.Record.RefersTo == s.Name }) {
				referral = "; a redirect leads to " + excluded[len(excluded)-1] + ", which may not serve it"
			}
		} else {
			lacking = append(lacking, s.Name)
		}
	}
	if len(lacking) > 0 {
		return "absent from " + strings.Join(lacking, ", ") + referral
	}
	return strings.Join(slices.Insert(excluded, 0, "no upstream may serve it"), "; ")
}

// Modified is the file's date.
func (a *Answer) Modified() time.Time { return cmp.Or(a.date, a.Record.Modified, a.Record.Created) }

// Open gives the verified bytes of an answer without a Body or a Download. After
// cache.ErrGone, the path has to be looked up again.
func (a *Answer) Open() (io.ReadSeekCloser, error) {
	if a.open != nil {
		return a.open()
	}
	return a.store.Open(a.key, a.Record)
}

// Read returns all the bytes, which the caller must not change. It fails like Open.
func (a *Answer) Read(ctx context.Context) (_ []byte, err error) {
	var from io.ReadCloser
	switch {
	case a.Body != nil:
		return a.Body, nil
	case a.Record.Size > fetch.MaxDocument:
		return nil, errors.New("the file is too large to be read as a document")
	case a.Download != nil:
		from, err = a.Download.Spool.NewReader(ctx)
	case a.open != nil:
		from, err = a.open()
	default:
		return a.store.Read(a.key, a.Record)
	}
	if err != nil {
		return nil, err
	}
	defer from.Close()
	body := bytes.NewBuffer(make([]byte, 0, a.Record.Size+bytes.MinRead))
	_, err = body.ReadFrom(from)
	return body.Bytes(), err
}

// MaxAttempts bounds how often a lookup starts over because a body vanished under it.
const MaxAttempts = 4

// untilSound repeats a lookup that fails with cache.ErrGone.
func untilSound(lookup func() *Answer) (a *Answer) {
	for range MaxAttempts {
		if a = lookup(); a.Action == resolve.Serve || !errors.Is(a.Cause, cache.ErrGone) {
			break
		}
	}
	return a
}

// LookupWhole is Lookup for callers that need the sums: it waits out a download.
func (v *View) LookupWhole(ctx context.Context, request Request) *Answer {
	return untilSound(func() *Answer { return v.Lookup(ctx, request).whole(ctx) })
}

func (a *Answer) whole(ctx context.Context) *Answer {
	f := a.Download
	if f == nil {
		return a
	}
	// A body that cannot be stored is downloaded only while it has a reader.
	if reader, err := f.Spool.NewReader(ctx); err == nil {
		defer reader.Close()
		if err := reader.Wait(); err != nil {
			return a.failing(resolve.Unavailable, err)
		}
	}
	select {
	case <-f.Done():
	case <-ctx.Done():
		return a.failing(resolve.Unavailable, context.Cause(ctx))
	}
	result, _ := f.Result()
	if result.Err != nil {
		return a.failing(resolve.Unavailable, result.Err)
	}
	whole := *a
	if whole.Record = result.Record; !result.Unstored {
		whole.Download = nil
	}
	whole.Sources = slices.Clone(a.Sources)
	whole.Sources[a.Winner].Record = result.Record
	return &whole
}
