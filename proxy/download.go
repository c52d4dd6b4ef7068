package proxy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"repoproxy/cache"
	"repoproxy/internal/maven/checksum"
	"repoproxy/internal/maven/layout"
	"repoproxy/merge"
	"repoproxy/upstream"
)

// maxDocument bounds a merged document. Central's archetype catalog, the
// largest known, is about 15 MB.
const maxDocument = 32 << 20

// smallFile is the size up to which a file is worth waiting for whole.
const smallFile = 1 << 20

// errUnwanted ends a fetch whose body lost to a higher upstream's.
var errUnwanted = errors.New("body is not needed")

// run carries out a fetch. s is its own copy of the source that started it.
func (p *Proxy) run(ctx context.Context, f *fetch, s *source, likely bool) {
	if f.err = p.obtain(ctx, f, s, likely); errors.Is(f.err, errUnwanted) {
		f.err = nil
	}
	p.fetches.finish(f)
	if f.spool != nil {
		if f.unstored {
			f.spool.AwaitReader(ctx)
		}
		f.spool.Close(f.err)
	}
}

func (p *Proxy) obtain(ctx context.Context, f *fetch, s *source, likely bool) (err error) {
	defer p.recoverInto(&err)
	// Another fetch may have finished since the source was read.
	if record, ok := p.store.Get(s.key); ok && record.Checked.After(s.record.Checked) && record.Source == s.Source() && !s.Replicated() {
		f.record, f.outcome = record, Miss
		return nil
	}
	if _, failed := errors.AsType[sharedError](f.lastFailure); s.inShared && !failed {
		if err := p.downloadShared(ctx, f, s); err == nil || errors.Is(err, errUnwanted) {
			return err
		} else if err := p.retryUpstream(f, err); err != nil {
			return err
		}
	}
	if s.routes.Offline && !s.Hosted() {
		return errors.New("offline, and the shared cache could not supply the file")
	}
	response, err := s.Get(ctx, s.request(likely))
	switch {
	case errors.Is(err, upstream.ErrNotModified):
		f.record, f.outcome = s.record, Revalidated
		f.record.Checked = time.Now()
		if !s.Replicated() || s.immutable { // else the time is never looked at
			p.logStoreError(p.store.Update(s.key, s.record, func(r *cache.Record) { r.Checked = f.record.Checked }))
		}
		return nil
	case errors.Is(err, upstream.ErrDirectory) && s.has():
		// It was a document before, so this is more likely a maintenance page.
		return &upstream.Failure{Upstream: s.Name(), Corrupt: true, Err: errors.New("has only a directory page where it had a document")}
	case errors.Is(err, upstream.ErrAbsent):
		f.record, f.outcome = cache.Record{Absent: true, Checked: time.Now(), Source: s.Source()}, Miss
		if now := p.Routing().Upstream(s.Name()); now != nil && now.Source() == s.Source() { // else a reload has moved it
			p.logStoreError(p.store.PutAbsence(s.key, s.Source()))
		}
		return nil
	case err != nil:
		return err
	}
	defer response.Close()
	// A higher upstream that hangs must not use up this one's places.
	parking := time.AfterFunc(time.Second, response.Park)
	claimed := p.fetches.awaitClaim(f)
	if parking.Stop(); !claimed {
		return errUnwanted
	}
	f.outcome = Miss
	record := cache.Record{ETag: response.ETag, Modified: response.Modified, Source: s.Source()}
	if s.format != nil {
		return p.downloadDocument(f, s, response, record)
	}
	return p.downloadFile(ctx, f, s, response, record)
}

// request makes the lookup conditional if there is a copy to revalidate.
func (s *source) request(likely bool) upstream.Request {
	request := upstream.Request{Path: s.path, Likely: likely}
	if s.has() && s.record.Source == s.Source() {
		request.ETag = s.record.ETag
		// A date has whole seconds, so it cannot show a change within the one it was read in.
		if s.record.Checked.Sub(s.record.Modified) >= time.Second {
			request.Modified = s.record.Modified
		}
	}
	return request
}

func (p *Proxy) downloadDocument(f *fetch, s *source, response *upstream.Response, record cache.Record) error {
	body, size, err := response.Open()
	if err != nil {
		return err
	}
	var document []byte
	if size <= maxDocument {
		if document, err = io.ReadAll(io.LimitReader(body, maxDocument+1)); err != nil {
			return err
		}
	}
	if max(size, int64(len(document))) > maxDocument {
		return response.Reject(fmt.Errorf("metadata is larger than %d MiB", maxDocument>>20))
	}
	if err := s.format.Check(document); err != nil {
		return response.Reject(fmt.Errorf("unreadable metadata: %w", err))
	}
	if f.record, err = p.store.Put(s.key, record, document); err != nil {
		p.logStoreError(err)
		f.unstored, f.document = true, document
	}
	if *s.format == merge.MavenMetadata {
		// Only the document can tell a project's directory from a group's.
		if summary, err := merge.Summarize(document); err == nil {
			project := layout.Coordinates{Group: summary.GroupID, Artifact: summary.ArtifactID}
			if path, err := project.Path(); err == nil && path == s.path {
				p.markServed(s.Name(), project.Group)
			}
		}
	}
	return nil
}

func (p *Proxy) downloadFile(ctx context.Context, f *fetch, s *source, response *upstream.Response, record cache.Record) error {
	body, size, err := response.Open()
	if err != nil {
		return err
	}
	return p.spool(ctx, f, s, transfer{body, size, response.SHA1(), record, func(sum summer) error {
		defer response.Close() // its place is not needed while the file is stored
		return response.Verify(sum)
	}})
}

type summer = func(checksum.Algorithm) (string, error)

// transfer is a body on its way in. size is negative, and sha1 empty, if unknown.
type transfer struct {
	body   io.Reader
	size   int64
	sha1   string
	record cache.Record
	verify func(summer) error
}

// spool stores a body while clients read it.
func (p *Proxy) spool(ctx context.Context, f *fetch, s *source, t transfer) (err error) {
	spool := p.store.NewSpool(t.size)
	p.fetches.change(f, func() { f.spool, f.sha1, f.modified = spool, t.sha1, t.record.Modified })
	if failure, failed := errors.AsType[*upstream.Failure](f.lastFailure); !failed || !failure.Corrupt && !s.has() {
		defer runAfter(streamDelay(t.size), f.markReady)()
	}
	if err := fill(ctx, f, t.body, t.size); err != nil {
		return err
	}
	if err := t.verify(spool.Sum); err != nil {
		return err
	}
	if project, ok := s.path.Project(); ok {
		p.markServed(s.Name(), project.Group)
	}
	if f.record, err = spool.Commit(s.key, t.record); f.record.Created.IsZero() {
		return err
	}
	p.logStoreError(err)
	f.unstored = err != nil
	var changes []func(*cache.Record)
	p.fetches.change(f, func() { changes = f.onStored })
	for _, change := range changes {
		p.logStoreError(p.store.Update(s.key, f.record, change))
	}
	return nil
}

// streamDelay is how long clients wait for a whole file before it streams to
// them. A whole file has all its headers, and if it is bad it gets a proper error
// or another copy; for that reason one that was bad last time never streams, nor
// one that failed in any way and has an older copy.
func streamDelay(size int64) time.Duration {
	switch {
	case size >= 32*smallFile:
		return 0
	case size < 0 || size > smallFile:
		return 300 * time.Millisecond
	}
	return 2 * time.Second
}

// runAfter is time.AfterFunc with a stop that waits if fn has begun.
func runAfter(delay time.Duration, fn func()) (stop func()) {
	ran := make(chan struct{})
	timer := time.AfterFunc(delay, func() { fn(); close(ran) })
	return func() {
		if !timer.Stop() {
			<-ran
		}
	}
}

func fill(ctx context.Context, f *fetch, body io.Reader, size int64) error {
	length := int64(256 << 10)
	if size >= 0 {
		length = min(length, size+1)
	}
	buffer := make([]byte, length)
	for total := 0; ; {
		n, readErr := body.Read(buffer)
		if total += n; total > smallFile && f.spool.PassesThrough() {
			f.markReady() // it cannot be held whole
		}
		if err := f.spool.Append(ctx, buffer[:n]); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return nil
		} else if readErr != nil {
			return readErr
		}
	}
}

func (p *Proxy) markServed(upstream, group string) {
	if _, marked := p.served.Get(servedKey(upstream, group)); !marked {
		p.logStoreError(p.served.Set(servedKey(upstream, group), true))
	}
}
