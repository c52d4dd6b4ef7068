package upstream

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"repoproxy/internal/maven/layout"
)

// maxETag keeps an upstream from inflating the records.
const maxETag = 256

// Response is a file that an upstream has. Call Open, read to the end, then
// Verify. Closing it before Open downloads nothing.
type Response struct {
	// ETag and Modified are the upstream's validators. Either may be empty.
	ETag     string
	Modified time.Time

	upstream *Upstream
	path     layout.Path
	location string // the path in the upstream's layout
	// unverified is the Request's. looksLikePage is set if only that has let the body in.
	unverified, looksLikePage bool
	// generated, if set, stands in for a body: the upstream has no such file.
	generated   []byte
	ctx         context.Context
	release     func()
	header      http.Header
	body        *resumingBody
	opening     []byte // the first bytes read
	giveUpPlace func()

	// sidecar owns the request for a checksum file, which sets fromSidecar.
	sidecar      sync.WaitGroup
	sidecarAsked bool
	fromSidecar  published
}

func (r *Response) start(request Request) error {
	u := r.upstream
	if r.path.IsListing() {
		return r.readListing()
	}
	q := query{header: http.Header{}}
	if request.ETag != "" {
		q.header.Set("If-None-Match", request.ETag)
	} else if !request.Modified.IsZero() {
		q.header.Set("If-Modified-Since", request.Modified.UTC().Format(http.TimeFormat))
	}
	if request.Likely && len(q.header) == 0 && u.usesSidecars.Load() && u.Available() && !u.Layout().Translates() {
		r.location = request.Path.String()
		r.askSidecar()
	}
	reply, err := u.locate(r.ctx, request.Path, &q)
	if lacks(err) {
		return r.generate(err)
	} else if err != nil {
		return err
	}
	if !r.sidecarAsked {
		r.location = q.path
	}
	r.header, r.body = reply.Header, newResumingBody(r.ctx, u, q.path, reply)
	if etag := reply.Header.Get("ETag"); len(etag) <= maxETag {
		r.ETag = etag
	}
	r.Modified, _ = http.ParseTime(reply.Header.Get("Last-Modified")) // a bad date is no date
	if r.IsFromMirror() && !r.Modified.IsZero() && r.Modified.Before(request.Modified) {
		return u.unavailable(errors.New("its URL fails, and a mirror has an older copy than the cache"))
	}
	return nil
}

// IsFromMirror reports whether the file comes from a copy, which may lag behind the URL.
func (r *Response) IsFromMirror() bool {
	return r.body != nil && r.body.reply != nil && r.body.reply.endpoint != r.upstream.endpoints[0]
}

// Park gives the upstream's place to another request while the caller waits for
// something else. The body can still be read afterwards.
func (r *Response) Park() { r.giveUpPlace() }

// Close frees the connection and the upstream's place for another request.
func (r *Response) Close() {
	if r.body != nil {
		r.body.close()
	}
	r.release()
}

// Open returns the file's bytes and their number, negative if unknown. It waits
// for the first of them, to refuse a page sent in the file's place. The reader
// resumes a broken transfer, and its errors are of type *Failure.
func (r *Response) Open() (io.Reader, int64, error) {
	if r.generated != nil {
		return bytes.NewReader(r.generated), int64(len(r.generated)), nil
	}
	u := r.upstream
	if r.body.size > u.MaxSize() {
		return nil, 0, r.tooLarge()
	}
	if r.wantsChecksum() {
		_, inHeader := r.fromHeader()
		if u.usesSidecars.Store(!inHeader); !inHeader {
			r.askSidecar()
		}
	}
	body, size, err := r.decoded()
	if err == nil {
		err = checkContent(r.path.Name(), body)
	}
	if errors.Is(err, ErrPlaceholder) && r.unverified {
		r.looksLikePage = errors.Is(err, errHTML)
	} else if errors.Is(err, errEmpty) {
		return nil, 0, r.rejectUnverified(err)
	} else if err != nil {
		return nil, 0, r.failure(err)
	}
	return &checkedBody{response: r, from: body}, size, nil
}

// decoded returns the body as it was published, and its size if that is known.
func (r *Response) decoded() (*bufio.Reader, int64, error) {
	body := bufio.NewReaderSize(r.body, sniffLength)
	if !r.isEncoded(body) {
		return body, r.body.size, nil
	}
	unzipped, err := gzip.NewReader(body)
	if err != nil {
		return nil, 0, fmt.Errorf("bad gzip encoding: %w", err)
	}
	return bufio.NewReaderSize(unzipped, sniffLength), -1, nil
}

// isEncoded decides whether "Content-Encoding: gzip" is a wrapping to remove, or
// just a server's way to describe a file that is published gzipped.
func (r *Response) isEncoded(body *bufio.Reader) bool {
	const magic = "\x1f\x8b"
	if !strings.Contains(strings.ToLower(r.header.Get("Content-Encoding")), "gzip") {
		return false
	}
	start, _ := body.Peek(sniffLength) // an error comes back on the next read
	if !strings.HasPrefix(string(start), magic) {
		return false
	}
	if !hasExtension(r.path.Name(), "gz tgz svgz") {
		return true
	}
	inner := make([]byte, len(magic))
	if decoded, err := gzip.NewReader(strings.NewReader(string(start))); err == nil {
		_, _ = io.ReadFull(decoded, inner) // too little to tell means no second layer
	}
	return string(inner) == magic
}

// Reject returns the Failure for a body that the caller found unusable, and
// keeps it for Health.
func (r *Response) Reject(cause error) error {
	if r.body != nil {
		r.body.reply.endpoint.breaker.note(fmt.Errorf("%s: %w", r.path, cause))
	}
	return &Failure{Upstream: r.upstream.Name(), Corrupt: true, Err: cause}
}

func (r *Response) failure(err error) error {
	if _, ok := errors.AsType[*Failure](err); ok {
		return err
	}
	if r.ctx.Err() != nil {
		return r.upstream.unavailable(err)
	}
	return r.Reject(err)
}

func (r *Response) tooLarge() error {
	return r.Reject(fmt.Errorf("file is larger than max_artifact_size, %d bytes", r.upstream.config.MaxSize))
}

// checkedBody bounds the decoded size and gives errors their type.
type checkedBody struct {
	response *Response
	from     io.Reader
	read     int64
}

func (b *checkedBody) Read(p []byte) (int, error) {
	n, err := b.from.Read(p)
	b.read += int64(n)
	if r := b.response; len(r.opening) < sniffLength {
		r.opening = append(r.opening, p[:min(n, sniffLength-len(r.opening))]...)
	}
	if b.read > b.response.upstream.MaxSize() {
		return 0, b.response.tooLarge()
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = b.response.failure(err)
	}
	return n, err
}
